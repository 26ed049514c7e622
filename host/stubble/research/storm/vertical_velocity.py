"""Vertical velocity over several sounding sites."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import pandas as pd

from stubble.core.errors import StubbleError
from stubble.core.times import iso_time
from stubble.network.stations import Stations
from stubble.research.atmosphere import motion
from stubble.research.atmosphere.ascent import Ascent
from stubble.research.atmosphere.serial import MAX_GAP_S, state_on_surface
from stubble.research.storm.mesoscale import Analysis, drop_unlocated, join_names, spline_sites

_CLOUDY_PCT = 95  # assumed


def vertical_analysis(
    ascents: Sequence[Ascent],
    places: Stations,
    pressure_hpa: float,
    time_s: float | None,
    smoothing_km: float | None,
    warnings: list[str],
) -> tuple[pd.DataFrame, Analysis]:
    """Analyse vertical velocity on a pressure surface from several sites' ascents.

    Return a table with a row for each site, and the analysis to map. With no `time_s`, the time is
    midway between the last two rounds of ascents.
    """
    by_site = defaultdict(list)
    spellings: dict[str, str] = {}
    for ascent in ascents:
        by_site[spellings.setdefault(ascent.station.lower(), ascent.station)].append(ascent)
    time_s = _last_midpoint_s(list(by_site.values())) if time_s is None else time_s
    states = {name: state_on_surface(own, pressure_hpa, time_s) for name, own in by_site.items()}
    lacks = (
        f"two ascents with temperature and wind about {pressure_hpa:g} hPa, either side of "
        f"{iso_time(time_s)} and at most {MAX_GAP_S // 3600} hours apart"
    )
    if left_out := [name for name, state in states.items() if state is None]:
        warnings.append(f"Left out, for lack of {lacks}: {join_names(left_out)}.")
    names = ["theta_k", "warming_k_s", "stability_k_m", "u_m_s", "v_m_s", "rh_pct"]
    rows = pd.DataFrame(
        [
            (name, time_s, *_position(by_site[name], places), *state)
            for name, state in states.items()
            if state is not None
        ],
        columns=["station", "time_s", "latitude", "longitude", *names],
    )
    rows = drop_unlocated(rows, places, warnings)
    sites = spline_sites(rows, smoothing_km, f"too few sites have {lacks}")
    rising = partial(motion.vertical_velocity_m_s, sites, rows[names[:5]].to_numpy())
    analysis = Analysis(
        "w_cm_s", time_s, sites, lambda *at: 100 * rising(*at), rows, pressure_hpa=pressure_hpa
    )
    table = rows[["station", "time_s", "latitude", "longitude"]].assign(
        pressure_hpa=pressure_hpa,
        **{name: rows[name] for name in ("theta_k", "u_m_s", "v_m_s")},
        warming_k_h=3600 * rows["warming_k_s"],
        stability_k_km=1000 * rows["stability_k_m"],
        w_cm_s=analysis.at_stations(rows),
        near_edge=analysis.near_edge(rows, warnings),
    )
    if neutral := table["station"][table["w_cm_s"].isna()].tolist():
        warnings.append(
            f"The air is too nearly neutral for the adiabatic method at {join_names(neutral)}."
        )
    if cloudy := rows["station"][rows["rh_pct"] >= _CLOUDY_PCT].tolist():
        warnings.append(
            f"In cloud the method gives too little ascent, as it may at {join_names(cloudy)}."
        )
    return table, analysis


def _last_midpoint_s(sites: Sequence[Sequence[Ascent]]) -> float:
    times_s = (sorted({one.time_s for one in own if one.time_s is not None}) for own in sites)
    if middles_s := sorted(sum(own[-2:]) / 2 for own in times_s if len(own) > 1):
        return middles_s[len(middles_s) // 2] // 60 * 60
    raise StubbleError("the adiabatic method needs ascents at two times from each site")


def _position(ascents: Sequence[Ascent], places: Stations) -> tuple[float, float]:
    if place := places.find(ascents[0].station):
        return place.latitude, place.longitude
    given = ((one.latitude, one.longitude) for one in ascents)
    return next((one for one in given if not math.isnan(sum(one))), (math.nan, math.nan))

"""Divergence and moisture convergence over the stations."""

from functools import partial

import numpy as np
import pandas as pd

from stubble.core.errors import StubbleError
from stubble.core.times import iso_time
from stubble.network.stations import Stations
from stubble.research.atmosphere import motion
from stubble.research.storm.level3 import level3_table
from stubble.research.storm.mesoscale import Analysis, drop_unlocated, spline_sites
from stubble.research.storm.reports import SIMULATED

NEAR_S = 30 * 60  # so that every hourly station has a report


def surface_analysis(
    reports: pd.DataFrame,
    places: Stations,
    time_s: int,
    smoothing_km: float | None,
    moisture: bool,
    warnings: list[str],
) -> tuple[pd.DataFrame, Analysis]:
    """Analyse divergence and moisture convergence from the surface reports nearest a time.

    Return a table with a row for each station, and the analysis to map: the moisture convergence if
    `moisture` is true, else the divergence.
    """
    rows = level3_table(reports, places, warnings, assume_elevation=True).dropna(subset="u_m_s")
    nearest_first = np.argsort((rows["time_s"] - time_s).abs().to_numpy(), kind="stable")
    rows = rows.iloc[nearest_first].drop_duplicates("station").sort_values("station")
    rows = drop_unlocated(rows, places, warnings)
    when = f"within {NEAR_S // 60} minutes of {iso_time(time_s)}"
    simulated = bool(rows["remarks"].str.contains(SIMULATED).any())

    sites = spline_sites(rows, smoothing_km, f"too few winds {when}")
    wind = rows["u_m_s"].to_numpy(), rows["v_m_s"].to_numpy()
    divergence = partial(motion.divergence_per_s, sites, *wind)
    analyses = [
        Analysis(
            "divergence_per_1e5_s",
            time_s,
            sites,
            lambda *at: 1e5 * divergence(*at),
            rows,
            simulated,
        )
    ]
    moist = rows.dropna(subset="mixing_ratio_g_kg")
    try:
        sites = spline_sites(moist, smoothing_km, f"too few stations with humidity {when}")
        given = moist[["u_m_s", "v_m_s", "mixing_ratio_g_kg"]].to_numpy().T
        convergence = partial(motion.moisture_convergence_g_kg_h, sites, *given)
        analyses.append(
            Analysis("moisture_convergence_g_kg_h", time_s, sites, convergence, moist, simulated)
        )
    except StubbleError as error:
        if moisture:
            raise
        warnings.append(f"No moisture convergence: {error}.")
    where = ["station", "name", "time_s", "latitude", "longitude"]
    result = rows[[*where, "wind_dir_deg", "wind_m_s", "mixing_ratio_g_kg"]]
    result = result.assign(divergence_per_1e5_s=np.nan, moisture_convergence_g_kg_h=np.nan)
    result = result.assign(**{one.column: one.at_stations(rows) for one in analyses})
    chosen = analyses[moisture]
    return result.assign(near_edge=chosen.near_edge(rows, warnings)), chosen

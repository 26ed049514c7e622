"""Divergence and moisture convergence over the stations."""

from functools import partial

import numpy as np
import pandas as pd

from stubble.core.errors import StubbleError
from stubble.network.stations import Stations
from stubble.research.atmosphere import motion
from stubble.research.storm.level3 import level3_table
from stubble.research.storm.mesoscale import Analysis, at_sites, near_edge, placed, sites_of
from stubble.research.storm.reports import SIMULATED
from stubble.research.utc_times import iso_time

NEAR_S = 30 * 60  # so that every hourly station has a report


def surface_analysis(
    reports: pd.DataFrame,
    places: Stations,
    time_s: int,
    smoothing_km: float | None,
    moisture: bool,
    notes: list[str],
) -> tuple[pd.DataFrame, Analysis]:
    """A row a station, and the divergence or the moisture convergence."""
    rows = level3_table(reports, places, notes, assume_elevation=True).dropna(subset="u_m_s")
    nearest_first = np.argsort((rows["time_s"] - time_s).abs().to_numpy(), kind="stable")
    rows = rows.iloc[nearest_first].drop_duplicates("station").sort_values("station")
    rows = placed(rows, places, notes)
    when = f"within {NEAR_S // 60} minutes of {iso_time(time_s)}"
    simulated = bool(rows["remarks"].str.contains(SIMULATED).any())

    sites = sites_of(rows, smoothing_km, f"too few winds {when}")
    wind = rows["u_m_s"].to_numpy(), rows["v_m_s"].to_numpy()
    spreading = partial(motion.divergence_per_s, sites, *wind)
    analyses = [
        Analysis(
            "divergence_per_1e5_s", time_s, sites, lambda *at: 1e5 * spreading(*at), rows, simulated
        )
    ]
    moist = rows.dropna(subset="mixing_ratio_g_kg")
    try:
        sites = sites_of(moist, smoothing_km, f"too few stations with humidity {when}")
        given = moist[["u_m_s", "v_m_s", "mixing_ratio_g_kg"]].to_numpy().T
        gathering = partial(motion.moisture_convergence_g_kg_h, sites, *given)
        analyses.append(
            Analysis("moisture_convergence_g_kg_h", time_s, sites, gathering, moist, simulated)
        )
    except StubbleError as error:
        if moisture:
            raise
        notes.append(f"No moisture convergence: {error}.")
    shown = [
        "station",
        "name",
        "time_s",
        "latitude",
        "longitude",
        "wind_dir_deg",
        "wind_m_s",
        "mixing_ratio_g_kg",
    ]
    result = rows[shown].assign(divergence_per_1e5_s=np.nan, moisture_convergence_g_kg_h=np.nan)
    result = result.assign(**{one.column: at_sites(one, rows) for one in analyses})
    chosen = analyses[moisture]
    return result.assign(near_edge=near_edge(chosen, rows, notes)), chosen

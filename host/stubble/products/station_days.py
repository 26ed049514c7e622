"""One station's days as the models see them."""

from typing import NamedTuple

import pandas as pd

from stubble.products.report import Report
from stubble.series.daily import WEATHER
from stubble.series.read_path import ReadPath


class Row(NamedTuple):
    """One day. `estimated` names each value that was not measured, and its origin."""

    station: str
    date: str
    tmax_c: float
    tmin_c: float
    precip_mm: float
    estimated: str
    simulated: bool


def station_days(read_path: ReadPath, *, station: str) -> Report:
    """Give a station's checked, corrected and filled days, from its first to the network's last."""
    if not (filled := read_path.filled):
        return Report(pd.DataFrame(columns=["station", "date", *WEATHER]))
    at = filled.days <= filled.last_reported_day, filled.column_of(station)
    table = pd.DataFrame(
        {
            "station": station,
            "date": filled.days[at[0]].astype("M8[D]").astype(str),
            **{name: filled.values[name][at].round(2) for name in WEATHER},
            "estimated": filled.estimates(at),
            "simulated": filled.simulated[at],
        }
    )
    return Report(table[table[list(WEATHER)].notna().any(axis=1).cummax()])

"""One station's days as the models see them."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from stubble.core.days import day_number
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


def station_days(
    read_path: ReadPath, *, station: str, first: date | None = None, last: date | None = None
) -> Report:
    """Give a station's checked, corrected and filled days, from its first to the network's last."""
    parts = []
    for span in read_path.timeline.spans(
        *(day_number(one) if one else None for one in (first, last))
    ):
        filled = read_path.filled(*span)
        at = slice(None), filled.column_of(station)
        table = pd.DataFrame(
            {
                "station": station,
                "date": filled.days.astype("M8[D]").astype(str),
                **{name: filled.values[name][at].round(2) for name in WEATHER},
                "estimated": filled.estimates(at),
                "simulated": filled.simulated[at],
            }
        )
        table = table[filled.listed(at[1])]
        begun = read_path.years.first_values(read_path.timeline.era_at(span[0]))[:, at[1]].min()
        parts.append(table[table[list(WEATHER)].notna().any(axis=1).cummax() | (begun < span[0])])
    return Report(
        pd.concat(parts) if parts else pd.DataFrame(columns=["station", "date", *WEATHER])
    )

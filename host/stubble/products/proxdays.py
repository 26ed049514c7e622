"""`stubble proxdays`: a typical year of daily rain, from monthly normals (Dyer, 1989)."""

from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import day_number
from stubble.core.notices import Notice, NoticeError, at_stations
from stubble.products.modelling.normals import normal_rain_mm
from stubble.products.normals import chosen_normals
from stubble.products.options import NormalsYear, OnlyStation, Option
from stubble.products.report import Report
from stubble.series.read_path import ReadPath


class Row(NamedTuple):
    """One station's day of the typical year."""

    station: str
    date: str
    precip_mm: float
    estimated: bool


def proxdays(
    read_path: ReadPath,
    *,
    station: OnlyStation = None,
    version: Annotated[int, Option("--version", None, "Of Dyer's four.", limits=(1, 4))] = 4,
    year: NormalsYear = None,
) -> Report:
    """Turn monthly normals into a typical year of daily rain."""
    normals, columns, year, notices = chosen_normals(read_path, station, year)
    days = np.arange(day_number(date(year, 1, 1)), day_number(date(year + 1, 1, 1)))
    rain_mm = normal_rain_mm(normals, days, version)[:, columns]
    stations = [list(read_path.stations)[at] for at in columns]
    needs = Notice("proxdays.needs-deviation" if version >= 3 else "proxdays.needs-wet-days")
    if np.isnan(rain_mm).all():
        raise NoticeError(Notice("proxdays.no-normals", version=version, needs=needs))
    names, lacking = [one.name for one in stations], np.isnan(rain_mm).any(axis=0)
    notices += at_stations("proxdays.lacking", names, lacking, needs=needs)
    table = pd.DataFrame(
        {
            "station": np.repeat([one.id for one in stations], len(days)),
            "date": np.tile(days.astype("M8[D]").astype(str), len(stations)),
            "precip_mm": rain_mm.T.ravel().round(2),
            # So that an import will not take these days for measurements.
            "estimated": True,
        }
    )
    return Report(table, notices)

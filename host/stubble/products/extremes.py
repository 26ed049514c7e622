"""`stubble extremes`: the table of return levels."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError, quoted
from stubble.core.notices import Notice, NoticeError
from stubble.products.modelling.maxima import Maxima, file_maxima, station_maxima
from stubble.products.options import OnlyStation, Option, only_station
from stubble.products.report import Report
from stubble.science.climate.extremes import METHODS, Levels, return_levels
from stubble.series.read_path import ReadPath

MIN_YEARS = 8
_SHORT_YEARS = 30
# A curve needs more than two values to pass through.
_MIN_DIFFERENT = 4


class Row(NamedTuple):
    """One method's return level for one period, with its limits."""

    method: str
    years: int
    value: float
    low: float
    high: float
    unit: str
    record_years: int


@dataclass(frozen=True, kw_only=True)
class ExtremesReport(Report):
    """The return levels, with the annual maxima that they were fitted to."""

    maxima: Maxima
    confidence_pct: float


def levels_by_method(maxima: Maxima, years: Floats, confidence_pct: float) -> dict[str, Levels]:
    """Fit each suitable method to annual extremes, and give its levels for these periods."""
    count = len(maxima.values)
    if count < MIN_YEARS:
        too_few = Notice("extremes.too-few", title=maxima.title, years=count, least=MIN_YEARS)
        raise NoticeError(too_few, *maxima.notices)
    if len(np.unique(maxima.values.round(6))) < _MIN_DIFFERENT:
        raise NoticeError(Notice("extremes.too-alike", title=maxima.title, least=_MIN_DIFFERENT))
    sign = -1 if maxima.lowest else 1
    levels = {}
    for method in METHODS:
        if method != "thom" or _suits_thom(maxima):
            found = return_levels(method, sign * maxima.values, years, confidence_pct / 100)
            low, high = (sign * one for one in found[1:][::sign])
            levels[method] = Levels(sign * found.value, low, high)
    return levels


def extremes(
    open_read_path: Callable[[], ReadPath],
    *,
    file: Annotated[
        Path | None, Option("", "[FILE]", "Annual maxima; else a station's.", on_web=False)
    ] = None,
    column: Annotated[str | None, Option("--column", "NAME", "The file's column.")] = None,
    lowest: Annotated[bool, Option("--lowest", None, "The file holds minima.")] = False,
    station: OnlyStation = None,
    variable: Annotated[
        str | None, Option("--variable", "NAME", "rain (default), heat, cold, wind or gust.")
    ] = None,
    duration: Annotated[
        str | None, Option("--duration", "SPAN", "Of rain: 5min, 1h, 1d (default), 3d…")
    ] = None,
    months: Annotated[str | None, Option("--months", "M-M", "Only these, as 5-9.")] = None,
    years: Annotated[
        list[int] | None,
        Option("--years", "N", "A return period; may be repeated.", limits=(2, 10_000)),
    ] = None,
    confidence_pct: Annotated[
        float, Option("--confidence", "PCT", "Of the limits.", limits=(50, 99))
    ] = 90,
) -> ExtremesReport:
    """Estimate what is reached once in so many years: rain, heat, cold or wind."""
    years = years or [2, 5, 10, 20, 50, 100]
    if file and (station or variable or duration or months):
        raise StubbleError("--station, --variable, --duration and --months are not for a FILE")
    if file:
        maxima = file_maxima(file, column, lowest)
    elif column or lowest:
        raise StubbleError("--column and --lowest are for a FILE; for a station, use --variable")
    else:
        read_path, name = open_read_path(), (variable or "rain").lower()
        chosen = only_station(read_path.stations.choose(station))
        maxima = station_maxima(read_path, chosen, name, duration, _parse_months(months or "1-12"))
    count = len(maxima.values)
    parts = [
        pd.DataFrame({"method": method, "years": years, **levels._asdict()})
        for method, levels in levels_by_method(maxima, np.array(years), confidence_pct).items()
    ]
    table = pd.concat(parts).round(2).assign(unit=maxima.unit, record_years=count)
    heading = Notice("extremes.heading", title=maxima.title, years=count, pct=confidence_pct)
    notices = [heading, *maxima.notices]
    if not _suits_thom(maxima):
        notices.append(Notice("extremes.no-thom"))
    if count < _SHORT_YEARS:
        notices.append(Notice("extremes.short", years=count))
    if max(years) > 4 * count:
        notices.append(Notice("extremes.far", period=max(years), years=count))
    return ExtremesReport(table, notices, maxima=maxima, confidence_pct=confidence_pct)


def _parse_months(text: str) -> list[int]:
    parts = re.fullmatch(r"(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?", text)
    if not parts:
        raise StubbleError(f"--months {quoted(text)} should be like 5-9, or 11-3")
    first, last = int(parts[1]), int(parts[2] or parts[1])
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]


def _suits_thom(maxima: Maxima) -> bool:
    return maxima.from_zero and not maxima.lowest and maxima.values.min() > 0

"""Annual maxima: from a file, or from a station's checked record."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core import variables
from stubble.core.arrays import Floats, Ints
from stubble.core.days import months_of, years_of
from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.notices import SIMULATED, Notice, file_warnings
from stubble.core.sheets.header import column_name
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.sheet import Sheet, read_sheet
from stubble.network.stations import Station
from stubble.science.climate.filling import Origin
from stubble.series.filled import FilledWeather
from stubble.series.read_path import ReadPath
from stubble_protocol.days import COMPLETE_PCT, DAY_S

MAX_YEARS = 2000
_MAX_DURATION_S = 30 * DAY_S
_VARIABLES = {
    "rain": "precip_mm",
    "heat": "tmax_c",
    "cold": "tmin_c",
    "wind": "wind_m_s",
    "gust": "wind_gust_m_s",
}
_COUNTS = ("years", "count", "frequency")
_LABELS = ("year", "date", "station", "name")


@dataclass(frozen=True)
class Maxima:
    """A series of annual extremes, with its title and unit.

    With `lowest`, the values are minima. With `from_zero`, their scale has a true zero.
    """

    values: Floats
    title: Notice
    unit: str
    notices: list[Notice]
    lowest: bool = False
    from_zero: bool = True


def file_maxima(path: Path, column: str | None, lowest: bool) -> Maxima:
    """Read annual extremes from a file.

    It has a row for each year, or a row for each value with the number of years that had it.
    """
    name = column_name(column) if column else None
    sheet = read_sheet(path, lambda names: name in names if name else _is_header(names))
    counts = [one for one in _COUNTS if one in sheet.columns and one != name]
    if name is None:
        others = [one for one in sheet.columns if one not in (*_LABELS, *counts)]
        if len(others) != 1:
            cause = (
                f"name the column of maxima with --column: {', '.join(map(quoted, sheet.columns))}"
            )
            raise FileError(path, sheet.header_line, cause)
        name = others[0]
    values = _numbers(sheet, name, -1e9, 1e9)
    notices = file_warnings(sheet.warnings)
    if missing := np.isnan(values).sum():
        notices.append(Notice("extremes.empty-rows", path=path, rows=missing, column=name))
    times = _numbers(sheet, counts[0], 0, 9999) if counts else np.ones(len(values))
    # A column of calendar years may be called years too.
    if counts and not np.nanmin(times, initial=9999) >= 1000:
        if (odd := np.flatnonzero(~(times % 1 == 0) & ~np.isnan(values))).size:
            raise FileError(path, int(sheet.lines[odd[0]]), f"{counts[0]} is not a whole number")
        notices.append(Notice("extremes.counted-rows", path=path, column=counts[0]))
        values = np.repeat(values, np.nan_to_num(times).astype(int).clip(max=MAX_YEARS + 1))
    values = values[~np.isnan(values)]
    if len(values) > MAX_YEARS:
        raise FileError(path, None, f"it has over {MAX_YEARS:,} values; give one for each year")
    is_temperature = re.search(r"temp|deg|°|_[cf]$|^tm(ax|in)", name)
    title = Notice("extremes.of.file", column=name, file=path.name)
    return Maxima(values, title, "", notices, lowest, not is_temperature)


def _is_header(names: list[str]) -> bool:
    """Tell whether a line's cells all look like names of columns."""
    named = [name for name in names if name]
    return bool(named) and all(re.match(r"[^\W\d]", name) for name in named)


def _numbers(sheet: Sheet, name: str, low: float, high: float) -> Floats:
    return np.array(sheet.by_row(name, parse_numbers(sheet, name, low, high)), float)


def parse_duration_s(text: str) -> int:
    """Parse a duration such as 5min, 6h or 3d into seconds."""
    parts = re.fullmatch(r"([0-9]{1,6}) ?(m|min|minutes?|h|hours?|d|days?)", text.strip().lower())
    seconds = int(parts[1]) * {"m": 60, "h": 3600, "d": DAY_S}[parts[2][0]] if parts else 0
    if not 300 <= seconds <= _MAX_DURATION_S:
        raise StubbleError(f"--duration {quoted(text)} should be like 5min, 6h or 3d, up to 30d")
    return seconds


def station_maxima(
    read_path: ReadPath, station: Station, variable: str, duration: str | None, months: list[int]
) -> Maxima:
    """Find a station's extreme of a variable in these months of each year.

    It uses measured values that pass the checks, in years that have 90 % of those months.
    """
    kind = next((one for one, name in _VARIABLES.items() if variable in (one, name)), None)
    if kind is None:
        raise StubbleError(f"no variable {quoted(variable)}; choose from {', '.join(_VARIABLES)}")
    if duration and kind != "rain":
        raise StubbleError("--duration is for rain")
    name = _VARIABLES[kind]
    unit = variables.variable(name).unit
    duration = (duration or "1d").lower()
    duration_s = parse_duration_s(duration)
    rows = pd.DataFrame()
    if kind in ("wind", "gust") or duration_s % DAY_S or duration.endswith("h"):
        rows = _interval_rows(read_path, station, name, duration_s)
    elif kind != "gust":
        rows = _day_rows(read_path, station, name, duration_s // DAY_S)
    if rows.empty and kind == "gust":
        rows = _day_rows(read_path, station, name, 1)
    title = Notice(f"extremes.of.{kind}", duration=duration, station=station.name)
    if rows.empty:
        raise StubbleError(f"{station.id} has no record of {name} that is fine enough for that")

    # A winter, or a southern summer, is kept whole: it belongs to the year in which it ends.
    from_july = (kind == "cold") != (station.latitude < 0)
    days = rows["day"].to_numpy()
    rows = rows.assign(year=_season_years(days, from_july))[np.isin(months_of(days), months)]
    every_day = np.arange(days.min() - 366, days.max() + 367)
    wanted = every_day[np.isin(months_of(every_day), months)]
    needed_s = pd.Series(_season_years(wanted, from_july)).value_counts() * DAY_S
    years = rows.groupby("year").agg({"value": "min" if kind == "cold" else "max", "held_s": "sum"})
    complete = years["held_s"] * 100 >= needed_s[years.index] * COMPLETE_PCT
    notices = [SIMULATED] if rows["simulated"].any() else []
    first, last = _season_years(days[[0, -1]], from_july)
    on_record = set(years.index)
    for era in read_path.timeline.eras:
        begins, ends = _season_years(np.array(era.any_days), from_july)
        on_record.update(range(max(first, begins), min(last, ends) + 1))
    if left_out := sorted(on_record - set(years.index[complete])):
        notices.append(Notice("extremes.incomplete", pct=COMPLETE_PCT, years=left_out))
    values = years["value"][complete].to_numpy()
    return Maxima(values, title, unit, notices, kind == "cold", unit != "°C")


def _season_years(days: Ints, from_july: bool) -> Ints:
    return years_of(days) + (from_july & (months_of(days) >= 7))


def _day_rows(read_path: ReadPath, station: Station, name: str, days: int) -> pd.DataFrame:
    eras = read_path.filled_eras()
    return pd.concat(_era_rows(read_path, filled, station, name, days) for filled in eras)


def _era_rows(
    read_path: ReadPath, filled: FilledWeather, station: Station, name: str, days: int
) -> pd.DataFrame:
    at = filled.stations.index(station)
    if name in filled.values:
        own = np.isin(filled.origins[name][:, at], (Origin.MEASURED, Origin.CORRECTED))
        values = pd.Series(filled.values[name][:, at]).where(own)
    else:
        values = pd.Series(read_path.other_days(filled, [name])[name][:, at])
    columns = {"day": filled.days, "value": values.rolling(days, min_periods=1).sum()}
    rows = pd.DataFrame({**columns, "held_s": DAY_S, "simulated": filled.simulated[:, at]})
    return rows[values.notna()]


def _interval_rows(
    read_path: ReadPath, station: Station, name: str, duration_s: int
) -> pd.DataFrame:
    rows = read_path.intervals(station, [name])
    rows = rows[rows[name].notna() & (duration_s % rows["interval_s"] == 0)]
    values, times_s = rows[name].to_numpy(), rows["time_s"].to_numpy()
    if name == "precip_mm":
        total = np.append(0, values.cumsum())
        values = total[1:] - total[np.searchsorted(times_s, times_s - duration_s, side="right")]
    day = (times_s - 1 + read_path.settings.day_shift_s(station)) // DAY_S
    return rows[["simulated"]].assign(day=day, value=values, held_s=rows["interval_s"])

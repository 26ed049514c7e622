"""Stubble's own CSV of weather: a row a day, or a row for each shorter interval."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import FileError, quoted
from stubble.core.sheets.dates import parse_dates, parse_times
from stubble.core.sheets.numbers import number_parser, parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Sheet
from stubble.core.variables import TRACE, daily_variables, flag_fields, interval_variables, variable
from stubble.ingest.formats.columns.flags import flagged, read_coded
from stubble.ingest.formats.columns.stamps import interval_lengths_s
from stubble_protocol.days import DAY_S

# What `stubble export` adds to the weather.
_UNDERSTOOD = {
    "station",
    "date",
    "time",
    "interval_s",
    "estimated",
    "simulated",
    "flags",
    "samples",
}
_KEYS = ["station", "time_s"]
_PLACE = ["file", "line"]


def is_daily(sheet: Sheet) -> bool:
    return "time" not in sheet.columns


def read_weather(
    sheet: Sheet,
    stations: Ints,
    reading: ReadOptions,
    checked: Callable[[str, Floats], Floats] | None = None,
) -> pd.DataFrame:
    """Columns `station` (as given, by row), `time_s`, `simulated`, `line`, then the variables.

    A day's `time_s` is 00:00 UTC of its date. An interval's is its end, and it has `interval_s`
    and whether that is `guessed`. A value out of range is refused, unless `checked` sees to it.
    """
    known = daily_variables if is_daily(sheet) else interval_variables
    variables = list(known(sheet.columns))
    if not variables:
        kind = "days" if is_daily(sheet) else "times"
        cause = f"no column holds weather; a file of {kind} may have {', '.join(known())}"
        raise FileError(sheet.path, sheet.header_line, cause)
    if own := next(
        (name for name in ("precip_records", "stress_mm") if name in sheet.columns), None
    ):
        cause = (
            f"with its column {own}, this is a model's or a station's own table, not measured days"
        )
        raise FileError(sheet.path, sheet.header_line, cause)
    marks = [mark for name in variables for mark in flag_fields(name) if mark in sheet.columns]
    if unknown := [
        name for name in sheet.columns if name not in {*variables, *marks, *_UNDERSTOOD}
    ]:
        sheet.notes.append(f"{sheet.path}: skipped columns {', '.join(map(quoted, unknown))}")

    frame = pd.DataFrame({"station": stations, "time_s": _times_s(sheet, reading)}, copy=False)
    if not is_daily(sheet):
        frame["interval_s"], frame["guessed"] = interval_lengths_s(
            sheet.path, sheet.header_line, frame, stated_intervals_s(sheet)
        )
    frame["simulated"] = says(sheet, "simulated", "true")
    frame["line"] = sheet.lines
    for name in variables:
        number = number_parser(sheet, *variable(name).limits, refuse_outside=not checked)
        values, letters = read_coded(sheet, name, name, number)
        values = checked(name, values) if checked else values
        for field, column in flagged(name, values, letters).items():
            _put(frame, field, column)
    for mark in marks:
        _put(frame, mark, np.where(says(sheet, mark, "1", "true", "yes"), 1.0, np.nan))
    if TRACE in frame:
        _put(frame, "precip_mm", np.where(frame[TRACE] == 1, 0, np.nan))
    drop_estimates(sheet, frame, variables)
    return frame


def once_each(frame: pd.DataFrame, paths: list[Path]) -> pd.DataFrame:
    """Rows for one station and time are joined, unless they disagree.

    `frame` is from `read_weather`, with a column `file`: a position in `paths`.
    """
    repeated = frame[frame.duplicated(_KEYS, keep=False)]
    if repeated.empty:
        return frame.drop(columns=_PLACE)
    for name in frame.columns.drop([*_KEYS, *_PLACE, "guessed", "simulated"], errors="ignore"):
        given = repeated[repeated[name].notna()]
        first = given.groupby(_KEYS)[[name, *_PLACE]].transform("first")
        differs = given[name] != first[name]
        if differs.any():
            row, earlier = given[differs].iloc[0], first[differs].iloc[0]
            where = "" if row["file"] == earlier["file"] else f"{paths[int(earlier['file'])]}, "
            raise FileError(
                paths[int(row["file"])],
                int(row["line"]),
                f"{name} is {row[name]:g}, but {where}line {earlier['line']:.0f} gives "
                f"{earlier[name]:g} for the same station and time",
            )
    return frame.drop(columns=_PLACE).groupby(_KEYS, as_index=False).first()


def _put(frame: pd.DataFrame, name: str, values: Floats) -> None:
    """Where the frame has no value yet."""
    frame[name] = np.where(frame[name].isna(), values, frame[name]) if name in frame else values


def _times_s(sheet: Sheet, reading: ReadOptions) -> Ints:
    if is_daily(sheet):
        sheet.require("date")
        days = parse_dates(sheet, "date", reading.date_order)
        return np.array(days, np.int64)[sheet.columns["date"].codes] * DAY_S
    if "date" in sheet.columns:
        cause = "there are columns for both date and time; join them as 1988-06-05T14:05:00Z"
        raise FileError(sheet.path, sheet.header_line, cause)
    times = parse_times(sheet, "time", reading.date_order, reading.utc_offset_h)
    return np.array(times, np.int64)[sheet.columns["time"].codes]


def stated_intervals_s(sheet: Sheet, name: str = "interval_s") -> Floats:
    if name not in sheet.columns:
        return np.full(len(sheet.lines), np.nan)
    return np.array(parse_numbers(sheet, name, 1, DAY_S // 2), float)[sheet.columns[name].codes]


def drop_estimates(sheet: Sheet, frame: pd.DataFrame, variables: list[str]) -> None:
    """A filled export that comes back must not turn its estimates into measurements."""
    for name in variables:
        named = says(sheet, "estimated", name, "true")
        if named.any():
            frame.loc[named, name] = np.nan
            sheet.notes.append(f"{sheet.path}: skipped {named.sum():,} estimates of {name}")


def says(sheet: Sheet, name: str, *words: str) -> Bools:
    """By row, whether this column, if there is one, has any of the words."""
    if name not in sheet.columns:
        return np.zeros(len(sheet.lines), bool)
    return sheet.where(name, lambda text: any(word in text.lower() for word in words))

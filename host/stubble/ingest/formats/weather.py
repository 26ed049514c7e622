"""Read Stubble's own CSV of weather: a row a day, or a row for each shorter interval."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import FileError
from stubble.core.plurals import counted
from stubble.core.sheets.dates import parse_dates, parse_times
from stubble.core.sheets.numbers import number_parser, parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Sheet
from stubble.core.variables import TRACE, daily_variables, flag_fields, interval_variables, variable
from stubble.ingest.formats.columns.flags import apply_letters, read_lettered_column
from stubble.ingest.formats.columns.timestamps import interval_lengths_s
from stubble.ingest.formats.source import quoted_list
from stubble_protocol.days import DAY_S

# What `stubble export` adds to the weather.
_EXPORT_COLUMNS = {
    "station",
    "date",
    "time",
    "interval_s",
    "estimated",
    "simulated",
    "flags",
    "samples",
}
# Columns that only exports of a logger's daily summaries, or of a model's results, have.
DERIVED_COLUMNS = ("precip_records", "stress_mm")
_KEYS = ["station", "time_s"]
_PLACE = ["file", "line"]


def is_daily(sheet: Sheet) -> bool:
    """Tell whether a sheet of Stubble's own CSV has a row a day, rather than sub-daily rows."""
    return "time" not in sheet.columns


def read_weather(
    sheet: Sheet,
    stations: Ints,
    options: ReadOptions,
    checked: Callable[[str, Floats], Floats] | None = None,
) -> pd.DataFrame:
    """Parse a sheet of Stubble's own weather CSV into rows of numbers.

    The columns are `station` (as given, by row), `time_s`, `simulated`, `line`, then the variables.
    A day's `time_s` is 00:00 UTC of its date. An interval's is its end, and it has `interval_s` and
    whether that is `guessed`. A value out of range is refused, unless `checked` sees to it.
    """
    known = daily_variables if is_daily(sheet) else interval_variables
    variables = list(known(sheet.columns))
    if not variables:
        kind = "days" if is_daily(sheet) else "times"
        cause = f"no column holds weather; a file of {kind} may have {', '.join(known())}"
        raise FileError(sheet.path, sheet.header_line, cause)
    if own := next((name for name in DERIVED_COLUMNS if name in sheet.columns), None):
        cause = f"its column {own} shows it to be a model's or a logger's table, not measured days"
        raise FileError(sheet.path, sheet.header_line, cause)
    flags = [flag for name in variables for flag in flag_fields(name) if flag in sheet.columns]
    if unknown := [
        name for name in sheet.columns if name not in {*variables, *flags, *_EXPORT_COLUMNS}
    ]:
        sheet.warn(f"skipped columns {quoted_list(unknown)}")

    frame = pd.DataFrame({"station": stations, "time_s": _times_s(sheet, options)}, copy=False)
    if not is_daily(sheet):
        frame["interval_s"], frame["guessed"] = interval_lengths_s(
            sheet.path, sheet.header_line, frame, stated_intervals_s(sheet)
        )
    frame["simulated"] = rows_containing(sheet, "simulated", "true")
    frame["line"] = sheet.lines
    for name in variables:
        number = number_parser(sheet, *variable(name).limits, refuse_outside=not checked)
        values, letters = read_lettered_column(sheet, name, name, number)
        values = checked(name, values) if checked else values
        for field, column in apply_letters(name, values, letters).items():
            _fill_gaps(frame, field, column)
    for flag in flags:
        _fill_gaps(
            frame, flag, np.where(rows_containing(sheet, flag, "1", "true", "yes"), 1.0, np.nan)
        )
    if TRACE in frame:
        _fill_gaps(frame, "precip_mm", np.where(frame[TRACE] == 1, 0, np.nan))
    drop_estimates(sheet, frame, variables)
    return frame


def merge_repeated_rows(frame: pd.DataFrame, paths: list[Path]) -> pd.DataFrame:
    """Merge the rows for one station and time, and raise an error if they disagree.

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


def _fill_gaps(frame: pd.DataFrame, name: str, values: Floats) -> None:
    """Set a column's values in the rows that have none yet."""
    frame[name] = np.where(frame[name].isna(), values, frame[name]) if name in frame else values


def _times_s(sheet: Sheet, options: ReadOptions) -> Ints:
    if is_daily(sheet):
        sheet.require("date")
        days = parse_dates(sheet, "date", options.date_order)
        return np.array(days, np.int64)[sheet.columns["date"].codes] * DAY_S
    if "date" in sheet.columns:
        cause = "there are columns for both date and time; join them as 1988-06-05T14:05:00Z"
        raise FileError(sheet.path, sheet.header_line, cause)
    times = parse_times(sheet, "time", options.date_order, options.utc_offset_h)
    return np.array(times, np.int64)[sheet.columns["time"].codes]


def stated_intervals_s(sheet: Sheet, name: str = "interval_s") -> Floats:
    """Read each row's interval length from its column, or NaN where there is none."""
    if name not in sheet.columns:
        return np.full(len(sheet.lines), np.nan)
    return np.array(parse_numbers(sheet, name, 1, DAY_S // 2), float)[sheet.columns[name].codes]


def drop_estimates(sheet: Sheet, frame: pd.DataFrame, variables: list[str]) -> None:
    """Blank the values that an export lists as estimated, lest they pass for measurements."""
    for name in variables:
        named = rows_containing(sheet, "estimated", name, "true")
        if named.any():
            frame.loc[named, name] = np.nan
            sheet.warn(f"skipped {counted(named.sum(), 'estimate')} of {name}")


def rows_containing(sheet: Sheet, name: str, *words: str) -> Bools:
    """Find the rows in which a column, if the sheet has it, contains any of these words."""
    if name not in sheet.columns:
        return np.zeros(len(sheet.lines), bool)
    return sheet.where(name, lambda text: any(word in text.lower() for word in words))

"""The letters that are written beside a value, or in its place. They are Environment Canada's."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stubble.core.arrays import Floats
from stubble.core.sheets.sheet import Sheet
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM, TRACE, daily_variables
from stubble_protocol.days import DAY_S

Letters = NDArray[Any]

# A column that is 1 on a day whose precipitation stayed in the gauge. It is not stored.
UNREAD = "unread"
# Stubble's own letter, for a value that failed its archive's checks.
SUSPECT = "?"
_LONGEST_UNREAD_DAYS = 31
_AMOUNTS = [name for name, row in daily_variables().items() if row.statistic == "sum"]
_IN_PLACE_OF_ANY = dict.fromkeys(("m", "missing", "msg", "nd", "n/d"), "M")
_IN_PLACE_OF_AMOUNT = dict.fromkeys(("t", "tr", "tr.", "trace"), "T") | dict.fromkeys(
    ("c", "l", "s", "*", "**", "acc"), "C"
)
_AFTER_NUMBER = re.compile(r"(.*\d) ?([ae])", re.IGNORECASE)


def read_lettered_column(
    sheet: Sheet, name: str, variable: str, parse_number: Callable[[str], float]
) -> tuple[Floats, Letters | None]:
    """Read the numbers and flag letters of a column with cells like "T", "M" or "12.4A".

    The letters are None if no cell has one.
    """
    is_amount = variable in (*_AMOUNTS, "snow_depth_cm")
    codes = _IN_PLACE_OF_ANY | (_IN_PLACE_OF_AMOUNT if is_amount else {})

    def parse(text: str) -> tuple[float, str]:
        if letter := codes.get(text.lower()):
            return np.nan, letter
        both = _AFTER_NUMBER.fullmatch(text) if text[-1:].isalpha() else None
        if both and (variable in _AMOUNTS or both[2] in "eE"):
            return parse_number(both[1]), both[2].upper()
        return parse_number(text), ""

    parsed = sheet.parse(name, parse)
    rows = sheet.columns[name].codes
    letters = np.array([letter for _, letter in parsed], "U1")
    values = np.array([value for value, _ in parsed], float)
    return values[rows], letters[rows] if (letters != "").any() else None


def apply_letters(variable: str, values: Floats, letters: Letters | None) -> dict[str, Floats]:
    """Apply flag letters to a variable's values, and return its column with its flag columns."""
    if letters is None:
        return {variable: values}
    values = np.where(letters == "M", np.nan, values)
    columns = {}
    flags = {}
    if variable in (*_AMOUNTS, "snow_depth_cm"):
        values = np.where((letters == "T") & np.isnan(values), 0, values)
        # C: some fell, L: some may have. Either is written as 0, and A or F follows.
        unread, total = np.isin(letters, ["C", "L"]), np.isin(letters, ["A", "F"])
        if variable == "precip_mm":
            columns = {ACCUMULATED_MM: np.where(total, values, np.nan)} if total.any() else {}
            flags = {TRACE: letters == "T", UNREAD: unread}
        values = np.where(unread | total, np.nan, values)
    given = ~np.isnan(values)
    flags[f"{variable}_estimated"] = np.isin(letters, ["E", "^"]) & given
    flags[f"{variable}_suspect"] = (letters == SUSPECT) & given
    columns |= {name: np.where(flag, 1.0, np.nan) for name, flag in flags.items() if flag.any()}
    return {variable: values} | columns


def with_accumulation_days(days: pd.DataFrame) -> pd.DataFrame:
    """Give each accumulated total its number of days, where the file has not.

    That is the unread days before it, else the days since the gauge was last read.
    """
    if ACCUMULATED_MM in days:
        days = days.reindex(columns=days.columns.union([ACCUMULATED_DAYS, UNREAD], sort=False))
        open_totals = days[days[ACCUMULATED_MM].notna() & days[ACCUMULATED_DAYS].isna()]
        for station, totals in open_totals.groupby("station"):
            own = days[days["station"] == station]
            read = own.reindex(columns=["precip_mm", ACCUMULATED_MM]).notna().any(axis=1)
            read_s, unread_s = set(own["time_s"][read]), set(own["time_s"][own[UNREAD] == 1])
            spans = [_accumulation_days(time_s, read_s, unread_s) for time_s in totals["time_s"]]
            days.loc[totals.index, ACCUMULATED_DAYS] = spans
    return days.drop(columns=UNREAD, errors="ignore")


def _accumulation_days(time_s: int, read_s: set[int], unread_s: set[int]) -> int:
    days = 1
    while time_s - days * DAY_S in unread_s:
        days += 1
    if days > 1:
        return days
    back = range(1, _LONGEST_UNREAD_DAYS + 1)
    return next((days for days in back if time_s - days * DAY_S in read_s), 1)

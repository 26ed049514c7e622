"""Parse numbers that have either a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable
from functools import cache

from stubble.core.sheets.sheet import Sheet

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "—", "–"}
# A console shows a lost sensor as dashes in the places of its digits.
_DASHES = re.compile(r"-+([.,]-+)?")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
# 1,013 may be a thousand and thirteen, or one and a bit.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED_WITH_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}((?!\1)[.,][0-9]+)?")


def parse_numbers(sheet: Sheet, name: str, low: float, high: float) -> list[float]:
    """Parse each distinct text of a column as a number within a range. NaN is missing."""
    return sheet.parse(name, number_parser(sheet, low, high))


def is_missing(text: str) -> bool:
    """Tell whether a cell is empty or has a word for a missing value, such as NA."""
    return text.lower() in _MISSING or bool(_DASHES.fullmatch(text))


def number_parser(
    sheet: Sheet, low: float, high: float, refuse_outside: bool = True
) -> Callable[[str], float]:
    """Make a function that parses one cell of a sheet as a number, for `Sheet.parse`.

    The range also serves to tell a thousands separator from a decimal one.
    """

    @cache
    def has_decimal_commas() -> bool:
        return any(
            "," in text and _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text)
            for column in sheet.columns.values()
            for text in column.texts
        )

    def parse(text: str) -> float:
        text = re.sub("[\xa0\u202f]", " ", text.replace("−", "-"))
        if is_missing(text):
            return math.nan
        if not _NUMBER.fullmatch(text):
            grouped = _GROUPED_WITH_DECIMALS.fullmatch(text)
            if not grouped:
                raise ValueError("is not a number; leave the cell empty if it is missing")
            text = text.replace(grouped[1], "")
        value = float(text.replace(",", "."))
        # A point is a decimal point, unless the rest of the file uses commas.
        if _GROUPED.fullmatch(text) and ("," in text) != has_decimal_commas():
            thousands = float(re.sub("[.,]", "", text))
            if low <= thousands <= high:
                if low <= value <= high:
                    raise ValueError(f"could be {value:g} or {thousands:g}; do not group digits")
                value = thousands
        if refuse_outside and not low <= value <= high:
            raise ValueError(
                f"is outside {low:g} to {high:g}; check the unit, or leave a missing value empty"
            )
        return value

    return parse

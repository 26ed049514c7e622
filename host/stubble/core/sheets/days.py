"""Parse the date part of a timestamp, never guessing between day and month."""

import re
from datetime import date
from functools import cached_property

from stubble.core.days import day_number
from stubble.core.errors import quoted
from stubble.core.sheets.header import unaccented
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR, DateOrder
from stubble.core.sheets.sheet import Sheet

NOT_A_DATE = "is not a date; write it as 1988-06-05"
# Not calendar.month_name, which follows the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_FRENCH_MONTHS = (
    *("janvier", "fevrier", "mars", "avril", "mai", "juin", "juillet"),
    *("aout", "septembre", "octobre", "novembre", "decembre"),
)
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/. ] ?(\d\d?)[-/. ] ?(\d\d?)\.?|(\d{4})(\d\d)(\d\d)(?:\.0)?", re.ASCII
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])", re.ASCII)
_LEADING_TIME = re.compile(r"^[\d:]+\D+")
_LONGEST_NUMBERED = len("13. 06. 2024 ")


def month_named(word: str) -> int | None:
    """Give a month's number from three letters or more of its English or French name."""
    word = unaccented(word).rstrip(".")
    months = {
        number
        for names in (_MONTHS, _FRENCH_MONTHS)
        for number, month in enumerate(names, 1)
        if len(word) >= 3 and month.startswith(word)
    }
    return months.pop() if len(months) == 1 else None


def full_year(short: int) -> int:
    """Give the latest year that ends in these two digits and is no later than next year."""
    latest = date.today().year + 1
    return latest - (latest - short) % 100


class DayReader:
    """Parses the dates of one column, whose other dates may show the order of their numbers."""

    def __init__(self, sheet: Sheet, name: str, stated: DateOrder | None) -> None:
        self._sheet, self._texts, self._stated = sheet, sheet.columns[name].texts, stated
        self._days: dict[str, int] = {}
        self._has_warned = False

    def __call__(self, text: str) -> int:
        """Parse a date as a day number, or raise ValueError."""
        if text not in self._days:
            year, month, day = self._numbers(text)
            is_short = year < 100 and not re.search(r"\d{4}", text)
            year = full_year(year) if is_short else year
            if not FIRST_YEAR <= year <= LAST_YEAR:
                raise ValueError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
            try:
                self._days[text] = day_number(when := date(year, month, day))
            except ValueError:
                raise ValueError("is not a day of the calendar") from None
            if is_short and not self._has_warned:
                self._sheet.warn(f"years have two digits; took {quoted(text)} as {when}")
                self._has_warned = True
        return self._days[text]

    @cached_property
    def _numbered(self) -> dict[str, set[tuple[int, int, int]]]:
        """By the mark between them, the numbers of each date that begins with a short one."""
        found: dict[str, set[tuple[int, int, int]]] = {}
        starts = {
            (_LEADING_TIME.sub("", text) if ":" in text[:3] else text)[:_LONGEST_NUMBERED]
            for text in self._texts
        }
        for parts in filter(None, map(_YEAR_LAST.match, starts)):
            found.setdefault(parts[2], set()).add((int(parts[1]), int(parts[3]), int(parts[4])))
        return found

    @cached_property
    def _has_long_years_first(self) -> bool:
        return any(map(_YEAR_FIRST.match, self._texts))

    def _numbers(self, text: str) -> tuple[int, int, int]:
        if parts := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in parts.groups() if part)
            return year, month, day
        if not (parts := _YEAR_LAST.fullmatch(text)):
            return self._with_month_name(text)
        first, mark, second, last = int(parts[1]), parts[2], int(parts[3]), int(parts[4])
        if len(parts[4]) == 2 and self._is_year_first(mark):
            return first, second, last
        stated = None if self._stated is DateOrder.YMD else self._stated
        order = stated or self._order_shown(mark)
        if order is None and first != second:
            raise ValueError(
                "could be day/month or month/day; write it as 1988-06-05, "
                "or import with --date-order dmy or mdy"
            )
        return (last, first, second) if order is DateOrder.MDY else (last, second, first)

    def _order_shown(self, mark: str) -> DateOrder | None:
        dates = self._numbered.get(mark, ())
        day_first = sum(first > 12 for first, _, _ in dates)
        month_first = sum(second > 12 for _, second, _ in dates)
        if month_first > day_first:
            return DateOrder.MDY
        # Nobody writes the month first with dots.
        return DateOrder.DMY if day_first or mark == "." else None

    def _is_year_first(self, mark: str) -> bool:
        """Tell whether dates such as 24-07-18 begin with their year, or raise ValueError."""
        if self._stated:
            return self._stated is DateOrder.YMD
        if self._has_long_years_first:
            raise ValueError("needs a year of four digits, as others have; write it as 1988-06-05")
        dates = self._numbered.get(mark, set())
        if not all(month <= 12 and 1 <= day <= 31 for _, month, day in dates):
            return False
        if all(first > 31 for first, _, _ in dates):
            return True
        # From row to row, days change more often than years. With dashes, both orders are usual.
        firsts, lasts = (len({numbers[at] for numbers in dates}) for at in (0, 2))
        if firsts < lasts or (firsts == lasts and mark == "-"):
            raise ValueError(
                "could begin or end with its year; write it as 1988-06-05, "
                "or import with --date-order ymd, dmy or mdy"
            )
        return False

    def _with_month_name(self, text: str) -> tuple[int, int, int]:
        text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", unaccented(text))
        words = re.findall(r"[a-z]+|[0-9]+", text)
        months = [month for month in map(month_named, words) if month]
        numbers = sorted((word for word in words if word.isdigit()), key=len)
        lengths = [len(number) for number in numbers]
        if len(months) != 1 or lengths not in ([1, 4], [2, 4], [1, 2], [2, 2]):
            raise ValueError(NOT_A_DATE)
        day, year = map(int, numbers)
        if lengths == [2, 2] and self._stated is DateOrder.YMD:
            day, year = year, day
        return year, months[0], day

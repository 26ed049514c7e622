"""Parse dates and times in their usual spellings, never guessing between day and month."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache

from stubble.core.days import day_number
from stubble.core.sheets.header import unaccented
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR, DateOrder
from stubble.core.sheets.sheet import Sheet

# Not calendar.month_name, which follows the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_FRENCH_MONTHS = (
    *("janvier", "fevrier", "mars", "avril", "mai", "juin", "juillet"),
    *("aout", "septembre", "octobre", "novembre", "decembre"),
)
_STAMP = re.compile(
    r"(?P<date>.+?)(?:[T, ]+(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]0+)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})", re.ASCII)


def parse_dates(sheet: Sheet, name: str, order: DateOrder | None = None) -> list[int]:
    """Parse each distinct text of a column as a day number.

    A date with 00:00 after it names its own day.
    """
    read_day = _day_reader(sheet, name, order)

    def parse(text: str) -> int:
        stamp = _split(text)
        if _seconds(stamp) not in (None, 0):
            raise ValueError("has a time of day; call the column time if the rows are not days")
        return read_day(stamp["date"])

    return sheet.parse(name, parse)


def parse_times(
    sheet: Sheet, name: str, order: DateOrder | None, utc_offset_h: float | None
) -> list[int]:
    """Parse each distinct text of a column as a Unix time.

    `utc_offset_h` applies to those that state no zone.
    """
    read_stamp = stamp_parser(sheet, name, order)

    def parse(text: str) -> int:
        clock_s, zone_s = read_stamp(text)
        if zone_s is not None:
            return clock_s - zone_s
        if utc_offset_h is None:
            raise ValueError(
                "does not say its time zone; end it with Z or -06:00, or give --utc-offset"
            )
        return clock_s - round(utc_offset_h * 3600)

    return sheet.parse(name, parse)


def stamp_parser(
    sheet: Sheet, name: str, order: DateOrder | None
) -> Callable[[str], tuple[int, int | None]]:
    """Make a function that parses one timestamp of a column, for `Sheet.parse`.

    It returns seconds since 1970 on the timestamp's own clock, and its UTC offset if stated.
    """
    read_day = _day_reader(sheet, name, order)

    def parse(text: str) -> tuple[int, int | None]:
        stamp = _split(text)
        clock_s = read_day(stamp["date"]) * 86400 + (_seconds(stamp) or 0)
        if not (zone := stamp["zone"]):
            return clock_s, None
        digits = zone[1:].replace(":", "") if zone[0] in "+-" else "00"
        hours, minutes = int(digits[:2]), int(digits[2:] or 0)
        if hours > 14 or minutes > 59:
            raise ValueError("has an impossible time zone")
        return clock_s, (-1 if zone[0] == "-" else 1) * (hours * 3600 + minutes * 60)

    return parse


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


def _split(text: str) -> re.Match[str]:
    stamp = _STAMP.fullmatch(text) if len(text) < 60 else None
    if stamp is None:
        raise ValueError("is not a date; write it as 1988-06-05" if text else "is empty")
    return stamp


def _seconds(stamp: re.Match[str]) -> int | None:
    if stamp["h"] is None:
        return None
    hour, minute, second = int(stamp["h"]), int(stamp["m"]), int(stamp["s"] or 0)
    if stamp["half"] and hour <= 12:
        hour = hour % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > 86400:
        raise ValueError("has an impossible time of day")
    return seconds


def _day_reader(sheet: Sheet, name: str, stated: DateOrder | None) -> Callable[[str], int]:
    @cache
    def order_shown(mark: str) -> DateOrder | None:
        for text in sheet.columns[name].texts:
            parts = _YEAR_LAST.match(text)
            if parts and parts[2] == mark and max(int(parts[1]), int(parts[3])) > 12:
                return DateOrder.DMY if int(parts[1]) > 12 else DateOrder.MDY
        return None

    @cache
    def read_day(text: str) -> int:
        if parts := _YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in parts.groups() if part)
        elif parts := _YEAR_LAST.fullmatch(text):
            day, month, year = int(parts[1]), int(parts[3]), int(parts[4])
            # Nobody writes the month first with dots.
            order = stated or order_shown(parts[2]) or (DateOrder.DMY if parts[2] == "." else None)
            if order is None and day != month:
                raise ValueError(
                    "could be day/month or month/day; write it as 1988-06-05, "
                    "or import with --date-order dmy or mdy"
                )
            if order is DateOrder.MDY:
                day, month = month, day
        else:
            year, month, day = _with_month_name(text)
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise ValueError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        try:
            return day_number(date(year, month, day))
        except ValueError:
            raise ValueError("is not a day of the calendar") from None

    return read_day


def _with_month_name(text: str) -> tuple[int, int, int]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", unaccented(text))
    words = re.findall(r"[a-z]+|[0-9]+", text)
    months = [month for month in map(month_named, words) if month]
    numbers = sorted((word for word in words if word.isdigit()), key=len)
    if len(months) == 1 and [len(number) for number in numbers] in ([1, 4], [2, 4]):
        return int(numbers[1]), months[0], int(numbers[0])
    if len(words) == 3 and numbers and len(numbers[-1]) <= 2:
        raise ValueError("needs a year of four digits; write it as 1988-06-05")
    raise ValueError("is not a date; write it as 1988-06-05")

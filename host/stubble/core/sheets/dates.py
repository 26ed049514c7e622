"""Parse dates and times in their usual spellings."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache

from stubble.core.days import date_of, day_number
from stubble.core.errors import quoted
from stubble.core.sheets.days import NOT_A_DATE, DayReader
from stubble.core.sheets.options import DateOrder
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.zones import FIXED_ZONE, Zone, parse_zone
from stubble_protocol.days import DAY_S

# Seconds since 1970 on a timestamp's own clock, and its zone if it states one
Stamp = tuple[int, Zone | None]

_HALF = r"[AP](?:\.? ?M\.?)?"
_CLOCK = (
    rf"(?P<h>\d\d?)(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?|(?= ?{_HALF}(?![A-Z])))"
    rf" ?(?P<half>{_HALF})? ?\(?(?P<zone>{FIXED_ZONE})?\)?"
)
_FLAGS = re.IGNORECASE | re.ASCII
_DATE_FIRST = re.compile(rf"(?P<date>.+?)(?:(?:[T, _]+| at | - ){_CLOCK})?", _FLAGS)
_TIME_FIRST = re.compile(rf"{_CLOCK}[, ]+(?P<date>.{{6,}})", _FLAGS)
# 202407181000, 2024071810 and 20240718T100000Z
_RUN_TOGETHER = re.compile(
    r"((?:1[89]|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))[T _]?"
    rf"([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?({FIXED_ZONE})?",
    _FLAGS,
)
_UNIX = re.compile(r"(\d{9,10})(?:[.,]\d+)?|(\d{9,10})\d{3}", re.ASCII)
_SERIAL = re.compile(r"[34]\d{4}(?:[.,]\d+)?|5[0-4]\d{3}(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = day_number(date(1899, 12, 30))
_UTC = parse_zone("UTC")


def parse_dates(sheet: Sheet, name: str, order: DateOrder | None = None) -> list[int]:
    """Parse each distinct text of a column as a day number.

    A date with 00:00 after it names its own day.
    """
    read_stamp = stamp_parser(sheet, name, order)

    def parse(text: str) -> int:
        day, seconds = divmod(read_stamp(text)[0], DAY_S)
        if seconds or "24:00" in text:
            raise ValueError("has a time of day; call the column time if the rows are not days")
        return day

    return sheet.parse(name, parse)


def parse_times(
    sheet: Sheet, name: str, order: DateOrder | None, utc_offset_h: float | None
) -> list[int]:
    """Parse each distinct text of a column as a Unix time.

    `utc_offset_h` applies to those that state no zone, or one such as CST that has two meanings.
    """
    read_stamp = stamp_parser(sheet, name, order)

    def parse(text: str) -> int:
        clock_s, zone = read_stamp(text)
        if zone and zone.offset_s is not None and not zone.ambiguous:
            return clock_s - zone.offset_s
        if zone:
            raise ValueError("has a zone with several meanings; end it with Z or -06:00")
        if utc_offset_h is None:
            raise ValueError(
                "does not say its time zone; end it with Z or -06:00, or give --utc-offset"
            )
        return clock_s - round(utc_offset_h * 3600)

    return sheet.parse(name, parse)


def stamp_parser(sheet: Sheet, name: str, order: DateOrder | None) -> Callable[[str], Stamp]:
    """Make a function that parses one timestamp of a column, for `Sheet.parse`."""
    texts, read_day = sheet.columns[name].texts, DayReader(sheet, name, order)

    @cache
    def all_are(pattern: re.Pattern[str]) -> bool:
        return all(pattern.fullmatch(text) for text in texts if text)

    @cache
    def warn_of_serials() -> None:
        first = next(filter(None, texts))
        when = date_of(_serial_s(first) // DAY_S)
        sheet.warn(f"took {quoted(first)} as a spreadsheet's number for {when}")

    def parse(text: str) -> Stamp:
        if text[:5].isdigit():
            # Ten digits may be a date and an hour, or a Unix time: one of them would be in 2030.
            if (parts := _RUN_TOGETHER.fullmatch(text)) and not (
                all_are(_UNIX) and not all_are(_RUN_TOGETHER)
            ):
                day, hour, minute, second, zone = parts.groups("")
                text = f"{day} {hour}:{minute or '00'}:{second or '00'}{zone}"
            elif (parts := _UNIX.fullmatch(text)) and all_are(_UNIX):
                return int(parts[1] or parts[2]), _UTC
            elif all_are(_SERIAL):
                warn_of_serials()
                return _serial_s(text), None
        stamp = _split(text)
        clock_s = read_day(stamp["date"]) * DAY_S + _seconds(stamp)
        return clock_s, parse_zone(stamp["zone"]) if stamp["zone"] else None

    return parse


def without_serials(sheet: Sheet, name: str) -> None:
    """Rewrite a column of dates that are all a spreadsheet's whole numbers, as 1988-06-05."""
    column = sheet.columns[name]
    if all(text.isdigit() and _SERIAL.fullmatch(text) for text in column.texts):
        column.texts = [str(date_of(day)) for day in parse_dates(sheet, name)]


def _serial_s(text: str) -> int:
    """Convert a spreadsheet's days since 1899, rounding to the minute what is close to one."""
    seconds = (float(text.replace(",", ".")) + _SERIAL_ZERO) * DAY_S
    minutes_s = round(seconds / 60) * 60
    return minutes_s if abs(seconds - minutes_s) < 5 else round(seconds)


def _split(text: str) -> re.Match[str]:
    if not text.isascii():  # Spreadsheets put a narrow space before AM.
        text = " ".join(text.split())
    pattern = _TIME_FIRST if ":" in text[:3] else _DATE_FIRST
    stamp = pattern.fullmatch(text) if len(text) < 60 else None
    if stamp is None:
        raise ValueError(NOT_A_DATE if text else "is empty")
    return stamp


def _seconds(stamp: re.Match[str]) -> int:
    if stamp["h"] is None:
        return 0
    hour, minute, second = int(stamp["h"]), int(stamp["m"] or 0), int(stamp["s"] or 0)
    if stamp["half"] and hour <= 12:
        hour = hour % 12 + (12 if stamp["half"][0] in "Pp" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > DAY_S:
        raise ValueError("has an impossible time of day")
    return seconds

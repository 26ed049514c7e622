"""Where a station's day begins and ends, and when it is complete. Days count from 1970-01-01."""

DAY_S = 86400
COMPLETE_PCT = 90


def day_shift_s(utc_offset_s: int, day_ends_hour: int) -> int:
    """Compute the seconds to add to UTC so that a station's days end at midnight.

    A day that ends at another hour takes the date that holds most of it.
    """
    return utc_offset_s - 3600 * (day_ends_hour if day_ends_hour <= 12 else day_ends_hour - 24)


def day_of(time_s: int, shift_s: int) -> int:
    """Return the day of the interval that ends at `time_s`.

    An interval that ends exactly at a day's end belongs to that day, not to the next.
    """
    return (time_s - 1 + shift_s) // DAY_S


def day_end_s(day: int, shift_s: int) -> int:
    """Return the Unix time at which a station's day ends."""
    return (day + 1) * DAY_S - shift_s


def is_complete(covered_s: int) -> bool:
    """Return whether records covering this many seconds are enough for a complete day."""
    return covered_s * 100 >= DAY_S * COMPLETE_PCT


def day_of_year(day: int) -> int:
    """Convert a day number to its day of the year, which is 1 on 1 January."""
    year = 1970 + day // 365 + 1
    while _new_year(year) > day:
        year -= 1
    return day - _new_year(year) + 1


def _new_year(year: int) -> int:
    before = year - 1
    return before * 365 + before // 4 - before // 100 + before // 400 - 719162

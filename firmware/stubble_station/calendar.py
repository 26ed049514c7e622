"""Convert between Unix seconds and UTC dates, whichever epoch the board's `time` uses.

Years are counted from 1 March here, which puts the leap day last.
"""


def calendar(unix_s: int) -> tuple[int, int, int, int, int, int, int]:
    """Convert Unix seconds to UTC year, month, day, weekday (0 is Monday), hour, minute, second."""
    days, second = divmod(unix_s, 86400)
    year = 1970 + days // 365  # never too early, from 1970 on
    while _days(year, 3, 1) > days:
        year -= 1
    month = (5 * (days - _days(year, 3, 1)) + 2) // 153 + 3
    if month > 12:
        year, month = year + 1, month - 12
    day = days - _days(year, month, 1) + 1
    return year, month, day, (days + 3) % 7, second // 3600, second // 60 % 60, second % 60


def unix_seconds(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    """Convert a UTC date and time to Unix seconds.

    The date is not validated: 30 February is taken as a day in March.
    """
    return _days(year, month, day) * 86400 + (hour * 3600 + minute * 60 + second)


def _days(year: int, month: int, day: int) -> int:
    """Count the days since 1 January 1970."""
    if month < 3:
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    # From March on, every five months have 153 days.
    return year * 365 + leap_days + (153 * (month - 3) + 2) // 5 + day - 719469

"""Times as the formats of storm weather write them. All are UTC."""

from datetime import UTC, datetime, timedelta

FIRST_SHORT_YEAR = 1950  # a year of two digits is this or one of the next 99
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def full_year(short_year: int) -> int:
    return FIRST_SHORT_YEAR + (short_year - FIRST_SHORT_YEAR) % 100


def utc_s(year: int, month: int, day: int, hour: int, minute: int = 0) -> int | None:
    """None if there is no such moment."""
    try:
        return int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def moment_of(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(time_s))


def iso_time(time_s: float | None) -> str:
    return "" if time_s is None else f"{moment_of(time_s):%Y-%m-%dT%H:%M:%SZ}"

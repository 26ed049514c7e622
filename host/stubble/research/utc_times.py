"""UTC times, as files of soundings and surface reports write them."""

from datetime import UTC, datetime

FIRST_SHORT_YEAR = 1950  # a year of two digits is this or one of the next 99


def full_year(short_year: int) -> int:
    """Expand a two-digit year to one from 1950 to 2049."""
    return FIRST_SHORT_YEAR + (short_year - FIRST_SHORT_YEAR) % 100


def unix_seconds(year: int, month: int, day: int, hour: int, minute: int = 0) -> int | None:
    """Convert a UTC date and time to Unix seconds; None if there is no such time."""
    try:
        return int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def parse_iso_time(text: str) -> datetime | None:
    """Parse an ISO 8601 time, as UTC if it has no zone; None if the text is not one."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC)

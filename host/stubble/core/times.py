"""Convert a Unix time to a datetime, or to text in the one form that Stubble uses."""

from datetime import UTC, datetime, timedelta


def iso_time(unix_s: float | None) -> str:
    """Write a Unix time in ISO 8601 and UTC, such as 1988-06-05T14:05:00Z. None gives no text."""
    return "" if unix_s is None else f"{utc_datetime(unix_s):%Y-%m-%dT%H:%M:%SZ}"


def utc_datetime(unix_s: float) -> datetime:
    """Convert a Unix time, even one before 1970, to a datetime in UTC."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(unix_s))

"""Write an instant as text, in the one form that Stubble uses."""

import time


def iso_time(unix_s: float) -> str:
    """Write a Unix time in ISO 8601 and UTC, such as 1988-06-05T14:05:00Z."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(unix_s))

"""What a user may tell the readers, where a file leaves it unsaid."""

from dataclasses import dataclass
from enum import StrEnum

FIRST_YEAR, LAST_YEAR = 1700, 2199


class DateOrder(StrEnum):
    """The order of day, month and year in a date such as 05/06/1988 or 05/06/07."""

    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


@dataclass(frozen=True)
class ReadOptions:
    """The date order and time zone to use for a file that does not state its own.

    The rest are the network's settings, which say how to store what a file does state.
    """

    date_order: DateOrder | None = None
    utc_offset_h: float | None = None
    day_ends_hour: int = 0
    wind_height_m: float = 2

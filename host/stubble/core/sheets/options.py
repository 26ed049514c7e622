"""What a user may tell the readers, where a file leaves it unsaid."""

from dataclasses import dataclass
from enum import StrEnum

FIRST_YEAR, LAST_YEAR = 1700, 2199


class DateOrder(StrEnum):
    """Whether the day or the month comes first in a date such as 05/06/1988."""

    DMY = "dmy"
    MDY = "mdy"


@dataclass(frozen=True)
class ReadOptions:
    """The date order and time zone to use for a file that does not state its own."""

    date_order: DateOrder | None = None
    utc_offset_h: float | None = None

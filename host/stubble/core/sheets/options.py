"""What a user may tell the readers, where a file leaves it unsaid."""

from dataclasses import dataclass
from enum import StrEnum

FIRST_YEAR, LAST_YEAR = 1700, 2199


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


@dataclass(frozen=True)
class ReadOptions:
    date_order: DateOrder | None = None
    utc_offset_h: float | None = None

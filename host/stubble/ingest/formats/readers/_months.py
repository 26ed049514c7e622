"""Archives that give a month on each line, in 31 slots of fixed width."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble.ingest.formats.columns.flags import Letters
from stubble.ingest.formats.columns.values import number_or_nan
from stubble_protocol.days import DAY_S

SLOTS = 31


@dataclass(frozen=True)
class Slots:
    """The fixed-width cells of an archive, one a day. `row` says which month each is from."""

    row: Ints
    time_s: Ints
    characters: NDArray[Any]

    def numbers(self, width: int) -> Floats:
        """Parse the number at the start of each day's slot."""
        texts = np.ascontiguousarray(self.characters[:, :width]).view(f"S{width}").ravel()
        distinct, codes = np.unique(texts, return_inverse=True)
        return np.array([number_or_nan(text.decode()) for text in distinct], float)[codes]

    def letters(self, position: int) -> Letters:
        """Give one character, such as a flag, from each day's fixed-width field."""
        return self.characters[:, position].astype("U1")


def month_number(year: str, month: str) -> int | None:
    """Count the months from January 1970, or return None if there is no such month."""
    if FIRST_YEAR <= int(year) <= LAST_YEAR and 1 <= int(month) <= 12:
        return (int(year) - 1970) * 12 + int(month) - 1
    return None


def day_slots(months: Sequence[int], texts: Sequence[str], width: int) -> Slots:
    """Cut lines that each hold a month into a slot for each day.

    A line may have lost the blanks at its end.
    """
    joined = "".join(text.ljust(SLOTS * width) for text in texts).encode("ascii", "replace")
    characters = np.frombuffer(joined, "S1").reshape(-1, SLOTS, width)
    starts = np.array(months, np.int64).astype("M8[M]")
    first, following = ((starts + ahead).astype("M8[D]").astype(np.int64) for ahead in (0, 1))
    row, day = np.nonzero(np.arange(SLOTS) < (following - first)[:, None])
    return Slots(row, (first[row] + day) * DAY_S, characters[row, day])

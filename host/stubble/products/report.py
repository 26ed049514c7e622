"""What every product gives back."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import pandas as pd

from stubble.core.notices import SIMULATED, Notice


@dataclass(frozen=True)
class Report:
    """A product's rows, and the notices that qualify them.

    A cell is a number, date, truth, name, code or `Notice`. The rows have at least the columns
    of the product's `Row`. A subclass adds what a layout or a plot needs.
    """

    rows: pd.DataFrame
    notices: list[Notice] = field(default_factory=list)
    _: KW_ONLY
    columns: tuple[str, ...] = ()  # those that users are given, if not all
    wide_columns: tuple[str, ...] = ()  # those that `--wide` adds

    @property
    def simulated(self) -> bool:
        """Whether any row rests on simulated weather."""
        in_rows = "simulated" in self.rows and any(self.rows["simulated"].eq(True))
        return in_rows or SIMULATED in self.notices

    def public_rows(self, wide: bool = False) -> pd.DataFrame:
        """Give the rows with just the columns that CSV and JSON have."""
        return self.rows[[*self.columns, *self.wide_columns * wide]] if self.columns else self.rows

    def parts(self, wide: bool = False) -> Iterator[pd.DataFrame]:
        """Give `public_rows` in one or more parts, which all have the same columns."""
        yield self.public_rows(wide)


class LongReport(Report):
    """A report whose rows may not fit in memory, and so are printed a part at a time.

    `read` gives the parts anew at each call, and must not need the network: see `Spool`.
    """

    def __init__(
        self, read: Callable[[], Iterator[pd.DataFrame]], notices: list[Notice] | None = None
    ) -> None:
        self._read = read
        vars(self)["notices"] = notices or []

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All the rows at once, for a caller that has asked for few."""
        return pd.concat(self.parts(), ignore_index=True)

    def parts(self, wide: bool = False) -> Iterator[pd.DataFrame]:
        """Give the rows in one or more parts, which all have the same columns."""
        return self._read()

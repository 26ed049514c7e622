"""The table model, from which text, CSV, JSON, pages and the PDF are all made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

MISSING = "-"


class Cell(NamedTuple):
    """One value as people read it, in parts, so that each format can set them in its own way."""

    text: str
    percent: str = ""  # of normal or of capacity, beside the amount
    estimated: bool = False  # It rests on estimated weather.
    assumed: bool = False  # It is a default, not a record.

    @property
    def is_estimate(self) -> bool:
        """Whether to show the cell as an estimate, which a missing value never is."""
        return self.estimated and self.text != MISSING


@dataclass(frozen=True)
class Column:
    """A column as people read it. `cell` makes its `Cell` from one of the table's rows."""

    title: str
    unit: str
    cell: Callable[[Any], Cell]
    key: str = ""  # what it shows, by which the legend knows it
    percent_unit: str = ""  # if its cells have a percent
    has_symbols: bool = False  # Its cells may be estimated or assumed.
    left: bool = False  # It holds words, which are aligned left.

    @property
    def units(self) -> Cell:
        """The column's units, laid out as its cells are."""
        return Cell(self.unit, self.percent_unit)


@dataclass(frozen=True)
class Table:
    """A report laid out. CSV and JSON give `data`; people are shown `groups` of columns."""

    title: str
    data: pd.DataFrame
    frame: pd.DataFrame  # the same rows, with the columns that only the cells need
    groups: dict[str, list[Column]]  # by the title that spans them
    footnotes: list[str]
    simulated: bool
    network_name: str = ""
    period: str = ""
    legend: dict[str, str] = field(default_factory=dict)  # each term's meaning

    @property
    def rows(self) -> list[Any]:
        """The rows as named tuples, for `Column.cell`."""
        return list(self.frame.itertuples())

    @property
    def columns(self) -> list[Column]:
        """The columns of every group, in order."""
        return [column for group in self.groups.values() for column in group]


def place_of(row: Any) -> str:
    """Name the region and district under which a row is listed, or give "" if it has neither."""
    region, district = getattr(row, "region", ""), getattr(row, "district", "")
    return capital(", ".join(filter(None, (region, district and f"district {district}"))))


def capital(text: str) -> str:
    """Make the first letter a capital, and leave the rest as they are."""
    return text[:1].upper() + text[1:]


def number_text(value: float, decimals: int = 0) -> str:
    """Write a number for a cell."""
    return MISSING if pd.isna(value) else f"{value:z.{decimals}f}"


def day_text(when: date | None) -> str:
    """Write a date for a cell, such as "5 Jun"."""
    return f"{when.day} {when:%b}" if when else MISSING

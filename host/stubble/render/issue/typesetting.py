"""Set a table in type for the issue: a cell for each amount and each percent, with true dashes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from stubble.core.errors import printable
from stubble.render.maps.wording import shortened
from stubble.render.table import MISSING, Column, Table, place_of

DASH = "–"
_LONGEST_NAME = 80


class SetCell(NamedTuple):
    """A cell's text, and its symbol: "e" for an estimate, or "*" for an assumed date."""

    text: str
    symbol: str = ""


class Heading(NamedTuple):
    """The three lines over a column. One title may span two units: an amount and its percent."""

    group: str
    title: str
    unit: str
    left: bool

    @property
    def place(self) -> tuple[str, str]:
        """The group and title, which neighbouring headings may share."""
        return self.group, self.title


class SetRow(NamedTuple):
    """One station's names and cells."""

    region: str
    district: str
    name: str
    cells: list[SetCell]

    @property
    def place(self) -> str:
        """The region and district under which the row is listed."""
        return place_of(self)


@dataclass(frozen=True)
class SetTable:
    """A table that is ready for the issue's page or its PDF."""

    title: str
    period: str
    headings: list[Heading]
    rows: list[SetRow]
    legend: dict[str, str]


def typeset(title: str, table: Table) -> SetTable:
    """Set a table in type, under this title."""
    headings = [
        Heading(printable(group), printable(one.title), unit, one.left)
        for group, columns in table.groups.items()
        for one in columns
        for unit in (one.unit, one.percent_unit)[: 1 + bool(one.percent_unit)]
    ]
    legend = {DASH if key == MISSING else key: printable(one) for key, one in table.legend.items()}
    return SetTable(title, table.period, headings, [_row(table, one) for one in table.rows], legend)


def runs(keys: list[Any]) -> list[tuple[int, int]]:
    """Give the start and the length of each run of equal keys."""
    starts = [at for at, key in enumerate(keys) if at == 0 or key != keys[at - 1]]
    return [(at, end - at) for at, end in zip(starts, [*starts[1:], len(keys)], strict=True)]


def _row(table: Table, row: Any) -> SetRow:
    names = [getattr(row, name, "") for name in ("region", "district")]
    names.append(getattr(row, "name", getattr(row, "station", "")))
    region, district, name = (shortened(printable(one), _LONGEST_NAME) for one in names)
    return SetRow(region, district, name, [one for at in table.columns for one in _cells(at, row)])


def _cells(column: Column, row: Any) -> list[SetCell]:
    cell = column.cell(row)
    symbol = "e" * cell.estimated + "*" * cell.assumed
    parts = [printable(cell.text).strip(), *[cell.percent] * bool(column.percent_unit)]
    minus = "-" if column.left else "−"
    return [
        SetCell(DASH) if one == MISSING else SetCell(one.replace("-", minus), symbol)
        for one in parts
    ]

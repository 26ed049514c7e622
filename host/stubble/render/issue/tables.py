"""A bulletin or an outlook as cells to be set in type."""

import re
from dataclasses import dataclass
from typing import Any

from stubble.core.errors import printable
from stubble.products.modelling.season import SeasonReport
from stubble.render.maps.wording import shortened
from stubble.render.season_layout import EMPTY, Column, layout

DASH = "–"
_LONGEST_NAME = 80
_MARKED = re.compile(r"(.*[0-9)](?=e)|.*(?=\*))([e*])")


@dataclass(frozen=True)
class Cell:
    """`mark` is "e" for an estimate, or "*" for an assumed date."""

    text: str
    mark: str = ""


@dataclass(frozen=True)
class Heading:
    """One title may stand over two units: an amount and its per cent."""

    group: str
    title: str
    unit: str
    left: bool

    @property
    def place(self) -> tuple[str, str]:
        return self.group, self.title


@dataclass(frozen=True)
class Row:
    region: str
    district: str
    name: str
    cells: list[Cell]

    @property
    def place(self) -> str:
        parts = (self.region, self.district and f"district {self.district}")
        words = ", ".join(filter(None, parts))
        return words[:1].upper() + words[1:]


@dataclass(frozen=True)
class Table:
    title: str
    period: str
    headings: list[Heading]
    rows: list[Row]
    legend: dict[str, str]


def typeset(product: SeasonReport, after: SeasonReport | None = None) -> Table:
    """An outlook that stands `after` its bulletin does not repeat the season's columns."""
    page = layout(product)
    groups = dict(page.groups)
    if after:
        shown = {one.title for one in list(layout(after).groups.values())[-1]} - {"Est."}
        for group in groups.keys() & {"Season to date"}:
            groups[group] = [one for one in groups[group] if one.title not in shown]
    columns = [(group, one) for group, own in groups.items() for one in own]
    headings = [
        Heading(printable(group), printable(one.title), unit, one.left)
        for group, one in columns
        for unit in _units(one)
    ]
    stations: list[Any] = list(product.rows.itertuples())
    rows = [
        Row(
            _name(row.region),
            _name(row.district),
            _name(row.name),
            [cell for _, one in columns for cell in _cells(one, row)],
        )
        for row in stations
    ]
    terms = {DASH if term == EMPTY else term: printable(text) for term, text in page.legend.items()}
    return Table(product.kind.capitalize(), page.period, headings, rows, terms)


def runs(keys: list[Any]) -> list[tuple[int, int]]:
    """The start and the length of each run of equal keys."""
    starts = [at for at, key in enumerate(keys) if at == 0 or key != keys[at - 1]]
    return [(at, end - at) for at, end in zip(starts, [*starts[1:], len(keys)], strict=True)]


def _name(text: str) -> str:
    return shortened(printable(text), _LONGEST_NAME)


def _units(column: Column) -> list[str]:
    amount, bracket, percent = column.unit.strip().partition("(")
    return [amount.strip(), percent.rstrip(")")] if bracket else [amount]


def _cells(column: Column, row: Any) -> list[Cell]:
    text, mark = printable(column.cell(row)).strip(), ""
    if column.left:
        return [Cell(DASH if text == EMPTY else text)]
    if marked := _MARKED.fullmatch(text):
        text, mark = marked.groups()
    parts = text.removesuffix(")").split("(") if "(" in column.unit else [text]
    return [
        Cell(DASH) if part == EMPTY else Cell(part.replace("-", "−"), mark)
        for part in map(str.strip, parts)
    ]

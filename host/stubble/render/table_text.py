"""Set a table of stations as a page of plain text, with its legend and footnotes."""

import textwrap

from rich.cells import cell_len

from stubble.core.errors import printable
from stubble.core.notices import SIMULATED
from stubble.render.table import Cell, Column, Table, place_of
from stubble.render.wording import sentence

_GAP, _GROUP_GAP = "  ", "   "
_FOOTNOTE_WIDTH = 88


def table_text(table: Table) -> str:
    """Set a table as plain text, with its title, legend and footnotes."""
    lines = [printable(table.network_name), printable(table.title), table.period]
    lines += [sentence(SIMULATED)] * table.simulated
    lines += ["", *_grid(table), ""]
    width = max(map(len, table.legend)) + len(_GAP)
    for term, meaning in table.legend.items():
        lines += _wrap(meaning, term.ljust(width))
    lines += ["", *(line for footnote in table.footnotes for line in _wrap(footnote, ""))]
    return "\n".join(line.rstrip() for line in lines) + "\n"


def inline(cell: Cell) -> str:
    """Join a cell's amount, its percent in brackets, and the star of an assumed value."""
    return cell.text + f" {f'({cell.percent})':>5}" * bool(cell.percent) + "*" * cell.assumed


def _text(column: Column, cell: Cell) -> str:
    """Write a cell, with room for the symbol that others of its column have."""
    if cell.is_estimate:
        return printable(inline(cell)) + "e"
    return printable(inline(cell)) + " " * (column.has_symbols and not cell.assumed)


def _grid(table: Table) -> list[str]:
    rows = table.rows
    names = ["Station", "", *(_GAP + printable(row.name) for row in rows)]
    name_width = max(map(cell_len, names))
    lines = [name + " " * (name_width - cell_len(name)) for name in names]
    heading = " " * name_width
    for group, columns in table.groups.items():
        blocks = [
            [one.title, *(_text(one, cell) for cell in (one.units, *map(one.cell, rows)))]
            for one in columns
        ]
        widths = [max(map(len, block)) for block in blocks]
        span = sum(widths) + len(_GAP) * (len(widths) - 1)
        widths[0] += max(0, len(group) + 4 - span)
        span = max(span, len(group) + 4)
        heading += _GROUP_GAP + f" {printable(group)} ".center(span, "-")
        pads = [str.ljust if one.left else str.rjust for one in columns]
        for at, cells in enumerate(zip(*blocks, strict=True)):
            padded = zip(pads, cells, widths, strict=True)
            lines[at] += _GROUP_GAP + _GAP.join(pad(cell, width) for pad, cell, width in padded)

    rule, place = "-" * len(heading), ""
    page = [heading, *lines[:2], rule]
    for row, line in zip(rows, lines[2:], strict=True):
        if place_of(row) != place:
            page.append(printable(place := place_of(row)))
        page.append(line)
    return [*page, rule]


def _wrap(text: str, lead: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_FOOTNOTE_WIDTH, lead, " " * len(lead), break_on_hyphens=False)
    return wrapper.wrap(printable(text))

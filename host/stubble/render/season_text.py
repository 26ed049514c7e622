"""The bulletin and the outlook as text for people."""

import textwrap
from typing import Any

import pandas as pd
from rich.cells import cell_len

from stubble.core.errors import printable
from stubble.core.notices import SIMULATED
from stubble.products.modelling.season import SeasonReport
from stubble.render.season_layout import Column, layout
from stubble.render.wording import sentence, sentences

_GAP, _GROUP_GAP = "  ", "   "
_NOTE_WIDTH = 88


def product_text(product: SeasonReport) -> str:
    page = layout(product)
    lines = [printable(product.network_name), printable(page.title), page.period]
    lines += [sentence(SIMULATED)] * product.simulated
    lines += ["", *_table(product.rows, page.groups), ""]
    width = max(map(len, page.legend)) + len(_GAP)
    for term, meaning in page.legend.items():
        lines += _wrap(meaning, term.ljust(width))
    lines.append("")
    lines += [
        line for note in sentences(product.notices, simulated=False) for line in _wrap(note, "")
    ]
    return "\n".join(line.rstrip() for line in lines) + "\n"


def _table(table: pd.DataFrame, groups: dict[str, list[Column]]) -> list[str]:
    rows: list[Any] = list(table.itertuples())
    names = ["Station", "", *(_GAP + printable(row.name) for row in rows)]
    name_width = max(map(cell_len, names))
    lines = [name + " " * (name_width - cell_len(name)) for name in names]
    heading = " " * name_width
    for group, columns in groups.items():
        blocks = [[one.title, one.unit, *map(printable, map(one.cell, rows))] for one in columns]
        widths = [max(map(len, block)) for block in blocks]
        span = sum(widths) + len(_GAP) * (len(widths) - 1)
        widths[0] += max(0, len(group) + 4 - span)
        span = max(span, len(group) + 4)
        heading += _GROUP_GAP + f" {printable(group)} ".center(span, "-")
        pads = [str.ljust if one.left else str.rjust for one in columns]
        for at, cells in enumerate(zip(*blocks, strict=True)):
            padded = (
                pad(cell, width) for pad, cell, width in zip(pads, cells, widths, strict=True)
            )
            lines[at] += _GROUP_GAP + _GAP.join(padded)

    rule = "-" * len(heading)
    page = [heading, *lines[:2], rule]
    place = ""
    for row, line in zip(rows, lines[2:], strict=True):
        parts = (row.region, row.district and f"district {row.district}")
        here = printable(", ".join(part for part in parts if part))
        if here != place:
            page.append(here[:1].upper() + here[1:])
            place = here
        page.append(line)
    return [*page, rule]


def _wrap(text: str, lead: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_NOTE_WIDTH, lead, " " * len(lead), break_on_hyphens=False)
    return wrapper.wrap(printable(text))

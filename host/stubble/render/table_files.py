"""Write rows of values as CSV, JSON or aligned text, under their columns' names."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, TextIO

import pandas as pd

from stubble.core.errors import printable
from stubble.core.notices import Notice
from stubble.core.sheets.sheet import as_spreadsheet_text
from stubble.render.table import MISSING
from stubble.render.wording import sentence


def write_rows(data: pd.DataFrame, form: str, out: TextIO) -> None:
    """Write the rows as "json", "csv" or "text"."""
    names = [str(name) for name in data.columns]
    if form == "json":
        columns = ([_plain(cell) for cell in data[name].tolist()] for name in names)
        rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        out.write("[" + ",\n ".join(json.dumps(row, ensure_ascii=False) for row in rows) + "]\n")
    elif form == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(csv_rows(data))
    else:
        blocks = [_aligned(name, data[name]) for name in names]
        out.writelines("  ".join(row).rstrip() + "\n" for row in zip(*blocks, strict=True))


def rows_text(data: pd.DataFrame, form: str) -> str:
    """Give what `write_rows` writes, as a string."""
    write_rows(data, form, out := io.StringIO())
    return out.getvalue()


def csv_rows(data: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Give each row's values as CSV has them, with None for an empty field."""
    return zip(*(map(_csv_cell, data[name].tolist()) for name in data), strict=True)


def cell_writer(column: "pd.Series[Any]") -> tuple[Callable[[Any], str], bool]:
    """Make a function that writes a column's values alike, and tell whether they are words."""
    values = {_plain(cell) for cell in column.tolist()}
    decimals = (f"{one:.6f}".rstrip("0").partition(".")[2] for one in values if type(one) is float)
    places = max([1, *map(len, decimals)])

    def text(cell: Any) -> str:
        if isinstance(cell := _plain(cell), bool):
            return "yes" if cell else "no"
        if isinstance(cell, float):
            return f"{cell:.{places}f}"
        return MISSING if cell is None else printable(str(cell))

    return text, any(isinstance(one, str) for one in values)


def _plain(cell: Any) -> Any:
    if isinstance(cell, float):
        return None if math.isnan(cell) else cell + 0.0  # never -0.0
    if isinstance(cell, Notice):
        return sentence(cell) or None
    if isinstance(cell, date):
        return cell.isoformat()
    return None if cell is pd.NA or cell == "" else cell


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell := _plain(cell), bool):
        return str(cell).lower()
    return as_spreadsheet_text(cell) if isinstance(cell, str) else cell


def _aligned(name: str, column: "pd.Series[Any]") -> list[str]:
    text, left = cell_writer(column)
    cells = [name, *map(text, column.tolist())]
    width = max(map(len, cells))
    return [(str.ljust if left else str.rjust)(cell, width) for cell in cells]

"""Write rows of values as CSV, JSON or aligned text, under their columns' names."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, TextIO

import numpy as np
import pandas as pd

from stubble.core.errors import printable
from stubble.core.notices import Notice
from stubble.core.sheets.sheet import as_spreadsheet_text
from stubble.render.table import MISSING
from stubble.render.wording import sentence

_Parts = Callable[[], Iterable[pd.DataFrame]]


def write_rows(data: pd.DataFrame, form: str, out: TextIO) -> None:
    """Write the rows as "json", "csv" or "text"."""
    write_parts(lambda: [data], form, out)


def write_parts(parts: _Parts, form: str, out: TextIO) -> None:
    """Write a table that comes in one or more parts, and hold only one at a time.

    For text, `parts` is called twice, since the widths must be known first.
    """
    if form == "json":
        _write_json(parts(), out)
    elif form == "csv":
        writer = csv.writer(out, lineterminator="\n")
        for at, data in enumerate(parts()):
            if not at:
                writer.writerow(data.columns)
            writer.writerows(csv_rows(data))
    else:
        _write_text(parts, out)


def rows_text(data: pd.DataFrame, form: str) -> str:
    """Give what `write_rows` writes, as a string."""
    write_rows(data, form, out := io.StringIO())
    return out.getvalue()


def csv_rows(data: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Give each row's values as CSV has them, with None for an empty field."""
    return zip(*(_cells(data[name], _csv_cell) for name in data), strict=True)


def cell_writer(column: "pd.Series[Any]") -> tuple[Callable[[Any], str], bool]:
    """Make a function that writes a column's values alike, and tell whether they are words."""
    (shape := _Shape()).fit(column)
    return shape.text, shape.has_words


@dataclass
class _Shape:
    """How a column is written as text, so as to fit all the values that it has been shown."""

    places: int = 1
    has_words: bool = False
    before_point: int = 0  # the widest number's characters
    widest_other: int = 0

    def fit(self, column: "pd.Series[Any]") -> None:
        distinct = column if column.dtype == object else column.drop_duplicates()
        for cell in _cells(distinct, _plain):
            if isinstance(cell, float) and math.isfinite(cell):
                whole, _, decimals = f"{cell:.6f}".rstrip("0").partition(".")
                self.before_point = max(self.before_point, len(whole))
                if type(cell) is float:
                    self.places = max(self.places, len(decimals))
            else:
                self.has_words |= isinstance(cell, str)
                self.widest_other = max(self.widest_other, len(self.text(cell)))

    def text(self, cell: Any) -> str:
        if isinstance(cell := _plain(cell), bool):
            return "yes" if cell else "no"
        if isinstance(cell, float):
            return f"{cell:.{self.places}f}"
        return MISSING if cell is None else printable(str(cell))

    def padded(self, name: str, cells: Iterable[str]) -> list[str]:
        number = self.before_point and self.before_point + 1 + self.places
        width = max(len(name), number, self.widest_other)
        pad = str.ljust if self.has_words else str.rjust
        return [pad(cell, width) for cell in cells]


def _write_json(parts: Iterable[pd.DataFrame], out: TextIO) -> None:
    encode, separator = json.JSONEncoder(ensure_ascii=False).encode, ""
    out.write("[")
    for data in parts:
        names = [str(name) for name in data.columns]
        for row in zip(*(_cells(data[name], _plain) for name in names), strict=True):
            out.write(separator + encode(dict(zip(names, row, strict=True))))
            separator = ",\n "
    out.write("]\n")


def _write_text(parts: _Parts, out: TextIO) -> None:
    shapes: dict[str, _Shape] = {}
    for data in parts():
        for name in map(str, data.columns):
            shapes.setdefault(name, _Shape()).fit(data[name])

    def write(blocks: Iterable[list[str]]) -> None:
        out.writelines("  ".join(row).rstrip() + "\n" for row in zip(*blocks, strict=True))

    write(one.padded(name, [name]) for name, one in shapes.items())
    for data in parts():
        write(one.padded(name, map(one.text, data[name].tolist())) for name, one in shapes.items())


def _cells(column: "pd.Series[Any]", convert: Callable[[Any], Any]) -> list[Any]:
    """Convert a column's cells. Floats, the bulk of a long table, go at once as `_plain` would."""
    if column.dtype != np.float64:
        return [convert(cell) for cell in column.tolist()]
    cells = (numbers := column.to_numpy() + 0.0).astype(object)
    cells[np.isnan(numbers)] = None
    return list(cells)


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

"""Any table as text, CSV or JSON."""

import csv
import json
import math
from datetime import date
from typing import Any, TextIO

import pandas as pd

from stubble.core.errors import printable
from stubble.core.notices import Notice
from stubble.core.sheets.sheet import as_spreadsheet_text
from stubble.render.wording import sentence


def write_table(table: pd.DataFrame, form: str, out: TextIO) -> None:
    names = [str(name) for name in table.columns]
    columns = [[_plain(cell) for cell in table[name].tolist()] for name in names]
    if form == "json":
        rows = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        out.write("[" + ",\n ".join(json.dumps(row, ensure_ascii=False) for row in rows) + "]\n")
    elif form == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(zip(*(map(_csv_cell, column) for column in columns), strict=True))
    else:
        blocks = [_aligned(name, column) for name, column in zip(names, columns, strict=True)]
        out.writelines("  ".join(row).rstrip() + "\n" for row in zip(*blocks, strict=True))


def _plain(cell: Any) -> Any:
    if isinstance(cell, float):
        return None if math.isnan(cell) else cell + 0.0  # never -0.0
    if isinstance(cell, Notice):
        return sentence(cell) or None
    if isinstance(cell, date):
        return cell.isoformat()
    return None if cell is pd.NA or cell == "" else cell


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    return as_spreadsheet_text(cell) if isinstance(cell, str) else cell


def _aligned(name: str, column: list[Any]) -> list[str]:
    places = max(
        (
            len(f"{cell:.6f}".rstrip("0").partition(".")[2])
            for cell in set(column)
            if type(cell) is float
        ),
        default=0,
    )

    def text(cell: Any) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, float):
            return f"{cell:.{max(places, 1)}f}"
        return "-" if cell is None else printable(str(cell))

    cells = [name, *map(text, column)]
    width = max(map(len, cells))
    pad = str.ljust if any(isinstance(cell, str) for cell in column) else str.rjust
    return [pad(cell, width) for cell in cells]

"""Write the short CSV lists of a network folder."""

import csv
import io
from pathlib import Path

from stubble.core.sheets.sheet import as_spreadsheet_text
from stubble.core.text_file import TextFile

Row = dict[str, str | float | None]


def list_text(columns: tuple[str, ...], rows: list[Row]) -> str:
    """Format a list such as stations.csv as CSV, with the user's own columns last."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_spreadsheet_text, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return text.getvalue()


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    return as_spreadsheet_text(value) if isinstance(value, str) else f"{value:.10g}"


def comments_in(path: Path) -> str:
    """Read the `#` comment lines of a file, to keep them when it is rewritten."""
    lines = TextFile(path).lines() if path.exists() else ()
    return "".join(line.rstrip() + "\n" for line in lines if line.lstrip().startswith("#"))

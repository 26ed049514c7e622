"""Lay any product's report out as a table."""

from typing import TextIO

from stubble.core.variables import find_variable
from stubble.products.report import Report
from stubble.render.season_tables import bulletin_table, outlook_table
from stubble.render.table import Cell, Column, Table, capital
from stubble.render.table_files import cell_writer, write_parts
from stubble.render.table_text import table_text
from stubble.render.wording import sentences

# Products with a layout of their own. Any other gets a column for each of its public columns.
LAYOUTS = {"bulletin": bulletin_table, "outlook": outlook_table}


def tabulate(name: str, report: Report, wide: bool = False, in_issue: bool = False) -> Table:
    """Lay out the report of the product with this name."""
    data = report.public_rows(wide)
    footnotes = sentences(report.notices, simulated=False)
    table = Table(
        capital(name.replace("-", " ")), data, report.rows, {}, footnotes, report.simulated
    )
    if name in LAYOUTS:
        return LAYOUTS[name](report, table, in_issue)  # type: ignore[arg-type]
    # Where rows have a station, its name leads them.
    leading = ("station", "name", "district", "region") if "station" in data else ()
    table.groups[""] = [_plain_column(report, one) for one in data.columns if one not in leading]
    return table


def write_report(name: str, report: Report, form: str, out: TextIO, wide: bool = False) -> bool:
    """Write a report as text, CSV or JSON, and tell whether its notices were written with it."""
    if with_notices := form == "text" and name in LAYOUTS:
        out.write(table_text(tabulate(name, report)))
    else:
        write_parts(lambda: report.parts(wide), form, out)
    return with_notices


def _plain_column(report: Report, name: str) -> Column:
    known, at = find_variable(name), list(report.rows).index(name) + 1
    text, left = cell_writer(report.rows[name])
    title, unit = (known.label, known.unit) if known else (capital(name.replace("_", " ")), "")
    return Column(title, unit, lambda row: Cell(text(row[at])), left=left)

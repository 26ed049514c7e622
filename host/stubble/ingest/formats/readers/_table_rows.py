"""Read a table's records, without the units under its header or the totals and notes below."""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from stubble.core.arrays import Bools
from stubble.core.plurals import counted
from stubble.core.sheets.header import Header, split_line
from stubble.core.sheets.sheet import Sheet
from stubble.ingest.formats.columns.values import column_or_nan, is_missing_code
from stubble.ingest.formats.readers._table import Table
from stubble.ingest.formats.source import Source

_SUMMARY = re.compile(
    r"(\w+ )?(totals?|totaux|sum|summary|mean|averages?|avg|moyenne|max|maximum|min|minimum"
    r"|highest|lowest|extremes?|count)\b",
    re.IGNORECASE,
)
_STATISTIC = re.compile(r"avg|tot|smp|max|min|std|wvc|tmx|tmn|smm|eto?sz|rso", re.IGNORECASE)
_NUMBER = re.compile(r"[+−-]?[.,]?\d")
_UNIT_WITH_NUMBER = re.compile(r"(0[.,]1|1/10|10's) ?[a-z°]", re.IGNORECASE)
_DATE = re.compile(r"\d[\d\W]*$|\d+[\WT_]+\w|\d+[a-z]{3}|([^\W\d]+[.,]? ){1,2}\d\d?(\D|$)", re.I)
_WITHIN_LINES = 8
_MOST_NOTES = 200


@dataclass(frozen=True)
class RowsUnder:
    """The rows of units and of statistics under a header, by column, and the last line of them."""

    last_line: int
    units: dict[str, str] = field(default_factory=dict)
    statistics: dict[str, str] = field(default_factory=dict)


def rows_under(source: Source, header: Header) -> RowsUnder:
    """Read the lines between a header and its records: units, then a logger's statistics."""
    found: list[dict[str, str]] = []
    last_line = header.line
    lines = itertools.islice(source.text.lines(), header.line, header.line + _WITHIN_LINES)
    for number, line in enumerate(lines, header.line + 1):
        cells = [cell.strip() for cell in split_line(line, header.separator)]
        if not any(cells) or line.lstrip().startswith("#"):
            continue
        plain = [cell for cell in cells if not _UNIT_WITH_NUMBER.match(cell)]
        if (
            any(map(_NUMBER.match, plain))
            or any(map(_DATE.match, plain[:2]))
            or cells == header.titles
        ):
            break
        if not all(re.fullmatch("[-=_]*", cell) for cell in cells):
            if len(found) == 2 or (found and not any(map(_STATISTIC.fullmatch, cells))):
                break
            found.append(
                dict(zip(header.names, (cell.strip("-") and cell for cell in cells), strict=False))
            )
        last_line = number
    return RowsUnder(last_line, *found)


def read_records(source: Source, table: Table, under: RowsUnder) -> Sheet:
    """Read the records of a dated table, skipping summaries, and any notes after the last."""
    header = table.header
    when = next(table.roles[one] for one in ("date", "year", "time") if one in table.roles)
    at = header.names.index(when)
    body = None
    if under.last_line > header.line:
        blanks = ["\n"] * (under.last_line - header.line)
        body = itertools.chain(blanks, itertools.islice(source.text.lines(), under.last_line, None))

    def may_be_note(cells: list[str]) -> bool:
        return not any(_DATE.match(cell.strip()) for cell in cells[at : at + 1]) or bool(
            cells[0].strip().endswith(":") or _SUMMARY.fullmatch(cells[0].strip())
        )

    sheet = source.sheet(header, body, may_be_note)
    undated = ~sheet.where(when, _DATE.match)
    summaries = np.zeros(len(sheet.lines), bool)
    for name in {when, table.roles.get("time", when)}:
        summaries |= sheet.where(name, _is_no_time)
    if undated.any():
        summaries |= undated & sheet.where(next(iter(sheet.columns)), _SUMMARY.match)
    if summaries.any():
        cause = f"skipped {counted(summaries.sum(), 'row')} with a summary or a code for the date"
        source.warn(cause, int(sheet.lines[summaries][0]))
    notes = _notes(sheet, table, undated) & ~summaries
    if lines := sorted([*sheet.lines[notes].tolist(), *sheet.notes]):
        source.warn(f"skipped {counted(len(lines), 'line')} of notes below the table", lines[0])
    if (summaries | notes).any():
        sheet.keep(~(summaries | notes))
    return sheet


def _is_total(sheet: Sheet, name: str, row: int, undated: Bools) -> bool:
    values = column_or_nan(sheet, name)
    return bool(np.isclose(values[row], np.nansum(values[~undated]), rtol=0.001))


def _is_no_time(text: str) -> bool:
    return ":" not in text[:16] and bool(_SUMMARY.match(text) or is_missing_code(text))


def _notes(sheet: Sheet, table: Table, undated: Bools) -> Bools:
    """Find the rows after the last dated one that cannot be records with a mistyped date."""
    notes = np.zeros(len(undated), bool)
    if undated.all() or not undated[-1]:
        return notes
    for row in range(len(undated) - int(np.argmin(undated[::-1])), len(undated))[:_MOST_NOTES]:
        cells = {name: one.texts[one.codes[row]] for name, one in sheet.columns.items()}
        keys = [cells[name] for name in table.roles.values()]
        numbers = [name for name in table.others() if re.fullmatch(r"[\d.,+−-]+", cells[name])]
        is_total = not any(keys) and any(_is_total(sheet, name, row, undated) for name in numbers)
        notes[row] = not numbers or is_total or next(iter(cells.values())).endswith(":")
    return notes

"""Campbell Scientific's TOA5: four lines of header, then a record a line."""

import itertools
import re
from collections.abc import Iterator
from functools import partial

from stubble.core.sheets.header import Header, split_line
from stubble.core.sheets.numbers import is_missing
from stubble.core.sheets.sheet import Sheet
from stubble.core.text_file import is_damaged
from stubble.ingest.formats.columns.selection import Heading, select_columns
from stubble.ingest.formats.columns.timestamps import read_timestamps
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.columns.values import column_or_nan, is_missing_code
from stubble.ingest.formats.readers._logger import Records, logger_contents, table_headings
from stubble.ingest.formats.readers._sites import site_from_cells
from stubble.ingest.formats.roles import role_of
from stubble.ingest.formats.source import Contents, Site, Source

NAME = "Campbell TOA5"

_START = re.compile(r'\ufeff?"?TOA5"?\s*([,;\t])')
_HEADER_LINES = 4
_FRACTION = re.compile(r":\d\d\.\d*[1-9]")


def recognises(source: Source) -> bool:
    """Tell whether a file begins with the word TOA5, after any title lines."""
    return _start(source) is not None


def _start(source: Source) -> re.Match[str] | None:
    titles = itertools.takewhile(lambda line: not line.lstrip('"')[:1].isdigit(), source.head)
    return next(filter(None, map(_START.match, titles)), None)


def read(source: Source) -> list[Contents]:
    """Read a Campbell TOA5 table as days or intervals, skipping damaged lines."""
    start = _start(source)
    assert start
    lines = ((at, line) for at, line in enumerate(source.text.lines(True), 1) if line.strip())
    from_start = itertools.dropwhile(lambda one: not _START.match(one[1]), lines)
    top = list(itertools.islice(from_start, _HEADER_LINES))
    if len(top) < _HEADER_LINES:
        raise source.fault("the header of a TOA5 file has four lines, and this one is cut short")
    rows = [_cells(line, start[1]) for _, line in top]
    headings = table_headings(source, rows)
    title_line = top[1][0]
    header = Header(top[-1][0], start[1], rows[1])
    if "timestamp" not in header.names:
        raise source.fault("there is no TIMESTAMP; collect the table with its times", title_line)
    sheet = source.sheet(header, _intact_lines(source, header, rows))
    unstamped = sheet.where("timestamp", lambda text: is_missing(text) or is_missing_code(text))
    source.warn_damaged(sheet.lines[unstamped].tolist())
    sheet.keep(~unstamped)
    if any(map(_FRACTION.search, sheet.columns["timestamp"].texts)):
        # If the table also holds no weather, that is the fault to report.
        select_columns(source, headings, False, title_line)
        raise source.fault("its records are under a second apart; Stubble takes whole seconds")
    stamps = read_timestamps(
        sheet, "timestamp", source.options.date_order, utc_offset_h=source.options.utc_offset_h
    )
    site = _site(sheet, headings, rows[0][1] if rows[0][1:] else "")
    table = rows[0][-1]
    records = Records(headings, partial(column_or_nan, sheet), stamps, sheet.lines, site, table)
    return [logger_contents(source, records, title_line)]


def _cells(line: str, separator: str) -> list[str]:
    """Split a line into cells, without the empty ones that a spreadsheet adds at the end."""
    cells = [cell.strip() for cell in split_line(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _intact_lines(source: Source, header: Header, top: list[list[str]]) -> Iterator[str]:
    """Yield the lines below the header, with a blank for each that a power cut has torn."""
    damaged, repeating, width = [], _HEADER_LINES, len(header.titles)
    lines = itertools.islice(source.text.lines(damage_allowed=True), header.line, None)
    for number, line in enumerate(lines, header.line + 1):
        repeating = 0 if _START.match(line) else repeating + bool(line.strip())
        cells = split_line(line, header.separator)
        if (
            0 < repeating < _HEADER_LINES
            and cells
            and _cells(line, header.separator) != top[repeating]
        ):
            raise source.fault("another table begins here; import each from its own file", number)
        valid = len(cells) >= width and not any(cells[width:]) and line.count('"') % 2 == 0
        valid = valid and not is_damaged(line) and not cells[-1].endswith("\n")
        if repeating >= _HEADER_LINES and not valid and any(cell.strip() for cell in cells):
            damaged.append(number)
        yield line if valid and repeating >= _HEADER_LINES else "\n"
    source.warn_damaged(damaged)


def _site(sheet: Sheet, headings: list[Heading], logger_name: str) -> Site:
    """Describe the station, whose name and position some programs write into each record."""
    cells = {}
    for heading in headings if len(sheet.lines) else ():
        if role := role_of(heading.title):
            unit = unit_named(heading.unit, "elevation_m")
            column = sheet.columns[heading.name]
            if role[0] != "elevation_m" or (unit and not unit.converts):
                cells[role[0]] = column.texts[column.codes[-1]]
    return site_from_cells(cells, Site(logger_name, alias=logger_name, line=1))

"""A delimited text file or a worksheet as named columns of text, with each row's line number."""

import csv
import itertools
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from stubble.core.arrays import Bools, Ints
from stubble.core.errors import FileError, FileWarning, printable, quoted
from stubble.core.sheets.fast_path import Cells, as_int32, read_regular
from stubble.core.sheets.header import (
    KEY_COLUMNS,
    Header,
    column_name,
    has_key_columns,
    headers,
    no_header_error,
    split_cells,
)
from stubble.core.sheets.workbook import open_texts
from stubble.core.text_file import FALLBACK_ENCODING, Text

MAX_CELLS = 200_000_000
_ROWS_AT_ONCE = 500
# Read after the last line. An open quotation would swallow it, as it did the rows before.
_END = "\ufffd"
_OPEN_QUOTE = "a quotation mark is never closed"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

T = TypeVar("T")
# Tells from its cells whether a row may be a note on the table, and not a part of it
IsNote = Callable[[list[str]], bool]


@dataclass
class Column:
    """A column of text, which holds each distinct text once so that it is parsed once.

    `codes` gives each row's position in `texts`.
    """

    texts: list[str]
    codes: Ints

    def merged(self) -> "Column":
        """Give the column with texts that differ only in letter case made one, as the first."""
        firsts: dict[str, int] = {}
        own = [firsts.setdefault(text.lower(), at) for at, text in enumerate(self.texts)]
        if len(firsts) == len(self.texts):
            return self
        kept, codes = np.unique(own, return_inverse=True)
        return Column([self.texts[at] for at in kept], codes[self.codes])


@dataclass
class Sheet:
    """A table read from a file: columns of text by name, and each row's line number.

    `warnings` holds the warnings from reading it; add to them with `warn`.
    """

    path: Path
    separator: str
    header_line: int
    columns: dict[str, Column]
    lines: Ints
    warnings: list[FileWarning]
    titles: dict[str, str] = field(default_factory=dict)  # by name, as the file spells them
    notes: list[int] = field(default_factory=list)  # the lines of notes below the last row

    def warn(self, text: str, line: int | None = None) -> None:
        """Record a warning about this file, or one line of it."""
        self.warnings.append(FileWarning(self.path, line, text))

    def require(self, *names: str) -> None:
        """Raise an error unless the sheet has all these columns."""
        for name in names:
            if name not in self.columns:
                raise FileError(self.path, self.header_line, f"there is no column {name}")

    def parse(self, name: str, parser: Callable[[str], T]) -> list[T]:
        """Parse each distinct text of a column, giving any ValueError its file and line."""
        parsed = []
        for code, text in enumerate(self.columns[name].texts):
            try:
                parsed.append(parser(text))
            except ValueError as error:
                raise self.fault(name, code, str(error)) from None
        return parsed

    def by_row(self, name: str, parsed: list[T]) -> list[T]:
        """Expand a column's parsed distinct values into one value for each row."""
        return [parsed[code] for code in self.columns[name].codes]

    def fault(self, name: str, code: int, cause: str) -> FileError:
        """Make an error about one of a column's texts, at the first line that has it."""
        column = self.columns[name]
        line = int(self.lines[np.argmax(column.codes == code)])
        title = printable(self.titles.get(name, name))
        subject = f"{title} {quoted(column.texts[code])}" if column.texts[code] else title
        return FileError(self.path, line, f"{subject} {cause}")

    def keep_where(self, name: str, text: str) -> bool:
        """Keep only the rows whose column has this text, ignoring case.

        If no row has it, keep them all and return False.
        """
        rows = self.where(name, lambda one: one.lower() == text.lower())
        if not rows.any():
            return False
        self.keep(rows)
        return True

    def keep(self, rows: Bools | Ints) -> None:
        """Keep only the chosen rows of the sheet."""
        self.lines = self.lines[rows]
        for name, column in self.columns.items():
            used, codes = np.unique(column.codes[rows], return_inverse=True)
            self.columns[name] = Column([column.texts[code] for code in used], codes)

    def where(self, name: str, test: Callable[[str], object]) -> Bools:
        """Find the rows whose text in a column passes a test."""
        column = self.columns[name]
        return np.array([bool(test(text)) for text in column.texts], bool)[column.codes]

    def joined(self, names: list[str], pattern: str) -> Column:
        """Join several columns into one, such as year, month and day by "{}-{}-{}"."""
        parts = [self.columns[name] for name in names]
        # A column of whole numbers with a gap comes out of pandas as 2020.0.
        parts = [
            Column([text.removesuffix(".0") for text in one.texts], one.codes) for one in parts
        ]
        used, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
        texts = [
            pattern.format(*(part.texts[code] for part, code in zip(parts, row, strict=True)))
            for row in used.T.tolist()
        ]
        return Column(texts, codes.ravel())


def read_sheet(path: Path, is_header: Callable[[list[str]], bool] = has_key_columns) -> Sheet:
    """Read a table from a CSV file, or from the first worksheet that has a fitting header.

    Lines above the header are taken for a title, and ignored.
    """
    texts = open_texts(path)
    for text in texts:
        if header := next((one for one in headers(text) if is_header(one.names)), None):
            return read_below_header(text, header)
    raise no_header_error(texts[0])


def read_below_header(
    text: Text, header: Header, body: Iterable[str] | None = None, is_note: IsNote | None = None
) -> Sheet:
    """Read the rows below a known header into a sheet.

    `body`, if given, replaces the file's lines below the header, one for one. A row of the wrong
    width is an error, unless it `is_note` and no row of the table follows it.
    """
    path, names = text.path, header.names
    named = Counter(name for name in names if name)
    if repeated := next((name for name, times in named.items() if times > 1), None):
        raise FileError(path, header.line, f"the column {quoted(repeated)} appears twice")
    if text.line_count * len(names) > MAX_CELLS:
        raise FileError(path, None, f"a file may have at most {MAX_CELLS:,} cells")

    notes: list[int] = []
    if body is None and (regular := read_regular(text, header)):
        cells, lines = regular, as_int32(np.arange(len(regular[0][1])) + header.line + 1)
    else:
        body = itertools.islice(text.lines(), header.line, None) if body is None else body
        cells, lines = _read_row_by_row(path, header, body, is_note, notes)
    sheet = Sheet(path, header.separator, header.line, {}, lines, [], notes=notes)
    sheet.titles = dict(zip(names, header.titles, strict=True))
    for name, (texts, codes) in zip(names, cells, strict=True):
        column = Column([_tidy(text) for text in texts], codes)
        if name:
            sheet.columns[name] = column
        elif any(column.texts):
            sheet.warn("skipped a column that has no name")
    if text.encoding == FALLBACK_ENCODING:
        sheet.warn(f"not UTF-8, so read as {FALLBACK_ENCODING}")
    return sheet


def _read_row_by_row(
    path: Path, header: Header, body: Iterable[str], is_note: IsNote | None, notes: list[int]
) -> tuple[Cells, Ints]:
    # A text's code is the number of distinct texts that came before it.
    code_tables: list[dict[str, int]] = [
        defaultdict(itertools.count().__next__) for _ in header.names
    ]
    codes = [array("q") for _ in code_tables]
    lines = array("q")
    rows = _rows(path, header, body, lines, is_note, notes)
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        for code_table, found, cells in zip(
            code_tables, codes, zip(*batch, strict=True), strict=True
        ):
            found.extend(map(code_table.__getitem__, cells))
    pairs = zip(code_tables, codes, strict=True)
    return [(list(texts), np.array(found, np.int64)) for texts, found in pairs], np.array(lines)


def as_spreadsheet_text(text: str) -> str:
    """Escape a cell that a spreadsheet would run as a formula. `read_sheet` undoes this."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _tidy(text: str) -> str:
    text = text.strip()
    if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS):
        return text[1:]
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _rows(
    path: Path,
    header: Header,
    body: Iterable[str],
    lines: "array[int]",
    is_note: IsNote | None,
    notes: list[int],
) -> Iterator[list[str]]:
    """Yield the rows of data, each as wide as the header, and put their numbers in `lines`."""
    header_line, separator, names = header.line, header.separator, header.names
    reader = split_cells(itertools.chain(body, [_END]), separator)
    width, first_title = len(names), header.titles[0].lower()
    needed = max(position for position, name in enumerate(names) if name) + 1
    line = header_line + 1
    repeats = {row[0].lower(): _without_blanks(row) for row in header.rows}
    misfit: FileError | None = None
    try:
        for row in reader:
            start, line = line, header_line + reader.line_num + 1
            first = row[0].strip() if row else ""
            if row and row[-1].endswith(_END):
                if row != [_END]:
                    raise FileError(path, start, _OPEN_QUOTE)
                break
            if not (first or "".join(row).strip()):
                continue
            if first[:1] == "#" and (names[0] in KEY_COLUMNS or len(row) != width):
                continue
            if first.lower() == first_title and [column_name(cell) for cell in row] == names:
                continue
            if repeats and repeats.get(first.lower()) == _without_blanks(row):
                continue
            if len(row) != needed and (len(row) < needed or "".join(row[needed:]).strip()):
                fault = FileError(path, start, _wrong_width(row, needed, separator))
                if not (is_note and is_note(row)) or "\n" in "".join(row):
                    raise misfit or fault
                misfit = misfit or fault
                notes.append(start)
                continue
            if misfit and is_note and not is_note(row):
                raise misfit
            if len(row) != width:
                row = (row + [""] * width)[:width]
            lines.append(start)
            yield row
    except csv.Error as error:
        raise FileError(path, line, _OPEN_QUOTE) from error


def _without_blanks(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _wrong_width(row: list[str], needed: int, separator: str) -> str:
    cause = f"the row has {len(row)} cells and the header has {needed}"
    if "\n" in "".join(row):
        return cause + "; is a quotation mark left open?"
    if len(row) > needed and separator == ",":
        return cause + "; a decimal comma needs quotes, or semicolons between the cells"
    return cause

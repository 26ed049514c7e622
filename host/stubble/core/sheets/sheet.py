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
from stubble.core.errors import FileError, printable, quoted
from stubble.core.sheets.fast_path import Cells, narrowed, read_regular
from stubble.core.sheets.header import (
    KEY_COLUMNS,
    Header,
    column_name,
    has_key_columns,
    headers,
    no_header,
    split,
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


@dataclass
class Column:
    """Each distinct text once, so that it is parsed once; `codes` says which a row has."""

    texts: list[str]
    codes: Ints


@dataclass
class Sheet:
    path: Path
    separator: str
    header_line: int
    columns: dict[str, Column]
    lines: Ints
    notes: list[str]
    titles: dict[str, str] = field(default_factory=dict)  # by name, as the file spells them

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.columns:
                raise FileError(self.path, self.header_line, f"there is no column {name}")

    def parse(self, name: str, parser: Callable[[str], T]) -> list[T]:
        """`parser` on each distinct text of a column. Its ValueError is given file and line."""
        parsed = []
        for code, text in enumerate(self.columns[name].texts):
            try:
                parsed.append(parser(text))
            except ValueError as error:
                raise self.fault(name, code, str(error)) from None
        return parsed

    def by_row(self, name: str, parsed: list[T]) -> list[T]:
        return [parsed[code] for code in self.columns[name].codes]

    def fault(self, name: str, code: int, cause: str) -> FileError:
        column = self.columns[name]
        line = int(self.lines[np.argmax(column.codes == code)])
        title = printable(self.titles.get(name, name))
        subject = f"{title} {quoted(column.texts[code])}" if column.texts[code] else title
        return FileError(self.path, line, f"{subject} {cause}")

    def keep_where(self, name: str, text: str) -> bool:
        """Keep the rows that have this text, in any case. If there are none, keep all: False."""
        rows = self.where(name, lambda one: one.lower() == text.lower())
        if not rows.any():
            return False
        self.keep(rows)
        return True

    def keep(self, rows: Bools) -> None:
        self.lines = self.lines[rows]
        for name, column in self.columns.items():
            used, codes = np.unique(column.codes[rows], return_inverse=True)
            self.columns[name] = Column([column.texts[code] for code in used], codes)

    def where(self, name: str, test: Callable[[str], object]) -> Bools:
        """By row, whether its text in this column passes."""
        column = self.columns[name]
        return np.array([bool(test(text)) for text in column.texts], bool)[column.codes]

    def joined(self, names: list[str], pattern: str) -> Column:
        """Several columns as one, such as year, month and day by "{}-{}-{}"."""
        parts = [self.columns[name] for name in names]
        used, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
        texts = [
            pattern.format(*(part.texts[code] for part, code in zip(parts, row, strict=True)))
            for row in used.T.tolist()
        ]
        return Column(texts, codes.ravel())


def read_sheet(path: Path, is_header: Callable[[list[str]], bool] = has_key_columns) -> Sheet:
    """From CSV, or the first worksheet that has such a header. Above the header is a title."""
    texts = open_texts(path)
    for text in texts:
        if header := next((one for one in headers(text) if is_header(one.names)), None):
            return read_under(text, header)
    raise no_header(texts[0])


def read_under(text: Text, header: Header, body: Iterable[str] | None = None) -> Sheet:
    """The rows under a header. `body` stands for the lines under it, one for one."""
    path, names = text.path, header.names
    named = Counter(name for name in names if name)
    if repeated := next((name for name, times in named.items() if times > 1), None):
        raise FileError(path, header.line, f"the column {quoted(repeated)} stands twice")
    if text.line_count * len(names) > MAX_CELLS:
        raise FileError(path, None, f"a file may have at most {MAX_CELLS:,} cells")

    if body is None and (regular := read_regular(text, header)):
        cells, lines = regular, narrowed(np.arange(len(regular[0][1])) + header.line + 1)
    else:
        body = itertools.islice(text.lines(), header.line, None) if body is None else body
        cells, lines = _read_row_by_row(path, header, body)
    sheet = Sheet(path, header.separator, header.line, {}, lines, [])
    sheet.titles = dict(zip(names, header.titles, strict=True))
    for name, (texts, codes) in zip(names, cells, strict=True):
        column = Column([_tidy(text) for text in texts], codes)
        if name:
            sheet.columns[name] = column
        elif any(column.texts):
            sheet.notes.append(f"{path}: skipped a column that has no name")
    if text.encoding == FALLBACK_ENCODING:
        sheet.notes.append(f"{path}: not UTF-8, so read as {FALLBACK_ENCODING}")
    return sheet


def _read_row_by_row(path: Path, header: Header, body: Iterable[str]) -> tuple[Cells, Ints]:
    # A text's code is the number of distinct texts that came before it.
    books: list[dict[str, int]] = [defaultdict(itertools.count().__next__) for _ in header.names]
    codes = [array("q") for _ in books]
    lines = array("q")
    rows = _rows(path, header, body, lines)
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        for book, found, cells in zip(books, codes, zip(*batch, strict=True), strict=True):
            found.extend(map(book.__getitem__, cells))
    pairs = zip(books, codes, strict=True)
    return [(list(book), np.array(found, np.int64)) for book, found in pairs], np.array(lines)


def as_spreadsheet_text(text: str) -> str:
    """Keeps a spreadsheet from running a cell as a formula. `read_sheet` undoes it."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _tidy(text: str) -> str:
    text = text.strip()
    if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS):
        return text[1:]
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _rows(
    path: Path, header: Header, body: Iterable[str], lines: "array[int]"
) -> Iterator[list[str]]:
    """The rows of data, each as wide as the header. Their line numbers go into `lines`."""
    header_line, separator, names = header.line, header.separator, header.names
    reader = split(itertools.chain(body, [_END]), separator)
    width, first_title = len(names), header.titles[0].lower()
    needed = max(position for position, name in enumerate(names) if name) + 1
    line = header_line + 1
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
            if len(row) != width:
                if len(row) < needed or "".join(row[width:]).strip():
                    raise FileError(path, start, _misfit(row, needed, separator))
                row = (row + [""] * width)[:width]
            elif width > needed and "".join(row[needed:]).strip():
                raise FileError(path, start, _misfit(row, needed, separator))
            lines.append(start)
            yield row
    except csv.Error as error:
        raise FileError(path, line, _OPEN_QUOTE) from error


def _misfit(row: list[str], needed: int, separator: str) -> str:
    cause = f"the row has {len(row)} cells and the header has {needed}"
    if "\n" in "".join(row):
        return cause + "; is a quotation mark left open?"
    if len(row) > needed and separator == ",":
        return cause + "; a decimal comma needs quotes, or semicolons between the cells"
    return cause

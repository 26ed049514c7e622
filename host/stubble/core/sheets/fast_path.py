"""Read a large file quickly, if it has one plain row on every line."""

from typing import cast

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.sheets.header import Header
from stubble.core.text_file import Text, TextFile, is_damaged

# For each column: its distinct texts, and which of them each row has.
Cells = list[tuple[list[str], Ints]]

_WORTHWHILE_LINES = 5000
_CHUNK_BYTES, _CHUNK_CELLS = 1 << 22, 1 << 20
_LONGEST_LINE_BYTES = 10_000


def as_int32(numbers: Ints) -> Ints:
    """Store positions or line numbers in half the memory, which counts at millions of rows."""
    return cast(Ints, numbers.astype(np.int32))


def read_regular(text: Text, header: Header) -> Cells | None:
    """Read the cells of a large, regular CSV file with pandas.

    Returns None unless the result is sure to equal that of reading row by row, which is also the
    reader that explains faults.
    """
    if not isinstance(text, TextFile) or text.line_count < _WORTHWHILE_LINES:
        return None
    if text.encoding.startswith(("utf-16", "utf-32")) or not all(header.names):
        return None
    if not (rows := _count_regular_rows(text, header)):
        return None
    cells = _read_cells(text, header)
    firsts = {first.strip().lower() for first in cells[0][0]}
    has_other_rows = any(first[:1] in ("", "#") for first in firsts)
    repeats = firsts.intersection(row[0].lower() for row in (header.titles, *header.rows))
    if len(cells[0][1]) != rows or has_other_rows or repeats:
        return None
    return None if any(is_damaged("".join(texts)) for texts, _ in cells) else cells


def _read_cells(text: TextFile, header: Header) -> Cells:
    """Read the cells, with texts in the file's order so that the first fault is reported."""
    import pandas as pd

    code_tables: list[dict[str, int]] = [{} for _ in header.names]
    codes: list[list[Ints]] = [[] for _ in code_tables]
    with text.open() as file:
        for _ in range(header.line):
            file.readline()
        # Not as categories: from pandas 3.1 on, those would turn "007" into 7.
        for frame in pd.read_csv(
            file,
            sep=header.separator,
            header=None,
            dtype=object,
            na_filter=False,
            encoding=text.encoding,
            encoding_errors="replace",
            chunksize=_CHUNK_CELLS // len(code_tables) + 1,
            low_memory=False,
        ):
            for code_table, found, name in zip(code_tables, codes, frame.columns, strict=True):
                within, texts = pd.factorize(frame[name].to_numpy())
                known = np.array(
                    [code_table.setdefault(one, len(code_table)) for one in texts.tolist()]
                )
                found.append(as_int32(known)[within])
    return [
        (list(code_table), np.concatenate(found))
        for code_table, found in zip(code_tables, codes, strict=True)
    ]


def _count_regular_rows(text: TextFile, header: Header) -> int:
    """Count the rows, or return 0 if any is of another width or needs care."""
    rows = 0
    with text.open() as file:
        above = b"".join(file.readline(_LONGEST_LINE_BYTES) for _ in range(header.line))
        if above.count(b"\n") != header.line or _has_lone_return(above):
            return 0
        while chunk := file.read(_CHUNK_BYTES) + file.readline(_LONGEST_LINE_BYTES + 1):
            if any(mark in chunk for mark in (b'"', b"\0", b"\x1a")) or _has_lone_return(chunk):
                return 0
            data = np.frombuffer(chunk.removesuffix(b"\n") + b"\n", np.uint8)
            ends = np.flatnonzero(data == ord("\n"))
            before = np.searchsorted(np.flatnonzero(data == ord(header.separator)), ends)
            if (np.diff(before, prepend=0) != len(header.names) - 1).any():
                return 0
            if np.diff(ends, prepend=0).max() >= _LONGEST_LINE_BYTES:
                return 0
            rows += len(ends)
    return rows


def _has_lone_return(data: bytes) -> bool:
    return b"\r" in data and data.count(b"\r") != data.count(b"\r\n")

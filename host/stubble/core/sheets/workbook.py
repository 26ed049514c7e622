"""An .xlsx workbook, each worksheet as if it had been saved as text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from stubble.core.errors import FileError, StubbleError
from stubble.core.text_file import MAX_LINE_CHARACTERS, Text, TextFile, UnknownFormat

MAX_WORKBOOK_BYTES = 256 << 20
# Worksheets are streamed. The other parts are held in memory, at many times their size.
MAX_OTHER_PARTS_BYTES = 16 << 20
MAX_WORKBOOK_CELLS = 5_000_000
_MAX_TEXT_CHARACTERS = 50_000_000
_EXCELS_ROWS = 1 << 20
_CHUNK_BYTES = 1 << 20
_CELLS_LIMIT = f"{MAX_WORKBOOK_CELLS:,} cells in {_EXCELS_ROWS:,} rows"
_ROW_LIMIT = f"{MAX_LINE_CHARACTERS:,} characters a row, {_MAX_TEXT_CHARACTERS:,} in all"


@dataclass
class Worksheet:
    """One worksheet of a workbook, held as lines of CSV."""

    path: Path
    line_count: int
    rows: list[str]
    encoding: str = "utf-8"

    def lines(self, damage_allowed: bool = False) -> Iterator[str]:
        """Yield the worksheet's rows as lines of CSV."""
        return iter(self.rows)


def open_texts(path: Path) -> list[Text]:
    """Open a text file, or each worksheet of a workbook that is visible and not empty."""
    if not (path.is_file() and _is_zip(path)):
        return [TextFile(path)]
    try:
        _check_size(path)
        _check_worksheets(path)
        sheets = _read(path)
    except StubbleError:
        raise
    except Exception as error:  # Damage comes out of zipfile, XML and openpyxl in any guise.
        cause = "this workbook or zip file is damaged; save it as CSV, or again as .xlsx"
        raise FileError(path, None, cause) from error
    return [
        Worksheet(Path(f"{path} [{title}]") if len(sheets) > 1 else path, len(rows), rows)
        for title, rows in (sheets or {"": []}).items()
    ]


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _check_size(path: Path) -> None:
    """Refuse a workbook that is too large. zipfile never exceeds a part's stated size."""
    with zipfile.ZipFile(path) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
    if not any(name.startswith("xl/") for name in sizes):
        raise UnknownFormat(path, None, "this is a zip file, but not an .xlsx workbook; unzip it")
    streamed = ("xl/worksheets/", "xl/media/")
    others = sum(size for name, size in sizes.items() if not name.startswith(streamed))
    if sum(sizes.values()) > MAX_WORKBOOK_BYTES or others > MAX_OTHER_PARTS_BYTES:
        raise _too_large(
            path,
            f"{MAX_WORKBOOK_BYTES >> 20} MiB unzipped, "
            f"{MAX_OTHER_PARTS_BYTES >> 20} MiB of it outside its worksheets",
        )


def _check_worksheets(path: Path) -> None:
    """Refuse too many cells by counting tags: openpyxl takes minutes, and holds rows whole."""
    cells = rows = 0
    with zipfile.ZipFile(path) as archive:
        for name in (one for one in archive.namelist() if one.startswith("xl/worksheets/sheet")):
            with archive.open(name) as part:
                while chunk := part.read(_CHUNK_BYTES):
                    cells += sum(map(chunk.count, (b"<c ", b"<c>", b"<c/", b":c ")))
                    rows += (begun := chunk.count(b"<row") or chunk.count(b":row "))
                    if cells > MAX_WORKBOOK_CELLS or rows > _EXCELS_ROWS:
                        raise _too_large(path, _CELLS_LIMIT)
                    if not begun and len(chunk) == _CHUNK_BYTES:
                        raise _too_large(path, _ROW_LIMIT)


def _too_large(path: Path, limit: str) -> FileError:
    return FileError(path, None, f"the workbook is past the limit of {limit}; save it as CSV")


def _read(path: Path) -> dict[str, list[str]]:
    import openpyxl

    sheets = {}
    cells = characters = 0
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl leaves out
        book: Any = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in (one for one in book.worksheets if one.sheet_state == "visible"):
            sheet.reset_dimensions()  # Many programs state them wrongly.
            rows: list[list[str]] = []
            for row in sheet.iter_rows():
                rows.append([_text(cell) for cell in row])
                length = sum(map(len, rows[-1]))
                cells, characters = cells + len(row), characters + length
                if cells > MAX_WORKBOOK_CELLS or len(rows) > _EXCELS_ROWS:
                    raise _too_large(path, _CELLS_LIMIT)
                if length >= MAX_LINE_CHARACTERS or characters > _MAX_TEXT_CHARACTERS:
                    raise _too_large(path, _ROW_LIMIT)
                while rows[-1] and not rows[-1][-1]:
                    rows[-1].pop()
            if any(rows):
                sheets[sheet.title] = _as_lines(path, rows)
    return sheets


def _as_lines(path: Path, rows: list[list[str]]) -> list[str]:
    width = max(map(len, rows))
    if width * len(rows) > 10 * MAX_WORKBOOK_CELLS:
        raise _too_large(path, _CELLS_LIMIT)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) if row else row for row in rows)
    return text.getvalue().splitlines(keepends=True)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        # A spreadsheet's times are fractions of a day, and may fall just short.
        rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return str(rounded).removesuffix(" 00:00:00")
    if isinstance(value, time):
        return _text_of_time(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value * (100 if cell.number_format.endswith('0%') else 1):.15g}"
    return " ".join(str(value).split())


def _text_of_time(value: time) -> str:
    seconds = value.hour * 3600 + value.minute * 60 + round(value.second + value.microsecond / 1e6)
    return str(timedelta(seconds=seconds)) if seconds < 86400 else "24:00:00"

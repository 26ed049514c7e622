"""Open an input file as lines of text, handling gzip, encodings and size limits."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from stubble.core.errors import FileError

MAX_FILE_BYTES = 1 << 30
MAX_LINES = 20_000_100
MAX_LINE_CHARACTERS = 100_000
_LONG_LINE = f"a line may have at most {MAX_LINE_CHARACTERS:,} characters"
_CHUNK_BYTES = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
FALLBACK_ENCODING = "Windows-1252"


class UnknownFormat(FileError):
    """A file of a kind that Stubble does not read. An import of a folder skips it."""


class Text(Protocol):
    """A text file, or a worksheet as if it had been saved as one."""

    path: Path
    encoding: str
    line_count: int

    def lines(self, damage_allowed: bool = False) -> Iterator[str]:
        """Yield the lines of text. A damaged one is an error, unless `damage_allowed`."""


def is_damaged(line: str) -> bool:
    """Tell whether a line has a NUL, or bytes that could not be decoded."""
    return "\0" in line or "\ufffd" in line


class TextFile:
    """A text file, perhaps gzipped, whose size has been checked and encoding detected.

    `may_be_json` is for a file that may be one long line, and so is not read by `lines`.
    """

    def __init__(
        self, path: Path, max_bytes: int = MAX_FILE_BYTES, may_be_json: bool = False
    ) -> None:
        self.path = path
        self._may_be_json = may_be_json
        self.line_count = 0
        try:
            self.encoding = self._check_and_find_encoding(max_bytes)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise FileError(path, None, "the gzip file is damaged or cut short") from error
        except OSError as error:
            raise FileError(path, None, (error.strerror or str(error)).lower()) from error

    def lines(self, damage_allowed: bool = False) -> Iterator[str]:
        """Yield the file's decoded lines. A damaged one is an error, unless `damage_allowed`."""
        with io.TextIOWrapper(self.open(), self.encoding, errors="replace") as file:
            number = 0
            while line := file.readline(MAX_LINE_CHARACTERS):
                number += 1
                if len(line) == MAX_LINE_CHARACTERS:
                    raise FileError(self.path, number, _LONG_LINE)
                if not damage_allowed and is_damaged(line):
                    cause = "this is not readable text; save the file in UTF-8"
                    raise FileError(self.path, number, cause)
                yield line.removesuffix("\x1a")  # DOS's end-of-file mark

    def open(self) -> BinaryIO:
        """Open the file's bytes, unzipping them if it is gzipped."""
        with self.path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
        return cast(BinaryIO, gzip.open(self.path) if zipped else self.path.open("rb"))

    def _check_and_find_encoding(self, max_bytes: int) -> str:
        if self.path.exists() and not self.path.is_file():
            raise FileError(self.path, None, "this is not an ordinary file")
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        has_utf8 = has_other = False
        size, size_on_disk = 0, self.path.stat().st_size
        with self.open() as file:
            head = chunk = file.read(_CHUNK_BYTES)
            if head.startswith(_WORKBOOKS):
                cause = "this is an old .xls workbook or a zip file; save it as CSV or .xlsx"
                raise UnknownFormat(self.path, None, cause)
            while chunk:
                size += len(chunk)
                if max(size, size_on_disk) > max_bytes:
                    cause = f"it holds more than the limit of {max_bytes >> 20:,} MiB"
                    raise FileError(self.path, None, cause)
                ends = chunk.count(b"\n") or chunk.count(b"\r")
                if not ends and len(chunk) == _CHUNK_BYTES and not self._may_be_json:
                    raise FileError(self.path, self.line_count + 1, _LONG_LINE)
                self.line_count += ends
                if self.line_count > MAX_LINES:
                    raise FileError(self.path, None, "a file may have at most 20,000,000 rows")
                following = file.read(_CHUNK_BYTES)
                if not (text := decoder.decode(chunk, final=not following)).isascii():
                    has_other |= "\ufffd" in text
                    has_utf8 |= not text.replace("\ufffd", "").isascii()
                chunk = following
        for bom, encoding in _BYTE_ORDER_MARKS:
            if head.startswith(bom):
                return encoding
        # UTF-16 with no mark: every other byte of ordinary text is zero.
        for zeros, encoding in ((head[1:200:2], "utf-16-le"), (head[0:200:2], "utf-16-be")):
            if zeros.count(0) > len(zeros) / 2:
                return encoding
        # With both, it is damaged UTF-8, and `lines` says where.
        return FALLBACK_ENCODING if has_other and not has_utf8 else "utf-8"

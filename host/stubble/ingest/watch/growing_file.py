"""The bytes of a text file that another program is appending to."""

import io
import os
import re
import sys
import zlib
from pathlib import Path
from typing import BinaryIO

from stubble.core.errors import FileError
from stubble.core.text_file import MAX_LINE_CHARACTERS, TextFile
from stubble.ingest.watch.position import Position

# New lines are taken in steps of this size, which bounds memory and the time under the lock.
STEP_BYTES = 4 << 20
_END_BYTES = 4096
_BLOCK_BYTES = 1 << 16
_MOST_CONTEXT_BYTES = 64 << 20
# Gzip, zip, old Excel, TOB1, and the byte-order marks of UTF-16 and UTF-32
_NOT_LINES = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b'"TOB', b"\xff\xfe", b"\xfe\xff")
_TOA5 = re.compile(rb'^(\xef\xbb\xbf)?"?TOA5"?[,;\t]', re.MULTILINE)
_TOA5_HEADER_LINES = 4


class Excerpt(TextFile):
    """Some lines of a file, held in memory, which read as if they were all of it."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._content = content
        super().__init__(path, max_bytes=sys.maxsize)

    def open(self) -> BinaryIO:
        """Open the bytes of these lines."""
        return io.BytesIO(self._content)


class GrowingFile:
    """An open file, as far as it had been written when it was opened."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self._file = file
        self.stat = os.fstat(file.fileno())
        self.size = self.stat.st_size
        self._head = self.read(0, _END_BYTES)

    @property
    def is_plain_text(self) -> bool:
        """Whether a line of the file can be found, and read, without those before it."""
        head = self._head
        has_old_line_ends = b"\n" not in head and b"\r" in head.rstrip(b"\r")
        return not (head.startswith(_NOT_LINES) or b"\0" in head[:16] or has_old_line_ends)

    @property
    def is_toa5(self) -> bool:
        """Whether the file begins as Campbell's TOA5 does."""
        return bool(_TOA5.match(self._head))

    def read(self, start: int, end: int) -> bytes:
        """Read the bytes from one offset up to another."""
        self._file.seek(start)
        return self._file.read(max(0, min(end, self.size) - start))

    def ends_crc(self, offset: int) -> int:
        """Give the checksum of the first few bytes, and of the last few before an offset."""
        last = self.read(max(0, offset - _END_BYTES), offset)
        return zlib.crc32(self._head[:offset] + last)

    def continues(self, position: Position, thoroughly: bool) -> bool:
        """Tell whether the file still begins with what was read: by its ends, or by every byte."""
        offset = position.offset
        if offset > self.size or self.ends_crc(offset) != position.ends_crc:
            return False
        if not thoroughly:
            return True
        crc = 0
        for start in range(0, offset, STEP_BYTES):
            crc = zlib.crc32(self.read(start, min(start + STEP_BYTES, offset)), crc)
        return crc == position.crc

    def new_lines(self, position: Position) -> tuple[bytes, bool]:
        """Read a step of whole lines from a position, and tell whether more may follow.

        The lines stop short of a second TOA5 header.
        """
        step = self.read(position.offset, position.offset + STEP_BYTES)
        lines = step[: step.rfind(b"\n") + 1]
        if not lines and len(step) > MAX_LINE_CHARACTERS:
            cause = f"a line may have at most {MAX_LINE_CHARACTERS:,} characters"
            raise FileError(self.path, position.lines + 1, cause)
        if self.is_toa5 and b"TOA5" in lines and (header := _TOA5.search(lines, 4)):
            return lines[: header.start()], True
        return lines, len(step) == STEP_BYTES

    def header(self, position: Position) -> bytes:
        """Read the lines above the first record."""
        self._file.seek(position.header_offset)
        return b"".join(self._file.readline() for _ in range(position.header_lines or 0))

    def lines_before(self, end: int, count: int, floor: int) -> tuple[bytes, bool]:
        """Read some whole lines before an offset, and tell whether no more are to be had.

        None is from before the offset `floor`.
        """
        blocks, found, start = [], 0, end
        while start > floor and found <= count and end - start < _MOST_CONTEXT_BYTES:
            start, stop = max(floor, start - _BLOCK_BYTES), start
            blocks.append(self.read(start, stop))
            found += blocks[-1].count(b"\n")
        content = b"".join(reversed(blocks))
        if found <= count:
            return content if start == floor else content.partition(b"\n")[2], True
        return content.split(b"\n", found - count)[-1], False


def begins_with_header(lines: bytes) -> bool:
    """Tell whether lines begin with a TOA5 header."""
    return bool(_TOA5.match(lines))


def has_no_records(lines: bytes) -> bool:
    """Tell whether lines are blank, or no more than a TOA5 header."""
    is_header = begins_with_header(lines) and lines.count(b"\n") <= _TOA5_HEADER_LINES
    return is_header or not lines.strip()

"""The backup file: a zip of a manifest, the folder's files, the metadata and the series.

Whatever is read from one is checked, since it may be damaged or made to do harm.
"""

import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from stubble.core.errors import FileError, quoted
from stubble.core.plurals import counted
from stubble.store import SQLITE_FILE, catalog
from stubble.store.base import EARLIEST_S, INTERNAL, KEY_COLUMNS, LATEST_S, Metadata, Points
from stubble_protocol.layout import parse_layout
from stubble_protocol.record import SEQUENCE_LIMIT

FORMAT = 1
MANIFEST, METADATA, SERIES, FILES = "stubble-backup.json", "notes.jsonl", "series.bin", "files/"
SAFETY_FOLDER = "backups"
# Far above 10,000 stations' needs.
MAX_METADATA, MAX_METADATA_BYTES, MAX_LINE_BYTES = 1_000_000, 1 << 28, 1 << 24
_BLOCK_VALUES = 1 << 22
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,199}")
_NOT_FIELDS = {"station", "time", *KEY_COLUMNS}
_NAME_IN_ZIP_AT = 30
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError),
    *(ValueError, LookupError, TypeError, AttributeError),
)


@dataclass(frozen=True)
class Contents:
    """The numbers of files, metadata entries and rows in a backup."""

    files: int
    metadata: int
    rows: int

    def __str__(self) -> str:
        entries = counted(self.metadata, "metadata entry", "metadata entries")
        return f"{counted(self.rows, 'row')}, {entries} and {counted(self.files, 'file')}"


def is_backup(path: Path) -> bool:
    """Tell from its first bytes whether a file is a Stubble backup."""
    with path.open("rb") as file:
        head = file.read(_NAME_IN_ZIP_AT + len(MANIFEST))
    return head.startswith(b"PK") and head.endswith(MANIFEST.encode())


def includes(name: str) -> bool:
    """Tell whether a backup includes this path within a network folder.

    It leaves out the SQLite store, the safety backups, and hidden files such as locks.
    """
    parts = name.split("/")
    own = parts[0].lower() == SAFETY_FOLDER or parts[0].lower().startswith(SQLITE_FILE)
    return not own and all(part and part[0] != "." and "\\" not in part for part in parts)


def write_metadata(out: IO[bytes], entry: Metadata) -> None:
    """Write one metadata entry to a backup, as a line of JSON."""
    out.write(json.dumps([entry.kind, entry.key, entry.value]).encode() + b"\n")


def write_points(out: IO[bytes], block: Points) -> None:
    """Write a block of rows to a backup: a line of JSON, then columns of little-endian doubles."""
    columns = np.array([block.time_s, block.sequence, *block.fields.values()], "<f8")
    step = _BLOCK_VALUES // len(columns)
    for at in range(0, columns.shape[1], step):
        part = columns[:, at : at + step]
        head = [block.table, block.station, block.source, list(block.fields), part.shape[1]]
        out.write(json.dumps(head).encode() + b"\n" + part.tobytes())


class Archive:
    """An open backup file, whose contents are checked as they are read."""

    def __init__(self, path: Path, opened: zipfile.ZipFile) -> None:
        self.path = path
        self._zip = opened
        members = opened.infolist()
        with self.reporting_damage():
            usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            _require(all(one.compress_type in usual for one in members), "its compression")
            _require(sum(one.compress_size for one in members) <= path.stat().st_size, "its sizes")
            (manifest,) = islice(self._lines(MANIFEST), 1)
            found = manifest["format"]
            if found != FORMAT:
                cause = f"it has format {quoted(str(found))}; this Stubble reads format {FORMAT}"
                raise FileError(path, None, cause)
            self.files = {
                one.filename.removeprefix(FILES): one
                for one in members
                if one.filename not in (MANIFEST, METADATA, SERIES)
            }
            for name, one in self.files.items():
                is_allowed = one.filename == FILES + name and includes(name)
                _require(is_allowed, f"the path {quoted(name)}")
            # A zip's list of members has no checksum of its own.
            _require(len(self.files) == manifest["files"], "its list of files")

    def open(self, name: str) -> IO[bytes]:
        """Open one of the network's files in the backup, for reading."""
        return self._zip.open(self.files[name])

    def _read_metadata(self) -> list[Metadata]:
        metadata: list[Metadata] = []
        with self.reporting_damage():
            size = self._zip.getinfo(METADATA).file_size
            _require(size <= MAX_METADATA_BYTES, "the size of its metadata")
            for kind, key, value in self._lines(METADATA):
                _require(_is_text(kind) and _is_text(key) and kind != INTERNAL, "a metadata key")
                _require(len(metadata) < MAX_METADATA, "the number of metadata entries")
                _check_metadata(entry := Metadata(kind, key, value))
                metadata.append(entry)
        return metadata

    def points(self) -> Iterator[Points]:
        """Read and check the backup's rows, one block at a time."""
        with self.reporting_damage(), self._zip.open(SERIES) as series:
            while line := series.readline(MAX_LINE_BYTES):
                yield _read_points(series, *json.loads(line))

    def verify(self) -> tuple[list[Metadata], Contents]:
        """Read and check all the backup's metadata and rows, and return the metadata and counts."""
        metadata, rows = self._read_metadata(), sum(len(block.time_s) for block in self.points())
        return metadata, Contents(len(self.files), len(metadata), rows)

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        """Turn any failure to read the backup in the block into a FileError that it is damaged."""
        try:
            yield
        except _DAMAGE as error:
            where = f" ({error})" if isinstance(error, _FailedCheck) else ""
            raise FileError(self.path, None, f"this backup is damaged{where}") from error

    def _lines(self, name: str) -> Iterator[Any]:
        with self._zip.open(name) as member:
            while line := member.readline(MAX_LINE_BYTES):
                yield json.loads(line)


@contextmanager
def opened_archive(path: Path) -> Iterator[Archive]:
    """Open a backup file for a `with` block, checking its manifest and list of files."""
    if not is_backup(path):
        raise FileError(path, None, "this is not a file that `stubble backup` wrote")
    try:
        opened = zipfile.ZipFile(path)
    except (*_DAMAGE, OSError):
        raise FileError(path, None, "this backup is damaged, or cut short") from None
    with opened:
        yield Archive(path, opened)


class _FailedCheck(ValueError):
    """A check of a backup failed. The message names the part that was checked."""


def _require(holds: object, what: str) -> None:
    if not holds:
        raise _FailedCheck(what)


def _is_text(name: object) -> bool:
    return isinstance(name, str) and 0 < len(name.encode()) <= 10_000


def _check_metadata(entry: Metadata) -> None:
    """Check the kinds of metadata that every command, or the ingest, relies on."""
    if entry.kind == catalog.LAYOUT:
        parse_layout(entry.value.encode())
    elif entry.kind == catalog.ACK_WATERMARK:
        counts = [entry.value[name] for name in catalog.NO_WATERMARK]
        is_valid = all(type(one) is int and 0 <= one < SEQUENCE_LIMIT for one in counts)
        _require(is_valid and entry.key.count("/") == 2, "an ack watermark")
    elif entry.kind == catalog.SOURCE:
        numbers = [entry.value[name] for name in ("order", "first_seen_s", "simulated")]
        _require(all(isinstance(one, int) and 0 <= one < LATEST_S for one in numbers), "a source")


def _read_points(
    series: IO[bytes], table: str, station: str, source: str, fields: list[str], rows: int
) -> Points:
    is_taken = table.lower() == "notes" or table.lower().startswith("sqlite")
    _require(all(map(_NAME.fullmatch, [table, *fields])) and not is_taken, "a name")
    distinct = {name.lower() for name in fields} - _NOT_FIELDS
    _require(0 < len(distinct) == len(fields), "a column's name")
    _require(_is_text(station) and _is_text(source), "a station or source")
    _require(0 < (count := rows * (len(fields) + 2)) <= _BLOCK_VALUES, "the size of a block")
    values = np.frombuffer(series.read(8 * count), "<f8").reshape(-1, rows)
    _require(values.size == count and not np.isinf(values).any(), "a value")
    time_s, sequence, *columns = values
    _require(not np.isnan(columns).all(axis=0).any(), "an empty row")
    _require(((time_s >= EARLIEST_S) & (time_s <= LATEST_S)).all(), "a time")
    _require(((sequence >= 0) & (sequence < SEQUENCE_LIMIT)).all(), "a sequence number")
    keys = time_s.astype(np.int64), sequence.astype(np.int64)
    return Points(table, station, source, *keys, dict(zip(fields, columns, strict=True)))

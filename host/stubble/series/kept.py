"""Keep derived arrays in the network's folder, each under a name and the key of its inputs.

They are blobs in one SQLite file. Nothing relies on that file: an entry that is absent, damaged or
under another key is worked out again, and if the file cannot be written, entries stay in memory.
"""

import hashlib
import json
import sqlite3
import threading
import weakref
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from filelock import FileLock
from numpy.typing import NDArray

import stubble_protocol
from stubble.core.errors import Warn, ignore_warning

FOLDER = ".cache"
_FILE = "kept-1.sqlite"  # The number is the version of the format.
_BUSY_TIMEOUT_S = 60
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
# All that the read path can import.
_PACKAGES = ("core", "science", "store", "network", "series")

Arrays = dict[str, NDArray[Any]]


class Entry(NamedTuple):
    """What is kept under one name: its key, and its content as `encode` gave it."""

    key: str
    content: bytes


class Kept:
    """A network's kept entries. Threads and processes may share them."""

    def __init__(self, network_folder: Path, warn: Warn = ignore_warning) -> None:
        self._path, self._warn = network_folder / FOLDER / _FILE, warn
        self._unwritten: dict[str, Entry | None] = {}
        self._lock = threading.RLock()
        self._db: sqlite3.Connection | None = None

    def get(self, name: str) -> Entry | None:
        """Read an entry, or give None if it is absent or damaged."""
        if name in self._unwritten:
            return self._unwritten[name]
        with self._connection() as db:
            query = "SELECT key, content, crc FROM entries WHERE name = ?"
            for key, content, crc in db.execute(query, (name,)).fetchall() if db else ():
                if isinstance(content, bytes) and crc == _crc(name, Entry(key, content)):
                    return Entry(key, content)
        return None

    def put(self, entries: Mapping[str, Entry | None]) -> None:
        """Write entries together. None removes one."""
        with self._connection() as db:
            if db:
                with db:
                    db.executemany("DELETE FROM entries WHERE name = ?", zip(entries))
                    rows = [(name, *one, _crc(name, one)) for name, one in entries.items() if one]
                    db.executemany("INSERT INTO entries VALUES (?, ?, ?, ?)", rows)
                self._unwritten = {
                    at: one for at, one in self._unwritten.items() if at not in entries
                }
                return
        if not self._unwritten:
            self._warn(
                f"{self._path} could not be written, so this work will have to be done again."
            )
        self._unwritten.update(entries)

    def find(self, name: str, key: str) -> bytes | None:
        """Read an entry's content, or give None unless it is kept under this key."""
        entry = self.get(name)
        return entry.content if entry and entry.key == key else None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for other processes' long work, so that the same work is not done twice."""
        with ExitStack() as stack:
            with suppress(OSError):
                stack.enter_context(FileLock(self._path.with_suffix(".lock")))
            yield

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection | None]:
        """Give the open file, or None. An error ends the block quietly, and damage is cleared."""
        with self._lock:
            if not self._db:
                self._db = self._open() or self._open()  # The first try clears any damage.
            try:
                yield self._db
            except (sqlite3.Error, UnicodeError) as error:
                self._clear_if_damaged(error)

    def _open(self) -> sqlite3.Connection | None:
        try:
            self._path.parent.mkdir(exist_ok=True)
            for path in self._path.parent.glob("*.npz"):  # what earlier releases kept
                path.unlink(missing_ok=True)
            db = sqlite3.connect(self._path, _BUSY_TIMEOUT_S, check_same_thread=False)
            weakref.finalize(self, db.close)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = OFF")  # Each entry is checked when it is read.
            db.execute("CREATE TABLE IF NOT EXISTS entries (name PRIMARY KEY, key, content, crc)")
        except (sqlite3.Error, OSError, UnicodeError) as error:
            self._clear_if_damaged(error)
            return None
        return db

    def _clear_if_damaged(self, error: Exception) -> None:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in _DAMAGED and not isinstance(error, OSError):
            self._db = None
            for path in self._path.parent.glob(f"{_FILE}*"):
                with suppress(OSError):
                    path.unlink()


def encode(arrays: Arrays) -> bytes:
    """Pack arrays of numbers into bytes. Equal arrays give equal bytes."""
    head = json.dumps([(name, one.dtype.str, one.shape) for name, one in arrays.items()]).encode()
    parts = [head + b"\n", *(one.tobytes() for one in arrays.values())]
    return b"".join(piece for part in parts for piece in (part, bytes(-len(part) % 8)))


def decode(content: bytes) -> Arrays:
    """Unpack what `encode` gave, as arrays that cannot be changed."""
    arrays, at = {}, content.index(b"\n") + 1
    for name, kind, shape in json.loads(content[:at]):
        arrays[name] = one = np.ndarray(shape, kind, content, at := at + -at % 8)
        at += one.nbytes
    return arrays


def digest(*inputs: object) -> str:
    """Make a key from bytes, and from values whose `repr` says all of them."""
    hashed = hashlib.sha256()
    for one in inputs:
        hashed.update(one if isinstance(one, bytes) else repr(one).encode())
    return hashed.hexdigest()[:24]


@cache
def code_version(*later_packages: str) -> str:
    """Hash the code that derived data comes from, with the versions of its libraries."""
    folders = [Path(__file__).parents[1] / name for name in (*_PACKAGES, *later_packages)]
    folders.append(Path(stubble_protocol.__file__).parent)
    sources = (path.read_bytes() for one in folders for path in sorted(one.rglob("*.py")))
    return digest(np.__version__, pd.__version__, *sources)


def _crc(name: str, entry: Entry) -> int:
    return zlib.crc32(entry.content, zlib.crc32(f"{name} {entry.key}".encode()))

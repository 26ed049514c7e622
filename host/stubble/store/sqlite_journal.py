"""The journal of changes in SQLite, which is written in each write's own transaction.

Writes are numbered. Each span holds the number of the last write that touched it. Each writer, a
connection, holds the number of its last write and the data version that it left.
"""

import secrets
import sqlite3
from typing import NamedTuple

from stubble.store.base import EVERYTHING, Changes, Span, merged

# Names that start so are not taken for series, by a Stubble that has no journal either.
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS sqlitejournal1_spans (station TEXT, first_s INTEGER,"
    " last_s INTEGER, serial INTEGER, PRIMARY KEY (station, first_s, last_s)) WITHOUT ROWID",
    "CREATE INDEX IF NOT EXISTS sqlitejournal1_by_serial ON sqlitejournal1_spans (serial)",
    "CREATE TABLE IF NOT EXISTS sqlitejournal1_writers"
    " (serial INTEGER PRIMARY KEY, writer TEXT UNIQUE, version TEXT)",
)
_ADD_WRITE = "INSERT OR REPLACE INTO sqlitejournal1_writers VALUES (?, ?, ?)"


class _Write(NamedTuple):
    serial: int
    writer: str
    version: str


class SqliteJournal:
    """The journal of one SQLite file. Call each method inside a transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._own = _Write(0, "", "")

    def add(self, spans: list[Span], before: str, after: str) -> None:
        """Journal a write, given the data version before and after it."""
        for statement in _SCHEMA:
            self._db.execute(statement)
        head, is_journalled = self._head(before)
        if EVERYTHING in spans or not is_journalled:
            # No earlier cursor is honoured once its writer is forgotten.
            self._db.execute("DELETE FROM sqlitejournal1_spans")
            self._db.execute("DELETE FROM sqlitejournal1_writers")
        if EVERYTHING not in spans and not is_journalled:
            self._db.execute(_ADD_WRITE, head)
        # If the file no longer has this writer's last write, its numbers must not be used again.
        is_intact = self._last_serial(self._own.writer) == self._own.serial
        writer = self._own.writer if is_intact else secrets.token_hex(8)
        self._own = own = _Write(head.serial + 1, writer, after)
        self._db.execute(_ADD_WRITE, own)
        self._db.executemany(
            "INSERT OR REPLACE INTO sqlitejournal1_spans VALUES (?, ?, ?, ?)",
            [(*span, own.serial) for span in spans],
        )

    def changes(self, cursor: str | None, version: str) -> Changes:
        """List the spans written since a cursor, given the store's data version."""
        head, is_journalled = self._head(version)
        if cursor == (now := f"{head.writer} {head.serial}"):
            return Changes([], now)
        writer, _, serial = (cursor or "").partition(" ")
        last = self._last_serial(writer) if is_journalled else None
        # Another store, or an older copy of this one, lacks the write that the cursor names.
        if last is None or not (serial.isdecimal() and len(serial) < 19 and int(serial) <= last):
            return Changes([EVERYTHING], now)
        query = "SELECT station, first_s, last_s FROM sqlitejournal1_spans WHERE serial > ?"
        return Changes(merged(Span(*row) for row in self._db.execute(query, [int(serial)])), now)

    def _head(self, version: str) -> tuple[_Write, bool]:
        """Give the write that left this data version, and whether the journal has it.

        It has not if a Stubble with no journal wrote last. The version then names the writer.
        """
        exists = "SELECT 1 FROM sqlite_master WHERE name = 'sqlitejournal1_writers'"
        newest = "SELECT * FROM sqlitejournal1_writers ORDER BY serial DESC LIMIT 1"
        row = self._db.execute(exists).fetchone() and self._db.execute(newest).fetchone()
        if row and (head := _Write(*row)).version == version:
            return head, True
        return _Write(0, version, version), False

    def _last_serial(self, writer: str) -> int | None:
        query = "SELECT serial FROM sqlitejournal1_writers WHERE writer = ?"
        row = self._db.execute(query, [writer]).fetchone()
        return int(row[0]) if row else None

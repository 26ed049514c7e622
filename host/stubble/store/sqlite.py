"""The embedded store: one SQL table for each series table, and a column for each field."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stubble.core.errors import StoreError
from stubble.store import base
from stubble.store.base import (
    EARLIEST_S,
    KEY_COLUMNS,
    LATEST_S,
    Changes,
    Metadata,
    Points,
    Span,
    Store,
    tidy,
)
from stubble.store.sqlite_journal import SqliteJournal

_BUSY_TIMEOUT_S = 60
_ROWS_PER_PAGE = 100_000
_VALUES_PER_STATEMENT = 950


class SqliteStore(Store):
    """The store in one SQLite file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._translating_errors():
            self._db = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None)
            self._db.execute("PRAGMA journal_mode = WAL")
            # Anything less can lose a commit, already acknowledged, in a power cut.
            self._db.execute("PRAGMA synchronous = FULL")
            self._db.execute(
                "CREATE TABLE IF NOT EXISTS notes"
                " (kind TEXT, key TEXT, value TEXT, PRIMARY KEY (kind, key)) WITHOUT ROWID"
            )
        self._inode = self._current_inode()
        self._journal = SqliteJournal(self._db)

    def changes(self, cursor: str | None) -> Changes:
        """List the spans that have changed since a cursor was given."""
        with self._translating_errors(), self._db:
            self._db.execute("BEGIN")
            return self._journal.changes(cursor, self._series_version())

    def next_time_s(self, table: str, station: str, from_s: int) -> int | None:
        """Find the time of a station's first row at or after `from_s`, from any source."""
        query = f"SELECT min(time_s) FROM {_quote(table)} WHERE station = ? AND time_s >= ?"
        return self._column(query, station, int(from_s))[0] if self.fields(table) else None

    def _write(
        self, points: Iterable[Points], metadata: Sequence[Metadata], spans: list[Span] | None
    ) -> None:
        with self._transaction():
            before = self._series_version()
            self._add(points, metadata)
            if spans is not None:
                self._journal.add(spans, before, self._series_version())

    def _replace(self, points: Iterable[Points], metadata: Sequence[Metadata]) -> None:
        with self._transaction():
            for table in self.tables():
                self._db.execute(f"DROP TABLE {_quote(table)}")
            self._db.execute("DELETE FROM notes WHERE kind != ?", (base.INTERNAL,))
            self._add(points, metadata)
            after = self._series_version()
            self._journal.add([base.EVERYTHING], after, after)

    def _move_rows(self, station: str, new_id: str) -> None:
        with self._transaction():
            for table in map(_quote, self.tables()):
                query = f"UPDATE OR REPLACE {table} SET station = ? WHERE station = ?"
                self._db.execute(query, (new_id, station))

    def _series_version(self) -> str:
        parts = self.metadata(base.INTERNAL)
        return "/".join(parts.get(key, "") for key in base.SERIES_PARTS)

    def _read(
        self, table: str, station: str, first_s: int, last_s: int, fields: Sequence[str] | None
    ) -> pd.DataFrame:
        with self._translating_errors():
            held = [name for name in self.fields(table) if fields is None or name in fields]
            if not held:
                return pd.DataFrame()
            names = [_quote(name) for name in held]
            found = self._db.execute(
                f"SELECT time_s, source, sequence, {', '.join(names)} FROM {_quote(table)}"
                " WHERE station = ? AND time_s BETWEEN ? AND ?"
                f" AND COALESCE({', '.join(names)}, NULL) IS NOT NULL ORDER BY time_s, sequence",
                (station, first_s, last_s),
            )
            # A list of rows would take a third longer. NULL becomes NaN.
            types = [*zip(KEY_COLUMNS, ("i8", "O", "i8"), strict=True), *((n, "f8") for n in held)]
            rows = np.fromiter(found, types)
        columns = {name: pd.Series(rows[name], dtype=kind) for name, kind in types}
        return pd.DataFrame(columns, copy=False)

    def pages(self, table: str, station: str) -> Iterator[pd.DataFrame]:
        """Read all of a station's rows from a table, one page at a time."""
        query = (
            f"SELECT time_s FROM {_quote(table)} WHERE station = ? AND time_s >= ?"
            f" ORDER BY time_s LIMIT 1 OFFSET {_ROWS_PER_PAGE}"
        )
        first_s = EARLIEST_S
        while first_s <= LATEST_S:
            last_s = (self._column(query, station, first_s) or [LATEST_S])[0]
            if len(page := self.read(table, station, first_s, last_s)):
                yield page
            first_s = last_s + 1

    def latest(
        self, table: str, last_s: int, in_use: base.SourceFilter, first_s: int = EARLIEST_S
    ) -> pd.DataFrame:
        """Read each station's newest row from the sources in use, from `first_s` to `last_s`."""
        rows = {}
        with self._translating_errors():
            columns = [*KEY_COLUMNS, *self.fields(table)]
            query = (
                f"SELECT {', '.join(map(_quote, columns))} FROM {_quote(table)}"
                " WHERE station = ? AND time_s BETWEEN ? AND ? ORDER BY time_s DESC, sequence DESC"
            )
            for station in self.stations(table):
                with closing(self._db.execute(query, (station, first_s, last_s))) as newest_first:
                    for source, of_source in groupby(newest_first, itemgetter(1)):
                        if source in in_use([source]):
                            rows[station] = next(of_source)
                            break
        return tidy(pd.DataFrame(list(rows.values()), list(rows), columns), None)

    def tables(self) -> list[str]:
        """List the SQL tables that hold series."""
        return self._column(
            "SELECT name FROM sqlite_master"
            " WHERE type = 'table' AND name != 'notes' AND name NOT LIKE 'sqlite%' ORDER BY name"
        )

    def fields(self, table: str) -> list[str]:
        """List the columns of a table that hold fields."""
        return self._column("SELECT name FROM pragma_table_info(?) WHERE pk = 0", table)

    def stations(self, table: str) -> list[str]:
        """List the ids, in lower case, of the stations that have rows in a table."""
        # Step from each station to the next through the index: DISTINCT would read every row.
        query = f"SELECT station FROM {_quote(table)} WHERE station > ? ORDER BY station LIMIT 1"
        found = [""]
        if table in self.tables():
            while following := self._column(query, found[-1]):
                found += following
        return [station.lower() for station in found[1:]]

    def metadata_kinds(self) -> list[str]:
        """List the kinds of metadata stored."""
        return self._column("SELECT DISTINCT kind FROM notes")

    def metadata(self, kind: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
        """Read the metadata of one kind, by key: all of it, or those of `keys` that exist."""
        query = "SELECT key, value FROM notes WHERE kind = ?"
        given = [kind]
        if keys is not None:
            query += " AND key IN (SELECT value FROM json_each(?))"
            given.append(json.dumps(list(keys)))
        with self._translating_errors():
            return {key: json.loads(value) for key, value in self._db.execute(query, given)}

    def metadata_count(self, kind: str) -> int:
        """Count the metadata entries of one kind."""
        return int(self._column("SELECT count(*) FROM notes WHERE kind = ?", kind)[0])

    def close(self) -> None:
        """Close the SQLite file."""
        self._db.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._translating_errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            # SQLite would go on writing to a file that nobody can open again.
            if self._current_inode() != self._inode:
                raise StoreError(f"{self._path} was moved or deleted while it was open")
            yield

    def _current_inode(self) -> int | None:
        return self._path.stat().st_ino if self._path.exists() else None

    def _add(self, points: Iterable[Points], metadata: Sequence[Metadata]) -> None:
        prepared = set()
        for block in points:
            if (shape := (block.table, *block.fields)) not in prepared:
                self._ensure_columns(block)
                prepared.add(shape)
            self._insert(block)
        self._db.executemany(
            "INSERT OR REPLACE INTO notes VALUES (?, ?, ?)",
            [(entry.kind, entry.key, json.dumps(entry.value)) for entry in metadata],
        )

    def _ensure_columns(self, block: Points) -> None:
        table = _quote(block.table)
        self._db.execute(
            f"CREATE TABLE IF NOT EXISTS {table}"
            " (station TEXT COLLATE NOCASE, time_s INTEGER, sequence INTEGER, source TEXT,"
            " PRIMARY KEY (station, time_s, sequence, source)) WITHOUT ROWID"
        )
        held = self.fields(block.table)
        for field in block.fields:
            if field not in held:
                self._db.execute(f"ALTER TABLE {table} ADD COLUMN {_quote(field)} REAL")

    def _insert(self, block: Points) -> None:
        names = ["station", "source", "time_s", "sequence", *map(_quote, block.fields)]
        # SQLite stores NaN as NULL.
        columns = [
            column.tolist() for column in (block.time_s, block.sequence, *block.fields.values())
        ]
        # Many rows a statement take little over half the time of `executemany`.
        values = list(chain.from_iterable(zip(*columns, strict=True)))
        step = len(columns) * max(1, _VALUES_PER_STATEMENT // len(columns))
        row = f"({', '.join('?' * len(columns))})"
        insert = f"INSERT OR IGNORE INTO {_quote(block.table)} ({', '.join(names)}) SELECT ?, ?, *"
        for at in range(0, len(values), step):
            some = values[at : at + step]
            rows = ", ".join([row] * (len(some) // len(columns)))
            self._db.execute(f"{insert} FROM (VALUES {rows})", [block.station, block.source, *some])

    def _column(self, query: str, *given: object) -> list[Any]:
        with self._translating_errors():
            return [value for (value,) in self._db.execute(query, given)]

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            # SQLITE_ERROR means a fault in the request itself, such as too many columns.
            is_bad_request = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
            raise (base.Refused if is_bad_request else StoreError)(
                f"{self._path}: {error}"
            ) from error


def _quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

"""The interface that every store implements, and the types that pass through it."""

import json
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.errors import StoreError
from stubble_protocol.days import DAY_S

KEY_COLUMNS = ("time_s", "source", "sequence")
# Before and after any date that Stubble takes, and within InfluxDB's range.
EARLIEST_S, LATEST_S = -9_000_000_000, 9_000_000_000

# The kind of metadata in which the store describes itself, and its keys.
INTERNAL = "store"
EDITED, LOGGED, RESTORE_ID, RESTORING = "edited", "logged", "epoch", "restoring"
ALERTED = "alerted"
# The parts of the data version that change with stored rows and overrides.
SERIES_PARTS = (EDITED, LOGGED, RESTORE_ID)
# Rows further apart than this are in different spans, so that a stray date makes no wide one.
_GAP_DAYS = 30
# InfluxDB takes 64 kB of text in a field.
_SPANS_JSON_LIMIT = 16_000

# Given the names of some sources, it gives those that are in use.
SourceFilter = Callable[[Collection[str]], Container[str]]


class Refused(StoreError):
    """The store is working, but rejects this request and would reject it again."""


class DataVersion(NamedTuple):
    """The version of a network's data, which tells every cache when it is stale.

    It has a part for each way that a network can change. A part is compared for equality alone, and
    changes whichever process makes the change. `Store.version` gives the first four, and
    `stubble.series.version.data_version` gives all.
    """

    edited: str  # an import, an override, a new or withdrawn source, or a restore
    logged: str  # any logger's records, or a restore
    epoch: str  # the restore id, which only a restore changes
    alerted: str  # the alerts, which no model reads
    files: tuple[object, ...] = ()  # the settings, lists and data files of the network's folder
    # The ack watermarks that were asked for, by key. Each changes with its own logger's records.
    watermarks: Mapping[str, Any] = {}

    @property
    def stored_series(self) -> object:
        """The parts of the version that change with any stored row or override."""
        return self.edited, self.logged, self.epoch

    @property
    def changed_by_people(self) -> object:
        """The parts of the version that change with people's edits, not with loggers' reports."""
        return self.edited, self.files


@dataclass(frozen=True)
class Points:
    """A block of one station's rows from one source, such as a logger's log or an import.

    A row is identified by table, station, source, time and sequence number, so writing it again
    changes nothing. A field is created when it is first written. NaN is missing, and each row needs
    a field that is not. A station matches in any letter case.
    """

    table: str
    station: str
    source: str
    time_s: Ints
    sequence: Ints
    fields: dict[str, Floats]


@dataclass(frozen=True)
class Metadata:
    """A small JSON value kept beside the series, such as a record layout.

    Writing one replaces any of the same kind and key.
    """

    kind: str
    key: str
    value: Any


class Span(NamedTuple):
    """A station's rows of every table, from `first_s` to `last_s` inclusive."""

    station: str  # in lower case; "" means every station
    first_s: int
    last_s: int


EVERYTHING = Span("", EARLIEST_S, LATEST_S)


class Changes(NamedTuple):
    """The spans that may have changed since one cursor, and the cursor to ask with next time."""

    spans: list[Span]
    cursor: str


class Store(ABC):
    """A database of time series and metadata. Every failure is a StoreError."""

    def write(
        self,
        points: Iterable[Points],
        metadata: Sequence[Metadata] = (),
        moves: str | None = EDITED,
        touches: Iterable[Span] | None = None,
    ) -> None:
        """Store rows and metadata, so that they are durable on return.

        No metadata is stored unless all the rows are. `moves` names the part of the data version
        that changes; None changes no part, and is for bookkeeping and rows that no answer reads.

        `changes` will report the rows' spans, and `touches`: those whose meaning the metadata
        changes. An edit with no rows that does not give `touches` is taken to change everything.
        """
        blocks = list(points)
        if touches is None:
            touches = [EVERYTHING] if moves == EDITED and not blocks else []
        spans = merged(
            [*spans_of(blocks if moves else ()), *(_whole_days(*span) for span in touches)]
        )
        entries = [*metadata, *([_new_version(moves)] if moves else [])]
        self._write(blocks, entries, spans if spans or moves in SERIES_PARTS else None)

    def replace(
        self, points: Iterable[Points], metadata: Sequence[Metadata], restore_id: str
    ) -> None:
        """Replace all that the store holds with these rows and metadata, under a new restore id.

        No reader sees the store partly replaced.
        """
        versions = Metadata(INTERNAL, RESTORE_ID, restore_id), *map(_new_version, (EDITED, LOGGED))
        self._replace(points, [*metadata, *versions])

    def move_rows(self, station: str, new_id: str) -> None:
        """Put all of a station's rows under another id. If it is cut off, call it again.

        It changes no part of the data version, so follow it with a write that `touches` both.
        """
        if station.lower() != new_id.lower():
            self._move_rows(station.lower(), new_id.lower())

    def version(self) -> DataVersion:
        """Read the store's data version. Do so before reading the data that it is to describe."""
        parts = self.metadata(INTERNAL)
        if parts.get(RESTORING):
            raise StoreError("a restore is under way; if it was cut off, run it again")
        return DataVersion(*(parts.get(key, "") for key in (EDITED, LOGGED, RESTORE_ID, ALERTED)))

    def metadata_value(self, kind: str, key: str) -> Any:
        """Read one metadata value, or None if it is not stored."""
        return self.metadata(kind, [key]).get(key)

    @abstractmethod
    def changes(self, cursor: str | None) -> Changes:
        """List the spans, in whole UTC days, that may have changed since a cursor was given.

        Call this, then read those spans again, then keep the new cursor: what was read is then
        never stale. None, or a cursor that the store cannot honour, gives `[EVERYTHING]`.
        """

    @abstractmethod
    def next_time_s(self, table: str, station: str, from_s: int) -> int | None:
        """Find the time of a station's first row at or after `from_s`, from any source."""

    @abstractmethod
    def _write(
        self, points: Iterable[Points], metadata: Sequence[Metadata], spans: list[Span] | None
    ) -> None:
        """Store rows and metadata, and journal the write unless `spans` is None."""

    @abstractmethod
    def _replace(self, points: Iterable[Points], metadata: Sequence[Metadata]) -> None: ...

    @abstractmethod
    def _move_rows(self, station: str, new_id: str) -> None: ...

    @abstractmethod
    def _read(
        self, table: str, station: str, first_s: int, last_s: int, fields: Sequence[str] | None
    ) -> pd.DataFrame: ...

    def read(
        self,
        table: str,
        station: str,
        first_s: int = EARLIEST_S,
        last_s: int = LATEST_S,
        fields: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Read a station's rows from a table, in order of time and sequence number.

        The span includes `first_s` and `last_s`. The key columns come first. Without `fields`,
        every field that has a value in these rows follows, sorted by name. With `fields`, just
        those follow, and only the rows that have one of them are read.
        """
        return tidy(self._read(table, station, first_s, last_s, fields), fields)

    @abstractmethod
    def pages(self, table: str, station: str) -> Iterator[pd.DataFrame]:
        """Read all of a station's rows from a table, one page at a time, in the shape of `read`."""

    @abstractmethod
    def latest(
        self, table: str, last_s: int, in_use: SourceFilter, first_s: int = EARLIEST_S
    ) -> pd.DataFrame:
        """Read each station's newest row from the sources in use, from `first_s` to `last_s`.

        The index is the station's id in lower case.
        """

    @abstractmethod
    def tables(self) -> list[str]:
        """List the names of the tables of series."""

    @abstractmethod
    def fields(self, table: str) -> list[str]:
        """List the fields that have ever been written to a table, for any station."""

    @abstractmethod
    def stations(self, table: str) -> list[str]:
        """List the ids, in lower case, of the stations that have rows in a table."""

    @abstractmethod
    def metadata_kinds(self) -> list[str]:
        """List the kinds of metadata stored."""

    @abstractmethod
    def metadata(self, kind: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
        """Read the metadata of one kind, by key: all of it, or those of `keys` that exist."""

    @abstractmethod
    def metadata_count(self, kind: str) -> int:
        """Count the metadata entries of one kind."""

    @abstractmethod
    def close(self) -> None:
        """Close the connection to the database."""


def _new_version(key: str) -> Metadata:
    # Random, since two writers cannot agree on a count.
    return Metadata(INTERNAL, key, secrets.token_hex(8))


def spans_of(points: Iterable[Points]) -> list[Span]:
    """Give the spans, in whole UTC days, that cover these rows. A long gap ends a span."""
    times_s: dict[str, list[Ints]] = {}
    for block in points:
        if len(block.time_s):
            times_s.setdefault(block.station.lower(), []).append(block.time_s)
    return [span for one, times in times_s.items() for span in spans_at(one, np.concatenate(times))]


def spans_at(station: str, times_s: Ints) -> list[Span]:
    """Give the spans, in whole UTC days, that cover a station's times. A long gap ends a span."""
    if not len(times_s):
        return []
    first_s, last_s = times_s.min(), times_s.max()
    if last_s - first_s <= _GAP_DAYS * DAY_S:
        return [_whole_days(station, first_s, last_s)]
    days = np.sort(times_s // DAY_S)
    runs = np.split(days, np.flatnonzero(np.diff(days) > _GAP_DAYS) + 1)
    return [_whole_days(station, run[0] * DAY_S, run[-1] * DAY_S) for run in runs]


def _whole_days(station: str, first_s: int, last_s: int) -> Span:
    first_s, end_s = int(first_s) // DAY_S * DAY_S, (int(last_s) // DAY_S + 1) * DAY_S
    return Span(station.lower(), max(first_s, EARLIEST_S), min(end_s - 1, LATEST_S))


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, and join those of one station that overlap or meet."""
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and joined[-1].station == span.station and span.first_s <= joined[-1].last_s + 1:
            joined[-1] = joined[-1]._replace(last_s=max(joined[-1].last_s, span.last_s))
        else:
            joined.append(span)
    return [EVERYTHING] if EVERYTHING in joined else joined


def bounded(spans: list[Span]) -> list[Span]:
    """Widen spans, if need be, until they are few enough to be stored as one value."""
    if len(json.dumps(spans)) <= _SPANS_JSON_LIMIT:
        return spans
    hulls: dict[str, Span] = {}
    for station, first_s, last_s in spans:
        hull = hulls.get(station, Span(station, first_s, last_s))
        hulls[station] = Span(station, min(first_s, hull.first_s), max(last_s, hull.last_s))
    if len(hulls) == len(spans):
        return [Span("", min(one.first_s for one in spans), max(one.last_s for one in spans))]
    return bounded(list(hulls.values()))


def tidy(frame: pd.DataFrame, fields: Sequence[str] | None) -> pd.DataFrame:
    """Put rows read from a database into the columns and types that `Store.read` promises."""
    if fields is None:
        fields = sorted(name for name in frame.columns if name not in KEY_COLUMNS)
        fields = [name for name in fields if frame[name].notna().any()]
    # Column by column: `astype` would cost more than the reading of a small table.
    types = {"time_s": "int64", "source": "object", "sequence": "int64"}
    columns = {
        name: frame[name].to_numpy(kind)
        if name in frame
        else np.full(len(frame), np.nan).astype(kind)
        for name, kind in (types | dict.fromkeys(fields, "float64")).items()
    }
    source = pd.Series(columns["source"], frame.index, object)
    return pd.DataFrame(columns | {"source": source}, frame.index)

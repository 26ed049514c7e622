"""The InfluxDB store.

A table is a measurement, tagged by station and source. InfluxDB merges points with one
time, so a record's sequence number is added to its time as nanoseconds.
"""

import json
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from typing import Any
from urllib.parse import unquote

import pandas as pd

from stubble.core.errors import StoreError
from stubble.store import base, influx_http, influx_journal
from stubble.store.base import EARLIEST_S, LATEST_S, Changes, Metadata, Points, Span, Store, tidy
from stubble.store.influx_http import NS, Series, encode_tag, metadata_line, point_lines, quote_name

_LINES_IN_FIRST_WRITE, _LINES_PER_WRITE = 1000, 20_000
_ROWS_PER_QUERY = 100_000
# InfluxDB 1.6 takes longer over one long list than over several short ones.
_KEYS_PER_QUERY = 50


class InfluxStore(Store):
    """The store in a database on an InfluxDB server."""

    def __init__(self, address: str, create: bool = False) -> None:
        self._server = server = influx_http.Server(address)
        if create and server.database not in self._show("DATABASES"):
            # With the usual week-long shards, an archive would make thousands of them.
            server.query(f"CREATE DATABASE {quote_name(server.database)} WITH SHARD DURATION 520w")

    def changes(self, cursor: str | None) -> Changes:
        """List the spans that may have changed since a cursor was given."""
        version = self.version()
        tokens = [_token(part, getattr(version, part)) for part in base.SERIES_PARTS]
        return influx_journal.changes(self._server, cursor, tokens)

    def next_time_s(self, table: str, station: str, from_s: int) -> int | None:
        """Find the time of a station's first row at or after `from_s`, from any source."""
        tag = encode_tag(station.lower())
        select = f"SELECT * FROM {quote_name(table)} WHERE station = '{tag}' AND"
        found = self._server.query_span(select, "LIMIT 1", int(from_s) * NS, (LATEST_S + 1) * NS)
        return next((series["values"][0][0] // NS for series in found), None)

    def _write(
        self, points: Iterable[Points], metadata: Sequence[Metadata], spans: list[Span] | None
    ) -> None:
        if spans is None:
            self._add(points, metadata)
            return
        write_id, replaces = secrets.token_hex(8), ""
        for entry in metadata:
            if entry.kind == base.INTERNAL and entry.key in base.SERIES_PARTS:
                write_id = _token(entry.key, entry.value)
                replaces = _token(entry.key, self.metadata_value(entry.kind, entry.key))
        with influx_journal.journalled(self._server, write_id, replaces, spans) as write:
            self._add(points, metadata, write.renew)

    def _add(
        self,
        points: Iterable[Points],
        metadata: Sequence[Metadata],
        before_request: Callable[[], None] = lambda: None,
    ) -> None:
        # Metadata goes in a later request, since one that fails may still be stored in part.
        for lines in chain.from_iterable(map(point_lines, points)), map(metadata_line, metadata):
            self._send(lines, before_request)

    def _send(self, lines: Iterator[str], before_request: Callable[[], None]) -> None:
        """Write lines in batches, formatting each batch while the server works on the one before.

        The first batch is short, so that the server starts soon.
        """
        count = min(_LINES_IN_FIRST_WRITE, _LINES_PER_WRITE)
        batch = list(islice(lines, count))
        with ThreadPoolExecutor(1) as formatter:
            while len(batch) == count:
                count = min(5 * count, _LINES_PER_WRITE)
                following = formatter.submit(list[str], islice(lines, count))
                before_request()
                self._server.write(batch)
                batch = following.result()
        if batch:
            before_request()
            self._server.write(batch)

    def _replace(self, points: Iterable[Points], metadata: Sequence[Metadata]) -> None:
        if is_used := bool(self.tables() or set(self.metadata_kinds()) - {base.INTERNAL}):
            # It matches nothing. A server that cannot delete says so before any harm is done.
            self._server.query("DELETE FROM notes WHERE kind = 'no such kind'")
        # There are no transactions, so this entry keeps readers out until the restore is done.
        self._add([], [Metadata(base.INTERNAL, base.RESTORING, True)])
        if is_used:
            self._server.query(f"DELETE FROM notes WHERE kind != '{base.INTERNAL}'")
        for table in self.tables():
            # DROP MEASUREMENT is for the server's administrator alone.
            self._server.query(f"DELETE FROM {quote_name(table)}")
        self._add(points, metadata)
        self._add([], [Metadata(base.INTERNAL, base.RESTORING, False)])

    def _move_rows(self, station: str, new_id: str) -> None:
        # A tag cannot be changed, so each table is copied, and only then deleted.
        for table in (one for one in self.tables() if station in self.stations(one)):
            for page in self.pages(table, station):
                for source, rows in page.groupby("source", sort=False):
                    keys = rows["time_s"].to_numpy(), rows["sequence"].to_numpy()
                    names = rows.columns[len(base.KEY_COLUMNS) :]
                    fields = {name: rows[name].to_numpy() for name in names}
                    self._add([Points(table, new_id, str(source), *keys, fields)], [])
            # On a server that cannot delete, the old rows stay under an id that nothing reads.
            with suppress(base.Refused):
                tag = encode_tag(station)
                self._server.query(f"DELETE FROM {quote_name(table)} WHERE station = '{tag}'")

    def _read(
        self, table: str, station: str, first_s: int, last_s: int, fields: Sequence[str] | None
    ) -> pd.DataFrame:
        pages = list(self._pages(table, station, first_s, last_s, fields))
        return pd.concat(pages, ignore_index=True) if pages else pd.DataFrame()

    def pages(self, table: str, station: str) -> Iterator[pd.DataFrame]:
        """Read all of a station's rows from a measurement, one query's worth at a time."""
        return (
            tidy(page, None) for page in self._pages(table, station, EARLIEST_S, LATEST_S, None)
        )

    def latest(
        self, table: str, last_s: int, in_use: base.SourceFilter, first_s: int = EARLIEST_S
    ) -> pd.DataFrame:
        """Read each station's newest row from the sources in use, from `first_s` to `last_s`."""
        select = f"SELECT * FROM {quote_name(table)} WHERE"
        newest = "GROUP BY station, source ORDER BY time DESC LIMIT 1"
        found = list(self._server.query_span(select, newest, first_s * NS, (last_s + 1) * NS))
        sources = in_use({unquote(one["tags"]["source"]) for one in found})
        rows = [
            one["tags"] | dict(zip(one["columns"], one["values"][0], strict=True))
            for one in found
            if unquote(one["tags"]["source"]) in sources
        ]
        frame = pd.DataFrame(rows or {"time": [], "station": [], "source": []}).sort_values("time")
        frame = frame.drop_duplicates("station", keep="last")
        frame.index = pd.Index([unquote(one) for one in frame.pop("station")])
        return tidy(_with_key_columns(frame), None)

    def tables(self) -> list[str]:
        """List the measurements that hold series."""
        own = "notes", influx_journal.MEASUREMENT
        return [one for one in self._show("MEASUREMENTS") if one not in own]

    def fields(self, table: str) -> list[str]:
        """List the field keys of a measurement."""
        return [row[0] for row in self._rows(f"SHOW FIELD KEYS FROM {quote_name(table)}")]

    def stations(self, table: str) -> list[str]:
        """List the ids, in lower case, of the stations that have rows in a measurement."""
        found = self._show(f"TAG VALUES FROM {quote_name(table)} WITH KEY = station")
        return [unquote(one) for one in found]

    def metadata_kinds(self) -> list[str]:
        """List the kinds of metadata stored."""
        return [unquote(one) for one in self._show("TAG VALUES FROM notes WITH KEY = kind")]

    def metadata(self, kind: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
        """Read the metadata of one kind, by key: all of it, or those of `keys` that exist."""
        if keys is None:
            return self._metadata_where(f"kind = '{encode_tag(kind)}'")
        found: dict[str, Any] = {}
        wanted = (f"\"key\" = '{encode_tag(key)}'" for key in keys)
        while some := list(islice(wanted, _KEYS_PER_QUERY)):
            found |= self._metadata_where(f"kind = '{encode_tag(kind)}' AND ({' OR '.join(some)})")
        return found

    def metadata_count(self, kind: str) -> int:
        """Count the metadata entries of one kind."""
        return self._count_where(f"kind = '{encode_tag(kind)}'")

    def close(self) -> None:
        """Close the connection to the InfluxDB server."""
        self._server.close()

    def _pages(
        self, table: str, station: str, first_s: int, last_s: int, fields: Sequence[str] | None
    ) -> Iterator[pd.DataFrame]:
        wanted = "*" if fields is None else ", ".join(map(quote_name, ["source", *fields]))
        tag = encode_tag(station.lower())
        select = f"SELECT {wanted} FROM {quote_name(table)} WHERE station = '{tag}' AND"
        from_ns, end_ns = first_s * NS, (last_s + 1) * NS
        while True:
            for series in self._server.query_span(
                select, f"LIMIT {_ROWS_PER_QUERY}", from_ns, end_ns
            ):
                page = pd.DataFrame(series["values"], columns=series["columns"])
                page = page.drop(columns="station", errors="ignore")
                # A server with a row limit of its own says "partial".
                if len(page) == _ROWS_PER_QUERY or series.get("partial"):
                    break
                yield _with_key_columns(page)
            else:
                return
            # Rows that share the last time may be cut in two, so the next page begins with them.
            from_ns = int(page["time"].iloc[-1])
            if page["time"].iloc[0] == from_ns:
                raise self._row_limit_error()
            yield _with_key_columns(page[page["time"] < from_ns])

    def _metadata_where(self, condition: str) -> dict[str, Any]:
        statement = f'SELECT "key", "value" FROM notes WHERE {condition}'
        found = self._server.query(statement)
        # InfluxDB 1.6 calls any answer of over 10,000 rows partial, even when it is whole.
        if any(series.get("partial") for series in found):
            count = self._count_where(condition)
            if len(_values(found)) < count:  # Perhaps an entry was added meanwhile.
                found = self._server.query(statement)
            if len(_values(found)) < count:
                raise self._row_limit_error()
        return {unquote(key): json.loads(value) for _, key, value in _values(found)}

    def _count_where(self, condition: str) -> int:
        rows = self._rows(f'SELECT count("value") FROM notes WHERE {condition}')
        return sum(count for _, count in rows)

    def _show(self, what: str) -> list[str]:
        return [row[-1] for row in self._rows(f"SHOW {what}")]

    def _rows(self, statement: str) -> list[list[Any]]:
        found = self._server.query(statement)
        if any(series.get("partial") for series in found):
            raise self._row_limit_error()
        return _values(found)

    def _row_limit_error(self) -> StoreError:
        return StoreError(f"InfluxDB at {self._server.address}: its max-row-limit is too low")


def _values(found: list[Series]) -> list[list[Any]]:
    return [row for series in found for row in series.get("values", [])]


def _token(part: str, value: str | None) -> str:
    return f"{part}={value or ''}"


def _with_key_columns(page: pd.DataFrame) -> pd.DataFrame:
    """Replace InfluxDB's time and source columns with the store's key columns."""
    time_s, sequence = divmod(page["time"].astype("int64"), NS)
    source = page["source"].map({one: unquote(one) for one in set(page["source"])})
    return page.drop(columns="time").assign(time_s=time_s, sequence=sequence, source=source)

"""Store watched files' rows exactly once, in a few long-lived sources for each station.

Raw rows are never changed, and two rows of one source both count. So a row that is new goes in a
source that has nothing at its time, and a correction in one that outranks what it corrects. One
is made only if none will do, so they grow with how often one time is corrected, not with the polls.

A station's sources come in groups that share an `order`. Within a group, shorter intervals take
precedence, as in one import, whichever file was written first; and then later corrections.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats
from stubble.core.variables import flag_fields
from stubble.ingest.watch.reading import Rows
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble.store.base import Metadata, Points, Store
from stubble_protocol.days import DAY_S

# The names of a station's sources, by its id in lower case.
INDEX_KIND = "watched-station"
FORMAT = 1
_DEPTHS = 64  # corrections of one time that a group has room for
_LONGEST_INTERVAL_S = DAY_S // 2


def new_points(store: Store, rows: Rows, folder: str) -> list[Points]:
    """Give the points to write for those rows that the store lacks, or has otherwise.

    Any source that they need is registered now, so that no row is stored without one. Hold the
    network's lock from this call until they are written.
    """
    stored = _stored_near(store, rows)
    rows = _changed(rows, stored)
    if not len(times_s := rows.columns["time_s"].astype(np.int64)):
        return []
    sources = _StationSources(store, rows, folder)
    if rows.step_s:
        is_finer = stored["rank"].isin(sources.finer_ranks()) & ~stored["time_s"].isin(
            rows.lengthened_s
        )
        stored = stored[~(is_finer & (stored.get("interval_s", 0) < rows.step_s))]
    limits = _ranks_to_beat(rows, stored)
    names = {limit: sources.outranking(limit) for limit in np.unique(limits)}
    points = []
    for name in dict.fromkeys(names.values()):
        at = np.isin(limits, [limit for limit in names if names[limit] == name])
        fields = {
            field: values[at]
            for field, values in rows.columns.items()
            if field != "time_s" and not np.isnan(values[at]).all()
        }
        sequence = np.full(at.sum(), sources.sequence(name), np.int64)
        points.append(Points(rows.table, rows.station, name, times_s[at], sequence, fields))
    return points


def _stored_near(store: Store, rows: Rows) -> pd.DataFrame:
    """Read the stored rows that may overlap these, the best first."""
    starts_s, ends_s = _spans_s(rows.columns)
    last_s = ends_s.max() + (_LONGEST_INTERVAL_S if rows.step_s else 0)
    stored = RawReader(store, int(starts_s.min()) + 1, int(last_s)).rows(rows.table, rows.station)
    return stored[stored["simulated"] == rows.simulated].sort_values("rank", kind="stable")


def _spans_s(rows: Any) -> tuple[Floats, Floats]:
    """Give each row's start and end. A day overlaps only itself."""
    ends_s = np.asarray(rows["time_s"], float)
    return ends_s - np.asarray(rows.get("interval_s", 1), float), ends_s


def _changed(rows: Rows, stored: pd.DataFrame) -> Rows:
    """Keep the rows that say something new of their interval, and clear the flags they replace."""
    if stored.empty:
        return rows
    given = pd.DataFrame(rows.columns)
    keys = [name for name in ("time_s", "interval_s") if name in given]
    best = stored.astype(dict.fromkeys(keys, float)).groupby(keys, as_index=False).first()
    current = given[keys].merge(best, how="left", on=keys)
    columns, is_changed = dict(rows.columns), np.zeros(len(given), bool)
    for name, values in rows.columns.items():
        held = current[name].to_numpy(float) if name in current else np.nan
        differs = ~np.isnan(values) & (values != held)
        is_changed |= differs
        for flag in (one for one in flag_fields(name) if one in current):
            own = columns.get(flag, np.full(len(given), np.nan))
            columns[flag] = np.where(differs & np.isnan(own) & (current[flag] == 1), 0, own)
    return replace(rows, columns=columns).where(is_changed)


def _ranks_to_beat(rows: Rows, stored: pd.DataFrame) -> Floats:
    """Give for each row the best rank among the stored rows that overlap it, or infinity."""
    starts_s, ends_s = _spans_s(rows.columns)
    limits = np.full(len(ends_s), np.inf)
    for rank in stored["rank"].unique()[::-1]:
        limits[_overlapped(starts_s, ends_s, *_spans_s(stored[stored["rank"] == rank]))] = rank
    return limits


def _overlapped(starts_s: Floats, ends_s: Floats, by_starts_s: Floats, by_ends_s: Floats) -> Bools:
    order = np.argsort(by_starts_s)
    before = np.searchsorted(by_starts_s[order], ends_s) - 1
    return (before >= 0) & (np.maximum.accumulate(by_ends_s[order])[before] > starts_s)


class _StationSources:
    """One station's sources of watched rows, as places for rows of one step."""

    def __init__(self, store: Store, rows: Rows, folder: str) -> None:
        self._store, self._rows, self._folder = store, rows, folder
        index = store.metadata_value(INDEX_KIND, rows.station.lower())
        self._entries = store.metadata(catalog.SOURCE, index["sources"]) if index else {}

    def finer_ranks(self) -> list[int]:
        """List the ranks of the sources of shorter intervals, which keep their precedence."""
        return [
            catalog.rank_of(name, entry)
            for name, entry in self._entries.items()
            if entry["tie"] // _DEPTHS < self._rows.step_s
        ]

    def outranking(self, limit: float) -> str:
        """Name the lowest source whose rank is better than a limit, and make it if need be."""
        held = {
            (entry["order"], entry["tie"]): name
            for name, entry in self._entries.items()
            if entry["simulated"] == self._rows.simulated
        }
        for order, tie in self._places(sorted({order for order, _ in held})):
            place = {"order": order, "tie": tie, "simulated": self._rows.simulated}
            if catalog.rank_of("watch", place) < limit:
                if not (name := held.get((order, tie))):
                    return self._register(order=order, tie=tie)
                if not self._entries[name].get("withdrawn"):
                    return name
        return self._register(tie=self._tie(0))

    def sequence(self, name: str) -> int:
        """Give the sequence number of all a source's rows, by which a time's best row is last."""
        return int((_LONGEST_INTERVAL_S + 1) * _DEPTHS - 1 - self._entries[name]["tie"])

    def _places(self, orders: list[int]) -> Iterator[tuple[int, int]]:
        return ((order, self._tie(depth)) for order in orders for depth in range(_DEPTHS))

    def _tie(self, depth: int) -> int:
        return (min(self._rows.step_s, _LONGEST_INTERVAL_S) + 1) * _DEPTHS - 1 - depth

    def _register(self, **place: int) -> str:
        """Register a new source. With no `order`, it outranks all that there are."""
        name, station = catalog.new_source("watch"), self._rows.station
        facts: dict[str, Any] = {"files": [f"{self._folder} ({station})"], **place}
        (entry,) = catalog.sources_metadata(self._store, {name: self._rows.simulated}, **facts)
        self._entries[name] = entry.value
        index = {"format": FORMAT, "sources": list(self._entries)}
        self._store.write([], [Metadata(INDEX_KIND, station.lower(), index), entry], touches=[])
        return name

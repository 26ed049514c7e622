"""Store pushes, so that what was answered with success is neither lost nor doubled.

A console's samples are stored as they came, and its intervals are built from them. An interval
that later samples change is stored again with a higher sequence number, and the old row stays.
"""

from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.errors import StoreError
from stubble.core.times import iso_time
from stubble.ingest.on_stored import OnStored
from stubble.ingest.push.intervals import Row, build_intervals, end_of
from stubble.ingest.push.json_rows import Rows
from stubble.ingest.push.rain import LONGEST_GAP_S
from stubble.ingest.push.samples import Conflict, Sample
from stubble.ingest.rain_counters import CONTEXT, HOUR_S
from stubble.network.settings import Settings
from stubble.network.stations import Station
from stubble.store import catalog
from stubble.store.base import KEY_COLUMNS, LOGGED, Metadata, Points, Store
from stubble.store.catalog import CONSOLE, IMPORTED_INTERVALS, PUSHED_SAMPLES
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import FIVE_MINUTES_S

FORMAT = 1
_MOST_NAMED = 100
_REACH = CONTEXT + 2  # how many samples before it can bear on a sample's interval

Stored = dict[int, tuple[int, Row]]  # the newest sequence number and row, by time


class Counts(NamedTuple):
    """What became of a request's rows, and how many of them had their length assumed."""

    stored: int
    replaced: int
    repeated: int
    assumed: int


class Writer:
    """Stores one station's pushes. Only one may write for a station at a time."""

    def __init__(
        self, store: Store, settings: Settings, station: Station, on_stored: OnStored
    ) -> None:
        self._store, self._station, self._on_stored = store, station, on_stored
        self._clocks_s = round(station.utc_offset_h * 3600), settings.day_shift_s(station)
        self._key = station.id.lower()
        # Its sources outlive a renaming, so that later rows can still replace earlier ones.
        self._first_id = (*station.former_ids, station.id)[0]
        self._console = catalog.push_source("console", self._first_id)

    def add_sample(self, sample: Sample) -> dict[str, str]:
        """Store a sample durably, and build the intervals that it ends.

        Return the parameters that are not taken and were not known to be so, with their causes.
        """
        self._register(self._console, simulated=False)
        state, time_s = self._state(), sample.time_s
        # Asking costs far less than reading, and most samples are new.
        is_held = self._store.next_time_s(PUSHED_SAMPLES, self._key, time_s) == time_s
        held = _rows(self._store.read(PUSHED_SAMPLES, self._key, time_s, time_s)) if is_held else []
        agrees = [all(row.get(n, v) == v for n, v in sample.values.items()) for _, _, row in held]
        if held and sample.stamped and not any(agrees):
            raise Conflict(f"other readings for {iso_time(time_s)} are stored; check the clock")
        new = {} if any(agrees[-1:]) else {time_s: (len(held), sample.values)}
        named = {name: why for name, why in state["not_taken"].items() if "[push" not in why}
        named = dict(list((named | sample.not_taken).items())[-_MOST_NAMED:])
        news = {name: why for name, why in named.items() if state["not_taken"].get(name) != why}
        # Even for a repeat: on InfluxDB a kill may have left the sample without this entry.
        unbuilt = sorted({*state["unbuilt"], end_of(time_s)})
        entry = Metadata(CONSOLE, self._key, state | {"unbuilt": unbuilt, "not_taken": named})
        self._store.write(self._points(PUSHED_SAMPLES, self._console, new), [entry], moves=None)
        self.build([one for one in unbuilt if one != end_of(time_s) or one == time_s])
        return news

    def unbuilt(self) -> list[int]:
        """List the ends of the five minutes that have samples not yet built into intervals."""
        return list(self._state()["unbuilt"])

    def build(self, ends_s: Collection[int]) -> None:
        """Store the intervals that end at these times, and any others that their samples change."""
        for end_s in ends_s:
            state = self._state()
            unbuilt = [one for one in state["unbuilt"] if one != end_s]
            rows, first_s, last_s = self._rows_around(end_s)
            stored = self._stored(self._console, first_s, last_s)
            gone = {time_s: {"interval_s": 0.0} for time_s in stored}
            wanted = {time_s: row for time_s, row in (gone | rows).items() if time_s not in unbuilt}
            entry = Metadata(CONSOLE, self._key, state | {"unbuilt": unbuilt})
            self._write(self._console, wanted, stored, [entry])

    def add_rows(self, given: Rows) -> Counts:
        """Store JSON rows, all or none. For a stored time, the values given replace the old."""
        source = catalog.push_source("simulated" if given.simulated else "json", self._first_id)
        stored = self._stored(source, min(given.by_time) - DAY_S, max(given.by_time) + DAY_S)
        before = {time_s: row for time_s, (_, row) in stored.items()}
        rows = {
            time_s: {"interval_s": float(given.usual_s)} | before.get(time_s, {}) | row
            for time_s, row in given.by_time.items()
        }
        for (earlier_s, _), (time_s, row) in pairwise(sorted((before | rows).items())):
            if time_s - row["interval_s"] < earlier_s:
                raise Conflict(
                    f"the {row['interval_s']:g} s that end at {iso_time(time_s)} overlap the row "
                    f"of {iso_time(earlier_s)}; check time and interval_s"
                )
        self._register(source, given.simulated)
        self._write(source, rows, stored, [])
        new = rows.keys() - before.keys()
        repeated = sum(before.get(time_s) == row for time_s, row in rows.items())
        assumed = sum("interval_s" not in given.by_time[time_s] for time_s in new)
        return Counts(len(new), len(rows) - len(new) - repeated, repeated, assumed)

    def _rows_around(self, end_s: int) -> tuple[dict[int, Row], int, int]:
        """Build the rows on which the samples of five minutes bear, and give their span."""
        start_s = end_s - FIVE_MINUTES_S
        next_s = self._store.next_time_s(PUSHED_SAMPLES, self._key, end_s + 1)
        is_last = next_s is None or next_s > end_s + LONGEST_GAP_S
        for reach_s in (HOUR_S + FIVE_MINUTES_S, (_REACH + 1) * HOUR_S, LONGEST_GAP_S + HOUR_S):
            until_s = end_s if is_last or next_s is None else end_of(next_s) + reach_s
            samples = self._store.read(PUSHED_SAMPLES, self._key, start_s - reach_s + 1, until_s)
            times_s = samples["time_s"].to_numpy()
            earlier, later = times_s[times_s <= start_s], times_s[times_s > end_s]
            if len(earlier) >= _REACH and (is_last or len(later) >= _REACH):
                break
        first_s = end_of(int(earlier[-1])) + 1 if len(earlier) else start_s + 1
        last_s = end_of(int(later[:_REACH][-1])) if len(later) else end_s
        from_s = min(start_s - HOUR_S, earlier[-_REACH:][0] if len(earlier) else start_s)
        used = (times_s > end_of(int(from_s)) - FIVE_MINUTES_S) & (times_s <= last_s)
        values = {
            str(name): column.to_numpy()[used]
            for name, column in samples.items()
            if name not in KEY_COLUMNS
        }
        rows = build_intervals(times_s[used], values, *self._clocks_s)
        return {one: row for one, row in rows.items() if one >= first_s}, first_s, last_s

    def _stored(self, source: str, first_s: int, last_s: int) -> Stored:
        found = self._store.read(IMPORTED_INTERVALS, self._key, first_s, last_s)
        own = _rows(found[found["source"] == source])
        return {time_s: (sequence, row) for time_s, sequence, row in own}

    def _write(
        self, source: str, rows: dict[int, Row], stored: Stored, entries: list[Metadata]
    ) -> None:
        changed = {
            time_s: (stored[time_s][0] + 1 if time_s in stored else 0, row)
            for time_s, row in sorted(rows.items())
            if time_s not in stored or stored[time_s][1] != row
        }
        blocks = self._points(IMPORTED_INTERVALS, source, changed)
        if blocks or entries:
            self._store.write(blocks, entries, moves=LOGGED if blocks else None)
        for block in blocks:
            self._on_stored(self._station.id, block)

    def _points(self, table: str, source: str, rows: Stored) -> list[Points]:
        names = dict.fromkeys(name for _, row in rows.values() for name in row)
        fields = {n: np.array([row.get(n, np.nan) for _, row in rows.values()]) for n in names}
        keys = np.array([*rows], np.int64), np.array([one for one, _ in rows.values()], np.int64)
        return [Points(table, self._station.id, source, *keys, fields)] if rows else []

    def _register(self, source: str, simulated: bool) -> None:
        entry = self._store.metadata_value(catalog.SOURCE, source)
        if entry is None:
            origin = [f"pushed for {self._station.id}"]
            entries = catalog.sources_metadata(self._store, {source: simulated}, files=origin)
            self._store.write([], entries, touches=[])
        elif entry.get("withdrawn"):
            raise Conflict(f"the operator has withdrawn the source {source}, so it takes no more")

    def _state(self) -> dict[str, Any]:
        new = {"format": FORMAT, "unbuilt": [], "not_taken": {}}
        state: dict[str, Any] = self._store.metadata_value(CONSOLE, self._key) or new
        if state["format"] != FORMAT:
            raise StoreError("a newer Stubble has stored this console's samples; upgrade")
        return state


def _rows(frame: pd.DataFrame) -> list[tuple[int, int, Row]]:
    """List stored rows, each with its time and sequence number, and without missing values."""
    if frame.empty:
        return []
    columns = {str(name): column.tolist() for name, column in frame.items()}
    times_s, _, sequences = (columns.pop(name) for name in KEY_COLUMNS)
    return [
        (time_s, sequences[at], {n: one[at] for n, one in columns.items() if one[at] == one[at]})
        for at, time_s in enumerate(times_s)
    ]

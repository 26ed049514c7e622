"""A simulated live network: loggers' records and observers' days up to now, and more to arrive."""

import pickle
import time
from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from pathlib import Path

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of
from stubble.ingest.manual_entry import store_observed_day
from stubble.network.folder import STATIONS_FILE, Network
from stubble.network.stations import Station, Stations
from stubble.series.daily import OTHERS
from stubble.series.read_path import ReadPath
from stubble.store import catalog
from stubble.store.base import LOGGED, Metadata, Points, Store, spans_of
from stubble_protocol.days import COMPLETE_PCT, DAY_S, day_of
from stubble_protocol.tables import FIVE_MINUTE_TABLE, FIVE_MINUTES_S
from stubble_sim.bench import network
from stubble_sim.weather import generate_days

MANY_LOGGERS = 150
_OBSERVERS = 3
_RECORDS_A_DAY = DAY_S // FIVE_MINUTES_S
_COMPLETING = -(-_RECORDS_A_DAY * COMPLETE_PCT // 100) - 1  # a record's place in its day
# At each logger, this many recent days and as many a year ago are one record short of complete.
_SHORT_DAYS = 4
_UNTYPED_DAYS = 10
_RECENT_DAYS = 21  # more than any check of intervals reaches
_WHO = "bench"
_ARRIVALS = "arrivals.pickle"


class Arrival(StrEnum):
    """A kind of new data."""

    COMPLETING = "a record that completes a day"
    LATE = "a record a year late"
    TYPED = "a typed day"


_Waiting = dict[Arrival, list[Points]]


class LiveWeather:
    """The weather of some loggers and observers, at the density of `MANY_LOGGERS`, until now."""

    def __init__(self, loggers: int, depth_days: int) -> None:
        self.now_s = int(time.time()) // FIVE_MINUTES_S * FIVE_MINUTES_S
        today = day_of(self.now_s, network.UTC_OFFSET_H * 3600)
        self.yesterday: date = date_of(today - 1)
        self._days = np.arange(today - depth_days, today + 1)
        every = network.stations(MANY_LOGGERS + _OBSERVERS)
        every.sort(key=lambda one: np.hypot(one.latitude - 51.5, 0.6 * (one.longitude + 105.5)))
        self.loggers, self.observers = every[:loggers], every[loggers : loggers + _OBSERVERS]
        self._others = every[loggers + _OBSERVERS :]
        made = generate_days(every, self._days, 1)
        self._daily = {
            one.id: {name: values[:, at] for name, values in made.items()}
            for at, one in enumerate(every)
        }

    def create(self, folder: Path, store_address: str | None, depth_days: int) -> None:
        """Make a network that holds the last so many days, but for those that are yet to arrive."""
        network.create(folder, self.loggers + self.observers, store_address)
        waiting: _Waiting = {kind: [] for kind in Arrival}
        with Network(folder) as opened:
            for station in self.loggers:
                log = self._log(station, depth_days)
                day, place = np.divmod(np.arange(len(log.time_s)), _RECORDS_A_DAY)
                stored = log.time_s <= self.now_s
                firsts = depth_days - _SHORT_DAYS, max(0, depth_days - 365)
                for kind, first in zip((Arrival.COMPLETING, Arrival.LATE), firsts, strict=True):
                    short = (day >= first) & (day < first + _SHORT_DAYS)
                    stored &= ~short | (place < _COMPLETING)
                    completing = np.flatnonzero(short & (place == _COMPLETING))
                    waiting[kind] += [_rows(log, np.array([at])) for at in completing]
                _begin_log(opened.store, _rows(log, np.flatnonzero(stored)))
            typed = list(self._typed_days(depth_days))
            held = _OBSERVERS * _UNTYPED_DAYS
            waiting[Arrival.TYPED] = typed[-held:]
            _store_typed(opened.store, typed[:-held])
        for some in waiting.values():
            some.sort(key=lambda one: one.time_s[0])
        (folder / _ARRIVALS).write_bytes(pickle.dumps(waiting))

    def widen(self, folder: Path) -> None:
        """Bring a network up to `MANY_LOGGERS`. The new ones have days for all but recent records.

        What is kept of them is like any logger's, from a small share of the rows.
        """
        (folder / STATIONS_FILE).write_text(
            Stations(self.loggers + self.observers + self._others).text()
        )
        with Network(folder) as opened:
            kept, span = (
                ReadPath.of(opened).days,
                (self._days[0], self._days[-1 - _RECENT_DAYS] - 1),
            )
            rolled_up = [kept.between(one, *span) for one in self.loggers]
            source, blocks = catalog.new_source("import"), []
            for at, station in enumerate(self._others):
                log = self._log(station, _RECENT_DAYS)
                _begin_log(opened.store, _rows(log, np.flatnonzero(log.time_s <= self.now_s)))
                like = rolled_up[at % len(rolled_up)]
                days = like["day"].astype(np.int64)
                fields = {name: like[name] for name in OTHERS if name in like}
                fields |= self._weather(station, days)
                blocks.append(_imported(station, source, days, fields))
            opened.store.write(blocks, catalog.sources_metadata(opened.store, {source: True}))

    def _weather(self, station: Station, days: Ints) -> dict[str, Floats]:
        return {name: one[days - self._days[0]] for name, one in self._daily[station.id].items()}

    def _log(self, station: Station, depth_days: int) -> Points:
        days = self._days[-1 - depth_days :]
        return network.log(station, days, self._weather(station, days))

    def _typed_days(self, depth_days: int) -> Iterator[Points]:
        for day in self._days[-1 - depth_days : -1, None]:
            for one in self.observers:
                yield _imported(one, catalog.new_source("import"), day, self._weather(one, day))


def arrive(folder: Path, kind: Arrival) -> str:
    """Store the next waiting record or day of a kind as the service would, and name its station."""
    waiting: _Waiting = pickle.loads((folder / _ARRIVALS).read_bytes())
    rows = waiting[kind].pop(0)
    with Network(folder) as opened:
        if kind is Arrival.TYPED:
            values = {name: float(one[0]) for name, one in rows.fields.items()}
            station, when = opened.stations.get(rows.station), date_of(rows.time_s[0] // DAY_S)
            store_observed_day(opened, station, when, values, _WHO)
        else:
            _store_records(opened.store, rows)
    (folder / _ARRIVALS).write_bytes(pickle.dumps(waiting))
    return rows.station


def _begin_log(store: Store, rows: Points) -> None:
    store.write([], catalog.sources_metadata(store, {rows.source: True}), touches=[])
    _store_records(store, rows)


def _store_records(store: Store, rows: Points) -> None:
    key = catalog.watermark_key(rows.station, rows.source, FIVE_MINUTE_TABLE)
    before = store.metadata_value(catalog.ACK_WATERMARK, key) or catalog.NO_WATERMARK
    watermark = before | {"settled": before["settled"] + len(rows.time_s)}
    store.write([rows], [Metadata(catalog.ACK_WATERMARK, key, watermark)], LOGGED)


def _store_typed(store: Store, days: list[Points]) -> None:
    """Store days as `store_observed_day` would have, each a source, but in one write."""
    simulated = {one.source: False for one in days}
    sources = catalog.sources_metadata(store, simulated, files=[f"entered by {_WHO}"])
    for entry, rows in zip(sources, days, strict=True):
        entry.value["spans"] = spans_of([rows])
    store.write(days, sources)


def _imported(station: Station, source: str, days: Ints, fields: dict[str, Floats]) -> Points:
    table = catalog.IMPORTED_DAYS
    return Points(table, station.id, source, days * DAY_S, np.zeros_like(days), fields)


def _rows(log: Points, at: Ints) -> Points:
    fields = {name: one[at] for name, one in log.fields.items()}
    return Points(log.table, log.station, log.source, log.time_s[at], log.sequence[at], fields)

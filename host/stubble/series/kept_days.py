"""Keep every station's days, a year to an entry, and redo those that the store says have changed.

One more entry, the index, has the store's cursor and a digest and summary of each station's year.
A year is believed only if the index has its digest, so nothing depends on the order in which
entries reach the disk.
"""

import json
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from stubble.core.days import new_year, years_of
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM
from stubble.network.folder import Progress
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.science.quality.flags import KEEP_OUT
from stubble.science.quality.intervals import ENOUGH_CHANGES
from stubble.series.checked_intervals import REACH_DAYS, check_intervals
from stubble.series.daily import Days, chosen_days, stacked
from stubble.series.kept import Entry, Kept, code_version, decode, digest, encode
from stubble.series.overrides import Overrides
from stubble.series.reader import RawReader
from stubble.series.station_days import (
    CHANGES,
    CHECKSUM,
    UNCHANGING,
    for_daily_checks,
    station_days,
)
from stubble.series.timeline import reports_mask
from stubble.store.base import EARLIEST_S, EVERYTHING, LATEST_S, DataVersion, Span, Store
from stubble_protocol.days import DAY_S

ALL_DAYS = EARLIEST_S // DAY_S + 2 * REACH_DAYS, LATEST_S // DAY_S - 2 * REACH_DAYS
_INDEX = "index"
_SAVE_EVERY_S = 2


@dataclass
class StationIndex:
    """What is kept of one station. `key` is of the settings that its days were made under."""

    key: str
    # By year: `digest` and `reports`; `total_from` if it has totals of several days; and if it has
    # intervals, `CHANGES`, `UNCHANGING` and `weather`, the digest of what the daily checks read.
    years: dict[str, dict[str, Any]] = field(default_factory=dict)
    unproven: list[str] = field(default_factory=list)  # variables whose sensor is not known to work
    to_redo: list[list[int]] = field(default_factory=lambda: [list(ALL_DAYS)])

    def weather_digest(self, year: int) -> str | None:
        """Give the digest of what the daily checks read of a year, or None if nothing."""
        summary = self.years.get(str(year), {})
        return summary.get("weather", summary.get("digest"))


class KeptDays:
    """The stations' days after the checks of their intervals, as of the store's data version.

    With `may_lag`, loggers' newest records may be left out, but never a person's change.
    """

    def __init__(
        self,
        store: Store,
        stations: Stations,
        settings: Settings,
        kept: Kept,
        progress: Progress,
        may_lag: bool = False,
    ) -> None:
        self._store, self._stations, self._settings, self._kept = store, stations, settings, kept
        self._reader: RawReader | None = None
        self._unsaved: dict[str, Entry | None] = {}
        self._keys = {one.id.lower(): self._key(one) for one in stations}
        # The years that were read after another process had replaced them, and its index.
        self.overtaken: set[int] = set()
        self._latest: dict[str, Any] = {}
        version = store.version()
        if not (may_lag and self._load() and self._has_edits_of(version)):
            with kept.turn():
                self._load()
                self._catch_up(version := store.version(), progress)
        # When the days were last current, if loggers have reported since.
        self.as_of_s = None if self._head["logged"] == version.logged else self._head["as_of_s"]

    def index(self, station: Station) -> StationIndex:
        """Give the summary of what is kept of a station."""
        return self._index[station.id.lower()]

    def year(self, station: Station, year: int) -> Days | None:
        """Give a station's days of one year, or None if it has none."""
        return self._year(station, year, may_be_newer=True)

    def between(self, station: Station, first_day: int, last_day: int) -> Days:
        """Give the days that a station has in a span."""
        first, last = years_of(np.array([first_day, last_day]))
        years = sorted(
            year for year in map(int, self.index(station).years) if first <= year <= last
        )
        days = stacked(
            [{"day": np.zeros(0)}, *filter(None, (self.year(station, one) for one in years))]
        )
        return chosen_days(days, (days["day"] >= first_day) & (days["day"] <= last_day))

    def is_overtaken(self, first_day: int, last_day: int) -> bool:
        """Tell whether any days that were read of a span were newer than the index says."""
        first, last = years_of(np.array([first_day, last_day]))
        return any(first <= year <= last for year in self.overtaken)

    def _year(self, station: Station, year: int, may_be_newer: bool) -> Days | None:
        if not (summary := self.index(station).years.get(str(year))):
            return None
        name = _entry_name(station.id, year)
        entry = self._unsaved.get(name) or self._kept.get(name)
        if entry and entry.key == summary["digest"]:
            return decode(entry.content)
        if not (may_be_newer and entry and self._is_latest(station, year, entry.key)):
            days = _tidy(self._work_out(station, (new_year(year), new_year(year + 1) - 1)))
            entry = _entry(days) if days else None
            if entry and entry.key == summary["digest"]:
                self._kept.put({name: entry})
                return days
        self.overtaken.add(year)
        return entry and decode(entry.content)

    def _key(self, station: Station) -> str:
        return digest(self._settings.day_shift_s(station), self._settings.quality.keep_out)

    def _read_index(self) -> dict[str, Any]:
        entry = self._kept.get(_INDEX)
        return dict(json.loads(entry.content)) if entry and entry.key == code_version() else {}

    def _load(self) -> bool:
        self._head = self._read_index()
        self._index = {
            at: StationIndex(**one) for at, one in self._head.pop("stations", {}).items()
        }
        return bool(self._head)

    def _is_latest(self, station: Station, year: int, key: str) -> bool:
        def is_listed() -> bool:
            own = self._latest.get("stations", {}).get(station.id.lower(), {})
            return bool(own.get("years", {}).get(str(year), {}).get("digest") == key)

        if not is_listed():
            self._latest = self._read_index()
        return is_listed()

    def _has_edits_of(self, version: DataVersion) -> bool:
        whole = {at: one.key for at, one in self._index.items() if not one.to_redo}
        return self._head["edited"] == version.edited and whole.items() >= self._keys.items()

    def _catch_up(self, version: DataVersion, progress: Progress) -> None:
        began_s, changes = time.time(), self._store.changes(self._head.get("cursor"))
        for at, one in list(self._index.items()):
            if one.key != self._keys.get(at) or EVERYTHING in changes.spans:
                self._unsaved |= {_entry_name(at, year): None for year in self._index.pop(at).years}
        self._index = {
            at: self._index.get(at) or StationIndex(key) for at, key in self._keys.items()
        }
        for span in changes.spans:
            for at in self._index.keys() & [span.station] if span.station else self._index:
                self._index[at].to_redo.append(_days_touched(span))
        due = [one for one in self._stations if self.index(one).to_redo]
        head = {"cursor": changes.cursor, "edited": version.edited, "logged": version.logged}
        if not due and not self._unsaved and head.items() <= self._head.items():
            return
        is_long = any(list(ALL_DAYS) in self.index(one).to_redo for one in due)
        saved_s = time.monotonic()
        for done, station in enumerate(due):
            progress(done, len(due))
            self._redo(station)
            if time.monotonic() - saved_s > _SAVE_EVERY_S and is_long:
                # It claims no version until every station is done, so that no page relies on it.
                self._save(head | {"edited": None})
                saved_s = time.monotonic()
        self._save(head | {"as_of_s": began_s})
        progress(1, 1)

    def _save(self, head: dict[str, Any]) -> None:
        self._head = head
        index = head | {"stations": {at: vars(one) for at, one in self._index.items()}}
        self._kept.put(self._unsaved | {_INDEX: Entry(code_version(), json.dumps(index).encode())})
        self._unsaved = {}

    def _redo(self, station: Station) -> None:
        index = self.index(station)
        for span in merged_spans(index.to_redo):
            self._replace(station, span)
        # A sensor's first proof that it works applies to all its record. This happens once.
        if (unproven := _unproven(index)) != index.unproven:
            changed, index.unproven = {*unproven} ^ {*index.unproven}, unproven
            years = [
                int(at) for at, one in index.years.items() if changed & {*one.get(UNCHANGING, ())}
            ]
            spans = ([new_year(one) - REACH_DAYS, new_year(one + 1) + REACH_DAYS] for one in years)
            for span in merged_spans(spans):
                self._replace(station, span)
        index.to_redo = []

    def _replace(self, station: Station, span: tuple[int, int]) -> None:
        """Work a span of a station's days out again, and put them in place of those kept."""
        index, new = self.index(station), self._work_out(station, span)
        years = years_of(new["day"].astype(np.int64))
        first_year, last_year = years_of(np.array(span))
        held = (year for year in map(int, index.years) if first_year <= year <= last_year)
        for year in sorted({*held, *np.unique(years).tolist()}):
            parts = [chosen_days(new, slice(*np.searchsorted(years, [year, year + 1])))]
            is_whole = span[0] <= new_year(year) and span[1] >= new_year(year + 1) - 1
            if not is_whole and (old := self._year(station, year, may_be_newer=False)):
                before, after = old["day"] < span[0], old["day"] > span[1]
                parts = [chosen_days(old, before), *parts, chosen_days(old, after)]
            name, days = _entry_name(station.id, year), _tidy(stacked(parts))
            self._unsaved[name] = entry = _entry(days) if days else None
            index.years.pop(str(year), None)
            if entry:
                index.years[str(year)] = {"digest": entry.key, **_summary(days, year)}

    def _work_out(self, station: Station, span: tuple[int, int]) -> Days:
        if not self._reader:
            # Read after the store's changes, so that they are at least as new as its cursor.
            self._reader, self._overrides = RawReader(self._store), Overrides(self._store)
        unproven = self.index(station).unproven
        check = partial(
            check_intervals,
            station_id=station.id,
            overrides=self._overrides,
            keep_out=KEEP_OUT[self._settings.quality.keep_out],
            is_proven=lambda name: name not in unproven,
        )
        shift_s = self._settings.day_shift_s(station)
        parts = station_days(self._reader, station.id, shift_s, span, check)
        return stacked([{"day": np.zeros(0)}, *parts])


def _entry_name(station_id: str, year: int | str) -> str:
    return f"days/{station_id.lower()}/{year}"


def _entry(days: Days) -> Entry:
    content = encode(days)
    return Entry(digest(content), content)


def _tidy(days: Days) -> Days:
    """Drop empty rows and columns, and order the rest, so that equal days have equal digests."""
    known = {name: ~np.isnan(one) for name, one in days.items() if name not in ("day", "simulated")}
    names = sorted(name for name, one in known.items() if one.any())
    rows = np.any([known[name] for name in names], axis=0)
    names += ["simulated"] * bool(
        names and "simulated" in days and np.any(days["simulated"][rows] == 1)
    )
    columns = {name: days[name][rows] for name in ("day", *names)} if names else {}
    if "simulated" in columns:
        columns["simulated"] = np.nan_to_num(columns["simulated"])
    # One spelling of NaN and of zero.
    return {name: np.where(np.isnan(one), np.nan, one + 0.0) for name, one in columns.items()}


def _summary(days: Days, year: int) -> dict[str, Any]:
    summary: dict[str, Any] = {"reports": reports_mask(days, year)}
    if CHECKSUM in days:
        summary["weather"] = digest(encode(_tidy(for_daily_checks(days))))
    if ACCUMULATED_MM in days and ACCUMULATED_DAYS in days:
        summary["total_from"] = int(np.nanmin(days["day"] - days[ACCUMULATED_DAYS])) + 1
    for tag in (CHANGES, UNCHANGING):
        own = {name.removesuffix(tag): one for name, one in days.items() if name.endswith(tag)}
        summary |= {tag: {name: int(np.nansum(one)) for name, one in own.items()}} if own else {}
    return summary


def _unproven(index: StationIndex) -> list[str]:
    changes, unchanging = Counter[str](), Counter[str]()
    for year in index.years.values():
        changes.update(year.get(CHANGES, {}))
        unchanging.update(year.get(UNCHANGING, {}))
    return sorted(name for name in unchanging if changes[name] < ENOUGH_CHANGES)


def _days_touched(span: Span) -> list[int]:
    first, last = span.first_s // DAY_S - REACH_DAYS - 1, span.last_s // DAY_S + REACH_DAYS + 1
    return [max(first, ALL_DAYS[0]), min(last, ALL_DAYS[1])]


def merged_spans(spans: Iterable[Sequence[int]]) -> list[tuple[int, int]]:
    """Join spans of days that are so close that one reading of rows would serve both."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(map(tuple, spans)):
        if merged and first <= merged[-1][1] + 2 * REACH_DAYS:
            first, last = merged[-1][0], max(last, merged.pop()[1])
        merged.append((first, last))
    return merged

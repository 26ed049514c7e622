"""Check and fill the network's days a calendar year at a time, and keep each year's result.

A year is a function of the days within reach of it, and of what was learnt from its period. It is
kept under a digest of just those, so it is worked out again only when one of them changes.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.days import date_of, new_year
from stubble.network.settings import Settings
from stubble.network.stations import Station
from stubble.science.climate.barnes import distances_km
from stubble.science.climate.learnt import Learnt
from stubble.science.quality.daily import LIVELY, REACH_AHEAD_DAYS, REACH_BACK_DAYS
from stubble.science.quality.flags import KEEP_OUT
from stubble.series.checked_days import CheckedDays, check_days
from stubble.series.daily import OTHERS, WEATHER
from stubble.series.filled import drop_estimates, fill_days
from stubble.series.kept import Arrays, Entry, Kept, code_version, decode, digest, encode
from stubble.series.kept_days import KeptDays
from stubble.series.learning_periods import Period, decade_of, learning_periods
from stubble.series.observations import DailyObservations, gather_days
from stubble.series.overrides import Overrides
from stubble.series.timeline import Era, Timeline

_LONGEST_TOTAL_DAYS = 366


class WorkedYear(NamedTuple):
    """A year's days at stages 4 to 6, with the days within reach on either side."""

    observed: DailyObservations
    checked: CheckedDays
    learnt: Learnt
    filled: Arrays
    rows: slice  # the year's own


class Years:
    """The network's checked and filled years. `normals` gives the imported monthly normals."""

    def __init__(
        self,
        stations: list[Station],
        settings: Settings,
        days: KeptDays,
        timeline: Timeline,
        overrides: Overrides,
        normals: Callable[[], dict[str, Floats]],
        kept: Kept,
    ) -> None:
        self._stations, self._days, self._timeline = stations, days, timeline
        self._overrides, self._normals, self._kept = overrides, normals, kept
        self._radius_km, self._keep_out = (
            settings.fill_radius_km,
            KEEP_OUT[settings.quality.keep_out],
        )
        places = [(one.id, one.latitude, one.longitude) for one in stations]
        self._settings_key = digest(code_version(), places, self._radius_km, int(self._keep_out))
        self._last_days = np.array([one.open_days[1] for one in stations], np.int64)
        self._unkept: dict[str, Entry] = {}
        self._input_keys: dict[int, str] = {}
        self._learnt: dict[tuple[int, int], tuple[Learnt, str]] = {}
        self._begun: dict[int, Floats] = {}

    def filled(self, era: Era, year: int) -> Arrays:
        """Give a year's filled days, as `fill_days` names the arrays."""
        return self._recall(era, year, "filled")

    def others(self, era: Era, year: int) -> Arrays:
        """Give a year's checked days of the variables that are never filled, where it has any."""
        return self._recall(era, year, "others")

    def key(self, era: Era, year: int) -> str:
        """Make the digest of all that a year's result depends on."""
        first, last = self._reach(year)
        begun = np.clip(self.first_values(era), first - 1, last).tobytes()
        learnt_key = self._learnt_with_key(era, year)[1]
        ends = np.clip(self._last_days, first - 1, last).tobytes()
        return digest(self._span_key(first, last), learnt_key, begun, ends, self._normals_key)

    def work_out(self, era: Era, year: int) -> WorkedYear:
        """Take a year through stages 4 to 6."""
        first, last = self._reach(year)
        learnt, first_day = (
            self.learnt(era, year),
            dict(zip(WEATHER, self.first_values(era), strict=True)),
        )
        observed = self._observed(first, last)
        checked = check_days(observed, learnt, self._keep_out)
        filled = fill_days(checked.kept, learnt, self._normals(), first_day)
        drop_estimates(filled, observed.days[:, None] > self._last_days)
        rows = slice(new_year(year) - first, new_year(year + 1) - first)
        return WorkedYear(observed, checked, learnt, filled, rows)

    def learnt(self, era: Era, year: int) -> Learnt:
        """Give what a year's checks and filling go by."""
        return self._learnt_with_key(era, year)[0]

    def _learnt_with_key(self, era: Era, year: int) -> tuple[Learnt, str]:
        if (place := (era.years[0], decade_of(era, year))) not in self._learnt:
            (own, _), *others = learning_periods(era, place[1], len(self._stations))
            learnt = self._learn(own)
            for period, stations in others:
                learnt = learnt.updated(self._learn(period), stations)
            self._learnt[place] = learnt, digest(encode(learnt.arrays))
        return self._learnt[place]

    def _recall(self, era: Era, year: int, part: str) -> Arrays:
        key = self.key(era, year)
        if (entry := self._get(f"{part}/{year}")) and entry.key == key:
            return decode(entry.content)
        worked = self.work_out(era, year)
        values = worked.checked.kept.values
        others = {name: one for name, one in values.items() if name not in WEATHER}
        parts = {
            name: {field: one[worked.rows] for field, one in arrays.items()}
            for name, arrays in (("filled", worked.filled), ("others", others))
        }
        if np.isnan(parts["filled"]["seen_mm"]).all():
            del parts["filled"]["seen_mm"]
        entries = {f"{name}/{year}": Entry(key, encode(one)) for name, one in parts.items()}
        self._keep(entries, *self._reach(year))
        return parts[part]

    def _learn(self, period: Period) -> Learnt:
        name, key = f"learnt/{period.name}", self._span_key(period.first, period.last)
        if not (entry := self._get(name)) or entry.key != key:
            entry = Entry(key, encode(self._learn_from(period)))
            self._keep({name: entry}, period.first, period.last)
        return Learnt(self._distance_km, self._radius_km, decode(entry.content))

    def _learn_from(self, period: Period) -> Arrays:
        """Run the checks and filling on a period alone, so that no later day can count."""
        learnt = Learnt(self._distance_km, self._radius_km)
        observed = self._observed(period.first, period.last, with_probes=False)
        kept = check_days(observed, learnt, self._keep_out).kept
        fill_days(kept, learnt, {}, {})
        return {
            name + LIVELY: np.full(len(self._stations), np.nan) for name in OTHERS
        } | learnt.arrays

    def _get(self, name: str) -> Entry | None:
        return self._unkept.get(name) or self._kept.get(name)

    def _keep(self, entries: dict[str, Entry], first: int, last: int) -> None:
        # Days newer than the index are not what the key stands for, so no other reader gets them.
        if self._days.is_overtaken(first, last):
            self._unkept |= entries
        else:
            self._kept.put(entries)

    def _observed(self, first: int, last: int, with_probes: bool = True) -> DailyObservations:
        """Gather a span of days. An empty span gives one day with no value."""
        year_of = self._days.year if first <= last else lambda station, year: None
        days = np.arange(first, max(first, last) + 1)
        strays = self._timeline.strays
        return gather_days(self._stations, days, year_of, self._overrides, strays, with_probes)

    def _reach(self, year: int) -> tuple[int, int]:
        """Give the span of days that a year depends on, which holds any total that overlaps it."""
        first, last = new_year(year), new_year(year + 1) - 1
        if self._totals_from.get(year + 1, np.inf) <= last:
            last += _LONGEST_TOTAL_DAYS - REACH_AHEAD_DAYS
        first = min(first - REACH_BACK_DAYS, self._totals_from.get(year, first))
        return first, last + REACH_AHEAD_DAYS

    def _span_key(self, first: int, last: int) -> str:
        years = range(date_of(first).year, date_of(last).year + 1) if first <= last else ()
        return digest(self._settings_key, first, last, [self._input_key(year) for year in years])

    def _input_key(self, year: int) -> str:
        """Make the digest of one year's days at every station, with its strays and overrides."""
        if year not in self._input_keys:
            first, end = new_year(year), new_year(year + 1)
            kept = [self._days.index(one).weather_digest(year) for one in self._stations]
            strays = [
                (at, day)
                for at, own in self._timeline.strays.items()
                for day in own
                if first <= day < end
            ]
            self._input_keys[year] = digest(kept, strays, self._overrides_by_year.get(year))
        return self._input_keys[year]

    def first_values(self, era: Era) -> Floats:
        """Give the first day that each station has of each variable, measured or estimated."""
        if era.years[0] not in self._begun:
            own, near = era.first_days(len(self._stations)), self._distance_km < self._radius_km
            begun = [np.where(near, one, np.inf).min(axis=1) for one in own]
            modelled = era.first_days(len(self._stations), reanalysis=True)
            self._begun[era.years[0]] = np.minimum(np.minimum(begun, own), modelled)
        return self._begun[era.years[0]]

    @cached_property
    def _overrides_by_year(self) -> dict[int, list[object]]:
        found: dict[int, list[object]] = {}
        for one in self._overrides.all:
            if one.request.daily:
                facts = one.revision, one.request.series, one.request.action, one.value
                found.setdefault(date_of(one.subject.at).year, []).append((facts, one.subject))
        return found

    @cached_property
    def _totals_from(self) -> dict[int, int]:
        """By year, the first day of any total over several days that ends in it."""
        found: dict[int, int] = {}
        for station in self._stations:
            for year, summary in self._days.index(station).years.items():
                if (first := summary.get("total_from")) is not None:
                    found[int(year)] = min(first, found.get(int(year), first))
        return found

    @cached_property
    def _normals_key(self) -> str:
        return digest(*(self._normals()[name].tobytes() for name in WEATHER))

    @cached_property
    def _distance_km(self) -> Floats:
        places = np.array([(one.latitude, one.longitude) for one in self._stations])
        return distances_km(places[:, 0], places[:, 1])

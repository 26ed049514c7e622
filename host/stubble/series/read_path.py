"""The one way from the store's raw rows to checked and filled days.

Each stage is a function that takes named inputs, and leaves them unchanged:

1. `intervals.interval_rows` reads a station's sub-daily rows, each moment from its best source.
2. `checked_intervals.check_intervals` applies overrides and the checks to them.
3. `station_days.station_days` rolls them up and merges daily rows in; `kept_days` keeps that.
   `kept_hours` keeps their roll-up into hours.
4. `observations.gather_days` sets every station's days side by side, with overrides applied.
5. `checked_days.check_days` flags days against their own station and its neighbours.
6. `filled.fill_days` estimates those that are missing or were kept out. `years` keeps the result.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import date_of, new_year
from stubble.core.errors import StubbleError
from stubble.core.variables import probes_among
from stubble.network.folder import Network, Progress, no_progress
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.science.climate.filling import monthly_mean
from stubble.science.quality.flags import KEEP_OUT
from stubble.series.checked_intervals import REACH_DAYS, CheckedIntervals, check_intervals
from stubble.series.daily import days_of
from stubble.series.filled import FilledWeather
from stubble.series.imported_normals import imported_normals
from stubble.series.intervals import interval_rows
from stubble.series.kept import Arrays, Kept, digest
from stubble.series.kept_days import ALL_DAYS, KeptDays
from stubble.series.observations import DailyObservations, gather_days
from stubble.series.overrides import Overrides
from stubble.series.reader import RawReader
from stubble.series.station_days import years_with_intervals
from stubble.series.timeline import LATE_DAYS, Era, Timeline
from stubble.series.years import WorkedYear, Years
from stubble.store.base import EARLIEST_S, LATEST_S, Store
from stubble_protocol.days import DAY_S, day_of


class ReadPath:
    """A network's weather at each stage, from raw rows to filled days.

    Its days are those of the moment when it first needs one, so make a new one for each answer.
    With `may_lag`, they may lack loggers' newest records: see `KeptDays`.
    """

    def __init__(
        self,
        store: Store,
        stations: Stations,
        settings: Settings,
        kept: Kept,
        progress: Progress = no_progress,
        may_lag: bool = False,
    ) -> None:
        self.store, self.stations, self.settings = store, stations, settings
        self.kept = kept
        self._progress, self._may_lag = progress, may_lag
        self._window: FilledWeather | None = None

    @classmethod
    def of(cls, network: Network, may_lag: bool = False) -> Self:
        """Make the read path of an opened network."""
        parts = network.store, network.stations, network.settings
        return cls(*parts, Kept(network.folder, network.warn), network.progress, may_lag)

    @cached_property
    def overrides(self) -> Overrides:
        """What operators have accepted, rejected and corrected."""
        return Overrides(self.store)

    @cached_property
    def imported_normals(self) -> dict[str, Floats]:
        """The monthly normals that were imported, by field, as [month, station]."""
        return imported_normals(self.store, self.stations)

    @cached_property
    def days(self) -> KeptDays:
        """Each station's days after stage 3, which are brought up to date here."""
        parts = self.store, self.stations, self.settings, self.kept
        return KeptDays(*parts, self._progress, self._may_lag)

    @cached_property
    def timeline(self) -> Timeline:
        """Which days the record covers. It is false if there is no day of weather."""
        stations, now_s = list(self.stations), int(time.time())
        return Timeline(
            [self.days.index(one).years for one in stations],
            [day_of(now_s, self.settings.day_shift_s(one)) for one in stations],
            [self.overrides.accepted_days(one.id) for one in stations],
        )

    @cached_property
    def years(self) -> Years:
        """The network's years after stages 4 to 6."""
        parts = list(self.stations), self.settings, self.days, self.timeline, self.overrides
        return Years(*parts, lambda: self.imported_normals, self.kept)

    def checked_intervals(
        self, station: Station, names: Sequence[str], first_s: int, last_s: int
    ) -> CheckedIntervals:
        """Read and check a station's sub-daily rows in a span, with all that the checks reach."""
        reader = self._reader.between(first_s - REACH_DAYS * DAY_S, last_s + REACH_DAYS * DAY_S)
        raw = interval_rows(reader, station.id, names, for_checks=True)
        return self.check(station, raw).between(first_s, last_s)

    def check(self, station: Station, raw: pd.DataFrame) -> CheckedIntervals:
        """Apply overrides and the checks to rows. They need `REACH_DAYS` of rows on either side."""

        def is_proven(name: str) -> bool:
            return name not in self.days.index(station).unproven

        keep_out = KEEP_OUT[self.settings.quality.keep_out]
        return check_intervals(raw, station.id, self.overrides, keep_out, is_proven)

    def checked_spans(
        self, station: Station, names: Sequence[str], first_s: int, last_s: int
    ) -> Iterator[CheckedIntervals]:
        """Give what `checked_intervals` does a year at a time, so that any span fits in memory."""
        span = max(first_s // DAY_S, ALL_DAYS[0]), min(last_s // DAY_S, ALL_DAYS[1])
        for first, last in years_with_intervals(self._reader, station.id, span):
            own_s = max(first_s, first * DAY_S), min(last_s, (last + 1) * DAY_S - 1)
            yield self.checked_intervals(station, names, *own_s)

    def intervals(
        self,
        station: Station,
        names: Sequence[str],
        first_s: int = EARLIEST_S,
        last_s: int = LATEST_S,
    ) -> pd.DataFrame:
        """Give a station's checked sub-daily values, in which one that is kept out is blank."""
        columns = ["time_s", "sequence", "interval_s", "rank", "simulated", *names]
        spans = self.checked_spans(station, names, first_s, last_s)
        parts = [one.rows[columns] for one in spans if len(one.rows)]
        if not parts:
            return interval_rows(self._reader.between(0, -1), station.id, names)[columns]
        return self.without_strays(station, pd.concat(parts, ignore_index=True))

    def without_strays(self, station: Station, rows: pd.DataFrame) -> pd.DataFrame:
        """Leave out the sub-daily rows of a station's stray days, and of part days beside them."""
        strays = self.timeline.strays.get(list(self.stations).index(station))
        if not strays:
            return rows
        beside = {day + step for day in strays for step in (-1, 1)}
        beside -= set(self.overrides.accepted_days(station.id))
        days = days_of(rows["time_s"], self.settings.day_shift_s(station))
        return rows[~np.isin(days, [*strays, *beside])].reset_index(drop=True)

    def require_days(self, first_day: int | None = None, last_day: int | None = None) -> Timeline:
        """Give the timeline, or refuse if there is no weather between these days."""
        if not (timeline := self.timeline):
            raise StubbleError(
                "the network has no complete day of weather yet; try `stubble import`"
            )
        if not timeline.spans(first_day, last_day):
            eras = timeline.weather_eras
            spans = (f"from {date_of(one.first_day)} to {date_of(one.last_day)}" for one in eras)
            raise StubbleError(f"no weather for those dates: the record runs {' and '.join(spans)}")
        return timeline

    def filled(self, first_day: int, last_day: int) -> FilledWeather:
        """Give every station's filled weather on these days, whether or not the record has them."""
        held = self._window
        if not held or first_day < held.first_day or last_day > held.days[-1]:
            self._window = held = None  # for the memory
            days, parts = (
                np.arange(first_day, last_day + 1),
                self._parts(first_day, last_day, self.years.filled),
            )
            self._window = held = FilledWeather.of(list(self.stations), days, parts)
        return held.between(first_day, last_day)

    def filled_eras(self) -> Iterator[FilledWeather]:
        """Give the filled weather of each era, from its first report to its last."""
        for era in self.require_days().weather_eras:
            yield self.filled(era.first_day, era.last_day)

    def worked_years(self, first_day: int, last_day: int) -> Iterator[tuple[WorkedYear, slice]]:
        """Work out each year of a span with all its flags, and give it with the span's rows in it.

        Unlike `filled`, this covers days that have only other variables, and nothing of it is kept.
        """
        for era in self.timeline.eras:
            for year in era.years:
                first = max(first_day, era.any_days[0], new_year(year))
                last = min(last_day, era.any_days[1], new_year(year + 1) - 1)
                if first <= last:
                    worked = self.years.work_out(era, year)
                    start = int(worked.observed.days[0])
                    yield worked, slice(first - start, last - start + 1)

    def observed(self, station: Station, first_day: int, last_day: int) -> DailyObservations:
        """Give a span of one station's days at stage 4, stray ones included."""
        days = np.arange(first_day, last_day + 1)
        return gather_days([station], days, self.days.year, self.overrides, {})

    def other_days(self, filled: FilledWeather, names: Sequence[str]) -> dict[str, Floats]:
        """Give variables that are checked but never filled, such as humidity, on the same days."""
        values = {name: np.full(filled.simulated.shape, np.nan) for name in names}
        for rows, arrays in self._parts(filled.first_day, int(filled.days[-1]), self.years.others):
            for name in values.keys() & arrays.keys():
                values[name][rows] = arrays[name]
        return values

    def probes(self, station: Station, first_day: int, last_day: int) -> list[str]:
        """Name the probes of which a station has a day in a span."""
        days = self.days.between(station, first_day, last_day)
        return [name for name in probes_among(days) if not np.isnan(days[name]).all()]

    def monthly_means(self, name: str, day: int) -> Floats:
        """Give a variable's learnt mean of each month, as it stands for a day: [month, station]."""
        era = self.timeline.era_at(day)
        year = int(np.clip(date_of(day).year, era.years[0], era.years[-1]))
        return monthly_mean(name, self.years.learnt(era, year))

    def fingerprint(self, first_day: int, last_day: int) -> str:
        """Make a digest that changes whenever the checked or filled days of a span may have."""
        spans = self._year_spans(first_day, last_day)
        return digest(
            [(self.years.key(era, year), first, last) for era, year, first, last in spans]
        )

    def bring_up_to_date(self) -> None:
        """Work out and keep all that is not kept yet, so that later answers need not."""
        for _ in self._parts(*ALL_DAYS, self.years.others):
            pass

    def _parts(
        self, first_day: int, last_day: int, arrays_of: Callable[[Era, int], Arrays]
    ) -> Iterator[tuple[slice, Arrays]]:
        """Give each year's share of a span: its rows there, and its arrays on those rows."""
        spans = list(self._year_spans(first_day, last_day))
        for done, (era, year, first, last) in enumerate(spans):
            self._progress(done, len(spans))
            own = slice(first - new_year(year), last - new_year(year) + 1)
            arrays = {name: one[own] for name, one in arrays_of(era, year).items()}
            yield slice(first - first_day, last - first_day + 1), arrays
        self._progress(1, 1)

    def _year_spans(self, first_day: int, last_day: int) -> Iterator[tuple[Era, int, int, int]]:
        for era in self.timeline.weather_eras:
            for year in era.years:
                first = max(first_day, era.first_day, new_year(year))
                last = min(last_day, era.last_day + LATE_DAYS, new_year(year + 1) - 1)
                if first <= last:
                    yield era, year, first, last

    @cached_property
    def _reader(self) -> RawReader:
        return RawReader(self.store)

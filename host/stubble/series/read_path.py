"""The one way from the store's raw rows to checked and filled days.

The stages are the methods of `ReadPath`, in order. Each hands named inputs to a function of
another module, which leaves them unchanged:

    raw_intervals → checked_intervals → station_days → observed_days → checked_days → filled
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.memory import release_freed
from stubble.network.folder import Network
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.science.quality.flags import KEEP_OUT
from stubble.series.cache import CacheEntry
from stubble.series.checked_days import CheckedDays, check_days
from stubble.series.checked_intervals import CheckedIntervals, check_intervals
from stubble.series.daily import OTHERS, WEATHER, daily_series, interval_rows
from stubble.series.filled import FilledWeather, fill_days
from stubble.series.imported_normals import imported_normals
from stubble.series.nwp import read_reanalysis
from stubble.series.observations import DailyObservations, fields_behind, gather_days
from stubble.series.overrides import Overrides
from stubble.series.reader import RawReader
from stubble.store.base import EARLIEST_S, LATEST_S, DataVersion, Store

_WORTH_CACHING = 100_000  # station-days

# Is shown each station's checked intervals as they pass, since they are too many to keep.
OnIntervals = Callable[[Station, CheckedIntervals], None]


class ReadPath:
    """A network's weather at each stage, from raw rows to filled days.

    It keeps the overrides and days that it has read, so make a new one for each answer.
    """

    def __init__(self, store: Store, stations: Stations, settings: Settings, folder: Path) -> None:
        self.store, self.stations, self.settings = store, stations, settings
        self._folder = folder
        self._keep_out = KEEP_OUT[settings.quality.keep_out]

    @classmethod
    def of(cls, network: Network) -> Self:
        """Make the read path of an opened network."""
        return cls(network.store, network.stations, network.settings, network.folder)

    @cached_property
    def overrides(self) -> Overrides:
        """What operators have accepted, rejected and corrected."""
        _ = self._version  # First, so that no cache entry claims newer overrides than it had.
        return Overrides(self.store)

    def raw_intervals(
        self,
        station: Station,
        names: Sequence[str],
        first_s: int = EARLIEST_S,
        last_s: int = LATEST_S,
    ) -> pd.DataFrame:
        """Stage 1: read a station's sub-daily rows, each moment from its best source."""
        return interval_rows(RawReader(self.store, first_s, last_s), station.id, names)

    def checked_intervals(self, station: Station, raw: pd.DataFrame) -> CheckedIntervals:
        """Stage 2: apply operators' overrides and the quality checks to sub-daily rows."""
        return check_intervals(raw, station.id, self.overrides, self._keep_out)

    def intervals(
        self,
        station: Station,
        names: Sequence[str],
        first_s: int = EARLIEST_S,
        last_s: int = LATEST_S,
    ) -> pd.DataFrame:
        """Give the rows of stages 1 and 2, in which a value that is kept out is blank."""
        raw = self.raw_intervals(station, names, first_s, last_s)
        return self.checked_intervals(station, raw).rows

    def station_days(
        self,
        reader: RawReader,
        station: Station,
        fields: Sequence[str],
        on_intervals: OnIntervals | None = None,
    ) -> pd.DataFrame:
        """Stage 3: roll a station's checked intervals up, and merge them with its daily rows."""

        def checked_rows(raw: pd.DataFrame) -> pd.DataFrame:
            checked = self.checked_intervals(station, raw)
            if on_intervals:
                on_intervals(station, checked)
            return checked.rows

        shift_s = self.settings.day_shift_s(station)
        return daily_series(reader, station.id, shift_s, fields, checked_rows)

    def observed_days(
        self,
        names: Sequence[str] = WEATHER,
        days: Ints | None = None,
        on_intervals: OnIntervals | None = None,
    ) -> DailyObservations | None:
        """Stage 4: set every station's days side by side, with overrides of days applied.

        Without `days` it spans the whole record, and is None if there is no day at all.
        """
        reader, stations = RawReader(self.store), list(self.stations)
        read = partial(
            self.station_days, reader, fields=fields_behind(names), on_intervals=on_intervals
        )
        reanalysis = read_reanalysis(reader, stations) if days is None else []
        observed = gather_days(
            stations, map(read, stations), names, self.overrides, reanalysis, days
        )
        release_freed()
        return observed

    def checked_days(self, observed: DailyObservations) -> CheckedDays:
        """Stage 5: flag days against their own station and its neighbours."""
        return check_days(observed, self.settings.fill_radius_km, self._keep_out)

    def filled_days(self, checked: CheckedDays) -> FilledWeather:
        """Stage 6: estimate the days that are missing or were kept out."""
        normals = imported_normals(self.store, self.stations)
        return fill_days(checked, normals, self.settings.fill_radius_km)

    @cached_property
    def filled(self) -> FilledWeather | None:
        """The result of every stage on the whole record, or None if no station has a day."""
        entry = self._cache_entry("history")
        if arrays := entry.read():
            return FilledWeather.from_arrays(list(self.stations), arrays)
        if not (observed := self.observed_days()):
            return None
        checked = self.checked_days(observed)._replace(flags={})
        del observed  # With the flags, it would take as much memory again.
        filled = self.filled_days(checked)
        if filled.simulated.size >= _WORTH_CACHING:
            entry.write(filled.as_arrays())
        return filled

    def require_filled(
        self, first_day: int | None = None, last_day: int | None = None
    ) -> FilledWeather:
        """Give the filled weather, or refuse if there is none between these days."""
        if not (filled := self.filled):
            raise StubbleError(
                "the network has no complete day of weather yet; try `stubble import`"
            )
        first, last = filled.first_day, filled.last_reported_day
        if (first_day is not None and first_day > last) or (
            last_day is not None and last_day < first
        ):
            raise StubbleError(
                "no weather for those dates: "
                f"the record runs from {date_of(first)} to {date_of(last)}"
            )
        return filled

    def other_days(self, filled: FilledWeather, names: Sequence[str]) -> dict[str, Floats]:
        """Give variables that are checked but never filled, such as humidity, on the same days."""
        entry = self._cache_entry("others", int(filled.days[0]), len(filled.days))
        if not (arrays := entry.read()):
            # All are read, since they are checked against each other, but not by neighbours.
            observed = self.observed_days((*WEATHER, *OTHERS), filled.days)
            assert observed is not None
            values = check_days(observed, 0, self._keep_out).kept.values
            arrays = {"days": filled.days} | {one: values[one] for one in OTHERS if one in values}
            if filled.simulated.size >= _WORTH_CACHING:
                entry.write(arrays)
        shape = filled.simulated.shape
        return {name: arrays[name] if name in arrays else np.full(shape, np.nan) for name in names}

    @cached_property
    def _version(self) -> DataVersion:
        return self.store.version()

    def _cache_entry(self, name: str, *inputs: object) -> CacheEntry:
        settings = self.settings
        places = [
            (one.id, one.latitude, one.longitude, settings.day_shift_s(one))
            for one in self.stations
        ]
        inputs += settings.store, settings.fill_radius_km, settings.quality, places
        return CacheEntry(self._folder, name, self._version, inputs)

"""The models on a network's filled weather: where they start, and what they are fed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of, day_number, new_year, years_of
from stubble.core.notices import Notice
from stubble.network.plantings import Plantings
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs, measured_air_of, model_config
from stubble.products.modelling.input_notices import air_notices
from stubble.science.climate.filling import bridge
from stubble.science.models.budget import (
    Budget,
    Management,
    Sites,
    State,
    Weather,
    has_cold_winter,
    of_stations,
)
from stubble.science.models.crop import Crop
from stubble.science.models.forcing import Forcing, forcing_of
from stubble.science.models.soil_water import ModelConfig, run_chosen, simulate
from stubble.series.daily import WEATHER
from stubble.series.field_records import FieldRecords
from stubble.series.read_path import ReadPath

SPIN_UP_YEARS = 3
START_WETNESS = 0.5
_FORGOTTEN_MM = 0.15
_STATIONS_AT_ONCE = 250  # for the memory
# With no more than these, a model's time is that of its steps, however many columns they have.
_FEW_STATIONS = 80


@dataclass(frozen=True)
class ModelRun:
    """A soil-water model's results for one crop at every station, with its inputs.

    Arrays are [day, station]. `days_since_sowing` is negative while a sowing is awaited.
    """

    crop: Crop
    stations: list[Station]
    sites: Sites
    weather: Weather
    days_since_sowing: Ints
    estimated: Bools
    simulated: Bools
    budget: Budget
    measured: Bools  # the soil water
    config: ModelConfig
    start: State
    management: Management | None
    faulty_humidity: Bools  # by station
    reanalysed: Bools  # by station: whether any of its weather is from reanalysis

    def row_of(self, day: int) -> int:
        """Find a day number's row in the run's arrays."""
        return day - int(self.weather.days[0])

    def input_notices(self, days: Bools) -> list[Notice]:
        """Say where the model's humidity, wind and sunshine came from on these days."""
        names = [one.name for one in self.stations]
        return air_notices(self.config, self.sites, self.weather, self.faulty_humidity, days, names)

    def unknown_in_past_year(self, row: int) -> Bools:
        """Tell at which stations a row's soil water rests on days of unknown weather."""
        year = slice(max(0, row - 365), row + 1)
        measured_since = np.logical_or.accumulate(self.measured[year][::-1])[::-1]
        return np.asarray((~self.weather.known[year] & ~measured_since)[:-1].any(axis=0))

    def stage(self) -> Floats:
        """Give the crop's daily growth stage, or NaN once it has grown through unknown weather."""
        known = self.weather.known
        row = np.arange(len(known))[:, None]
        growing = (self.days_since_sowing < self.crop.season_days) & (
            self.budget.stage < self.crop.ripe
        )
        last_gap = np.maximum.accumulate(np.where(~known & growing, row, -1))
        unknown = (self.days_since_sowing >= 0) & (last_gap >= row - self.days_since_sowing)
        return np.where(unknown, np.nan, self.budget.stage)


def run_model(
    models: ModelInputs,
    crop: Crop,
    first_day: int,
    last_day: int,
    config: ModelConfig | None = None,
    records: FieldRecords | None = None,
) -> ModelRun:
    """Run the soil-water model over these days, after a spin-up, reading nothing later.

    `config` and `records` are the network's own unless given.
    """
    config = config or model_config(models, crop.name)
    runner = _Runner(models, crop, config, records or models.field_records(crop.name))
    return runner.spun_up(first_day, last_day)


def carry_on(run: ModelRun, weather: Weather, since: Ints, columns: Ints) -> Budget:
    """Continue a run from its last day under other weather.

    `columns` gives the station of each of the weather's columns.
    """
    config, sites = of_stations(run.config, columns), of_stations(run.sites, columns)
    state = of_stations(run.budget.last_state(), columns)
    return simulate(config, run.crop, sites, weather, since, state)


class _Runner:
    def __init__(
        self,
        models: ModelInputs,
        crop: Crop,
        config: ModelConfig,
        records: FieldRecords,
    ) -> None:
        self._models, self._crop, self._config, self._records = models, crop, config, records
        self._read_path, self._stations = models.read_path, list(models.read_path.stations)

    def spun_up(self, first_day: int, last_day: int) -> ModelRun:
        """Run each station from a 1 January early enough for its start to be forgotten.

        Three years before `first_day` do as a rule. A deep soil that neither fills nor dries out
        remembers longer, which shows as a difference between starting empty and starting full.
        Nothing moves before a station's own first value, measured or estimated.
        """
        era = self._read_path.require_days().era_at(first_day)
        begun = self._read_path.years.first_values(era)[0]
        sites = _sites(self._read_path, last_day)
        # Products look a year back, even to before the record.
        earliest = new_year(date_of(min(first_day, era.first_day)).year - 1)
        starts, doubtful = np.zeros(len(begun), np.int64), np.arange(len(begun))
        years = SPIN_UP_YEARS
        while True:
            starts[doubtful] = start = max(new_year(date_of(first_day).year - years), earliest)
            forcing, state, run = self._prepared(sites, starts, last_day)
            doubtful, row = doubtful[begun[doubtful] < start], first_day - start - 1
            if len(starts) <= _FEW_STATIONS:
                doubtful, budget = self._remembering_with_run(forcing, state, doubtful, row)
            else:
                doubtful, budget = self._remembering(forcing, doubtful, row), None
            if not len(doubtful):
                return run(budget or run_chosen(self._config, self._crop, forcing, state))
            del forcing, run  # for the memory
            years *= 2

    def _remembering(self, forcing: Forcing, stations: Ints, row: int) -> Ints:
        """Find the stations whose soil water on that row still depends on its start."""
        found = [stations[:0]]
        for at in range(0, len(stations), _STATIONS_AT_ONCE):
            some = stations[at : at + _STATIONS_AT_ONCE]
            budget = self._run_from(forcing, np.tile(some, 2), _empty_and_full_mm(forcing, some))
            found.append(some[_differ(budget.soil_mm[row])])
        return np.concatenate(found)

    def _remembering_with_run(
        self, forcing: Forcing, state: State, stations: Ints, row: int
    ) -> tuple[Ints, Budget]:
        """Give what `_remembering` does, and every station's budget from the same pass."""
        every = np.arange(len(state.soil_mm))
        soil_mm = np.concatenate([state.soil_mm, _empty_and_full_mm(forcing, stations)])
        budget = self._run_from(forcing, np.concatenate([every, stations, stations]), soil_mm)
        return stations[_differ(budget.soil_mm[row, len(every) :])], of_stations(budget, every)

    def _run_from(self, forcing: Forcing, columns: Ints, soil_mm: Floats) -> Budget:
        config, own = of_stations(self._config, columns), of_stations(forcing, columns)
        return run_chosen(config, self._crop, own, State(soil_mm, np.zeros(len(columns))))

    def _prepared(
        self, sites: Sites, starts: Ints, last_day: int
    ) -> tuple[Forcing, State, Callable[[Budget], ModelRun]]:
        """Give what drives each station's soil, its first state, and a maker of the run."""
        filled, crop = self._read_path.filled(int(starts.min()), last_day), self._crop
        days = filled.days
        begun = days[:, None] >= starts
        # A gap is bridged as a logger would, but not on past the days that the record fills.
        recorded = begun & self._read_path.timeline.fills(days)[:, None]
        values = {
            name: np.where(
                recorded, bridge(name, np.where(begun, one, np.nan), filled.seen_mm), np.nan
            )
            for name, one in filled.values.items()
        }
        air, faulty = None, np.zeros(len(starts), bool)
        if self._config.uses_air.any():
            air, faulty = measured_air_of(self._models, filled)
        weather = Weather(days, **values, air=air)
        since = np.column_stack(
            [days_since_sowing(self._models.plantings, one, crop, days) for one in self._stations]
        )
        management = self._records.management(days, starts)
        start = State(sites.capacity_mm * START_WETNESS, np.zeros(len(starts)))
        forcing = forcing_of(crop, sites, weather, since, start, management, self._config.demand)
        return (
            forcing,
            start,
            lambda budget: ModelRun(
                *(crop, self._stations, sites, weather, since),
                filled.estimated | ~begun,
                filled.simulated & begun,
                budget,
                ~np.isnan(management.soil_mm) if management else np.zeros(begun.shape, bool),
                *(self._config, start, management, faulty),
                np.asarray((filled.reanalysed(slice(None)) & begun).any(axis=0)),
            ),
        )


def _empty_and_full_mm(forcing: Forcing, stations: Ints) -> Floats:
    return np.concatenate([np.zeros(len(stations)), forcing.capacity_mm[stations]])


def _differ(from_empty_and_full_mm: Floats) -> Bools:
    empty_mm, full_mm = np.split(from_empty_and_full_mm, 2)
    return np.asarray(np.abs(full_mm - empty_mm) > _FORGOTTEN_MM)


def days_since_sowing(plantings: Plantings, station: Station, crop: Crop, days: Ints) -> Ints:
    """Count the days since a station's sowing, which are negative while one is awaited.

    A sowing holds until its season and its calendar year are both over.
    """
    year = years_of(days)
    years = range(year[0] - 1, year[-1] + 2)
    sowings = np.array([day_number(plantings.sowing(station, crop, one)) for one in years])
    latest = np.searchsorted(sowings, days, side="right") - 1
    over = (days - sowings[latest] >= crop.season_days) & (year > years[0] + latest)
    return np.asarray(days - sowings[latest + over])


def _sites(read_path: ReadPath, day: int) -> Sites:
    tmax, tmin = (read_path.monthly_means(name, day) for name in WEATHER[:2])
    latitude_deg = np.array([one.latitude for one in read_path.stations])
    midwinter = np.where(latitude_deg < 0, (tmax + tmin)[6], (tmax + tmin)[0]) / 2
    capacity_mm = np.array([one.awc_mm for one in read_path.stations])
    elevation_m = np.array([one.elevation_m for one in read_path.stations], float)
    return Sites(latitude_deg, capacity_mm, has_cold_winter(latitude_deg, midwinter), elevation_m)

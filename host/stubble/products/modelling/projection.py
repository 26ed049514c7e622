"""How a season ends, under some weather for the days that are left of it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of, day_number
from stubble.products.modelling.forecast import latest_forecast
from stubble.products.modelling.run import carry_on
from stubble.products.modelling.season import Season
from stubble.science.models.budget import Budget, Weather
from stubble.science.models.crop import Crop
from stubble.science.models.phenology import is_cut


@dataclass(frozen=True)
class Outcome:
    """How a season ends in each column of weather.

    Totals run from planting to ripeness, to the next cut, or to the season's end.
    """

    day: Floats  # of ripeness or the cut; infinite if there is none
    et_mm: Floats
    stress_mm: Floats
    frosted: Bools
    stage: Floats
    soil_mm: Floats
    known: Bools
    over: Bools
    counted: Bools  # [day, column]: the days that went into it


class Projection:
    """Carries a season on from its date under any weather. `so_far` is its outcome to date."""

    def __init__(self, season: Season) -> None:
        self._season, run = season, season.run
        self._since = run.days_since_sowing[season.today]
        today = int(run.weather.days[season.today])
        self.days_left: Ints = (
            today + 1 + np.arange(max(1, season.crop.season_days - 1 - self._since.min()))
        )
        read_path = season.models.read_path
        self.forecast = latest_forecast(read_path.store, read_path.stations, self.days_left)
        self._autumn = np.array(
            [
                autumn_day(today - since, one.latitude)
                for since, one in zip(self._since, run.stations, strict=True)
            ]
        )
        ripe = (run.budget.stage >= season.crop.ripe) & self._ripens
        self.so_far = outcome_of(
            season.crop,
            run.weather,
            run.budget,
            season.rows - season.sowing_row,
            ripe,
            self._autumn,
        )

    @property
    def _ripens(self) -> bool:
        return self._season.crop.ripe > 0 and not self._season.crop.cutting_days

    def under(self, weather: Weather, columns: Ints) -> Outcome:
        """Finish the season under this weather, whose first days give way to any forecast.

        `weather` is for `days_left`, and `columns` gives the station of each of its columns.
        """
        weather = self.forecast.before(weather, columns)
        crop, run, before = self._season.crop, self._season.run, self.so_far
        since = self._since[columns] + 1 + np.arange(len(weather.days))[:, None]
        budget = carry_on(run, weather, since, columns)
        if self._ripens:
            ends = budget.stage >= crop.ripe
        else:
            stages = np.vstack([run.budget.stage[-1, columns], budget.stage])
            ends = is_cut(crop, stages, np.vstack([since[0] - 1, since]))[1:]
        over = before.over[columns]
        rest = outcome_of(
            crop, weather, budget, np.where(over, -1, since), ends, self._autumn[columns]
        )
        return Outcome(
            np.where(over, before.day[columns], rest.day),
            before.et_mm[columns] + rest.et_mm,
            before.stress_mm[columns] + rest.stress_mm,
            before.frosted[columns] | rest.frosted,
            np.where(over, before.stage[columns], rest.stage),
            np.where(over, before.soil_mm[columns], rest.soil_mm),
            before.known[columns] & rest.known,
            over,
            rest.counted,
        )


def outcome_of(
    crop: Crop, weather: Weather, budget: Budget, since: Ints, ends: Bools, autumn: Ints
) -> Outcome:
    """Total a budget up to the season's end, and tell whether frost came first.

    `ends` is true at ripeness or a cut. Frost counts from each column's `autumn` day.
    """
    in_season = (since >= 0) & (since < crop.season_days)
    ends = ends & in_season
    ended = ends.any(axis=0)
    to_end = in_season & (np.cumsum(ends, axis=0) - ends == 0)
    last = len(to_end) - 1 - to_end[::-1].argmax(axis=0), np.arange(ends.shape[1])
    growing = to_end & (budget.stage >= 1) if crop.perennial else to_end
    frost = (weather.tmin_c <= crop.killing_frost_c) & (weather.days[:, None] >= autumn)
    return Outcome(
        np.where(ended, weather.days[last[0]], np.inf),
        (budget.et_mm * growing).sum(axis=0),
        (budget.stress_mm * growing).sum(axis=0),
        np.asarray((frost & to_end & ~ends).any(axis=0)),
        budget.stage[last],
        budget.soil_mm[last],
        np.asarray((weather.known | ~to_end).all(axis=0)),
        ended | (since[-1] >= crop.season_days - 1),
        to_end,
    )


def autumn_day(sowing_day: int, latitude_deg: float) -> int:
    """Give the day from which frost can kill a crop: the first midsummer after sowing.

    A frost before it finds seedlings, which recover.
    """
    sown = date_of(sowing_day)
    midsummer = date(sown.year, 7 if latitude_deg >= 0 else 1, 15)
    # A late sowing in the same summer has not a year to wait.
    late = day_number(midsummer) < sowing_day - 30
    return day_number(midsummer.replace(year=sown.year + late))

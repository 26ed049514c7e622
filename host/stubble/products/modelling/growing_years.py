"""What each year of the record brought: frosts, heat, dry spells, and a crop's fate."""

from dataclasses import replace
from datetime import date
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stubble.core.arrays import Bools
from stubble.core.days import day_number, years_of
from stubble.products.modelling.normals import OWN_ORIGINS
from stubble.products.modelling.projection import autumn_day, outcome_of
from stubble.products.modelling.run import ModelRun
from stubble.science.climate.filling import Origin
from stubble.science.climate.seasons import frost_bounds, longest_run
from stubble.science.models.budget import each_array
from stubble.science.models.heat import HeatUnit
from stubble.science.models.phenology import is_cut
from stubble.series.daily import WEATHER
from stubble.series.filled import FilledWeather
from stubble_protocol.days import COMPLETE_PCT

_DRY_BELOW_MM = 1  # as in the WMO's index of consecutive dry days
_CORN_KILLED_C = -2  # Brown (1969)
_CORN, _DEGREE_DAYS = HeatUnit(unit="corn-heat-units"), HeatUnit(base_c=5)
WEATHER_COLUMNS = (
    *("last_spring_frost", "first_autumn_frost", "frost_free_days"),
    *("gdd5", "chu", "dry_spell_days"),
)


def year_start(year: int, latitude_deg: float, month: int = 1, day: int = 1) -> int:
    """Give the day number of a date in a growing year, six months earlier in the south."""
    if latitude_deg < 0:
        year, month = year - (month <= 6), (month + 5) % 12 + 1
    return day_number(date(year, month, day))


def is_sound(origins: NDArray[np.int8], counted: Bools | bool = True) -> Bools:
    """Tell whether days, on the first axis, are complete enough for climate statistics.

    Of those `counted`, none may be missing or filled from normals, and 90 % must be the station's.
    """
    counted = np.broadcast_to(counted, origins.shape)
    unknown = (np.isin(origins, (Origin.NORMALS, Origin.MISSING)) & counted).any(axis=0)
    own = (np.isin(origins, OWN_ORIGINS) & counted).sum(axis=0)
    return np.asarray(~unknown & (own * 100 >= counted.sum(axis=0) * COMPLETE_PCT))


class _Year:
    """One station's growing year. Rows count from its first day."""

    def __init__(self, filled: FilledWeather, column: int, year: int) -> None:
        self._year, self._latitude = year, filled.stations[column].latitude
        self._first = year_start(year, self._latitude)
        rows = np.arange(self._first, year_start(year + 1, self._latitude)) - filled.first_day
        held, rows = (rows >= 0) & (rows < len(filled.days)), rows.clip(0, len(filled.days) - 1)
        self.tmax_c, self.tmin_c, self.precip_mm = (
            filled.values[one][rows, column] for one in WEATHER
        )
        self._origins = {
            name: np.where(held, filled.origins[name][rows, column], Origin.MISSING)
            for name in WEATHER
        }
        self._known = ~np.isin(self._origins["tmin_c"], (Origin.NORMALS, Origin.MISSING))

    def row(self, month: int, day: int) -> int:
        return year_start(self._year, self._latitude, month, day) - self._first

    def frosts(self, frost_c: float) -> tuple[float, float]:
        return frost_bounds(self._known & (self.tmin_c <= frost_c), self.row(7, 15))

    def is_sound(self, first: float, last: float, *names: str) -> bool:
        rows = slice(int(max(first, 0)), int(min(last, 366)) + 1)
        return all(is_sound(self._origins[name][rows]) for name in names)


def weather_years(filled: FilledWeather, column: int, frost_c: float) -> pd.DataFrame:
    """Tabulate a station's frosts, heat sums and dry spells, with a row for each year.

    Frosts are days into the growing year, and infinite if there was none. NaN is unknown.
    """
    rows = {}
    first_year, last_year = years_of(filled.days[[0, -1]])
    for number in range(first_year, last_year + 2):
        year, row = _Year(filled, column, number), dict[str, float]()
        spring, autumn = year.frosts(frost_c)
        if year.is_sound(spring, year.row(7, 15), "tmin_c"):
            row["last_spring_frost"] = spring
        if year.is_sound(year.row(7, 15), autumn, "tmin_c"):
            row["first_autumn_frost"] = autumn
        if len(row) == 2:
            row["frost_free_days"] = min(autumn, len(year.tmin_c)) - max(spring, -1) - 1
        may, october = year.row(5, 1), year.row(10, 1)
        if year.is_sound(may, october - 1, "tmax_c", "tmin_c"):
            row["gdd5"] = _DEGREE_DAYS.daily(year.tmax_c, year.tmin_c)[may:october].sum()
        sown, killed = year.row(5, 15), int(min(year.frosts(_CORN_KILLED_C)[1], year.row(11, 1)))
        if year.is_sound(sown, killed, "tmax_c", "tmin_c"):
            row["chu"] = _CORN.daily(year.tmax_c, year.tmin_c)[sown:killed].sum()
        if year.is_sound(may, october - 1, "precip_mm"):
            row["dry_spell_days"] = longest_run(year.precip_mm[may:october] < _DRY_BELOW_MM)
        rows[number] = row
    return pd.DataFrame(rows.values(), list(rows), list(WEATHER_COLUMNS), float)


def crop_years(filled: FilledWeather, run: ModelRun, column: int) -> pd.DataFrame:
    """Tabulate a crop's `maturity`, `stress_mm` and `ripe_before_frost` in each year.

    Maturity is in days into the growing year.
    """
    crop, latitude, rows = run.crop, run.stations[column].latitude, {}
    for first in np.flatnonzero(run.days_since_sowing[:, column] == 0):
        days = slice(first, first + crop.season_days)
        cut_out = itemgetter((days, slice(column, column + 1)))
        weather = replace(each_array(run.weather, cut_out), days=run.weather.days[days])
        budget = each_array(run.budget, cut_out)
        since, sown = np.arange(len(weather.days))[:, None], int(weather.days[0])
        ends = is_cut(crop, budget.stage, since) | (budget.stage >= crop.ripe) & bool(crop.ripe)
        outcome = outcome_of(
            crop, weather, budget, since, ends, np.array([autumn_day(sown, latitude)])
        )
        used = weather.days[outcome.counted[:, 0]] - filled.first_day
        if (
            outcome.over[0]
            and used[0] >= 0
            and all(is_sound(filled.origins[one][used, column]) for one in WEATHER)
        ):
            year = int(years_of(weather.days[:1] + 184 * (latitude < 0))[0])
            ripe = bool(np.isfinite(outcome.day[0]) and not outcome.frosted[0])
            rows[year] = outcome.day[0] - year_start(year, latitude), outcome.stress_mm[0], ripe
    return pd.DataFrame(
        rows.values(), list(rows), ["maturity", "stress_mm", "ripe_before_frost"], float
    )

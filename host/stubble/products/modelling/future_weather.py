"""The weather that an outlook runs on: a normal season, and each past year's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Ints
from stubble.core.days import YEAR_DAYS
from stubble.products.modelling.normals import Normals, normal_rain_mm
from stubble.science.climate.filling import Origin
from stubble.science.climate.normals import MIN_YEARS, normal_days
from stubble.science.models.budget import Weather
from stubble.series.daily import WEATHER
from stubble.series.filled import FilledWeather
from stubble.series.read_path import ReadPath

# Years run side by side up to about so many columns: fewer is slow, and more takes memory.
_COLUMNS_AT_ONCE = 3000


@dataclass(frozen=True)
class PastYears:
    """Some years' weather on the days to come, as [day, year × station]."""

    weather: Weather
    columns: Ints  # the station of each
    from_normals: Bools


def normal_weather(normals: Normals, days: Ints) -> tuple[Weather, Bools]:
    """Make normal weather for these days, and tell which stations' rain is from PROXDAYS.

    Those are the stations that have normals and no record.

    Elsewhere rain is spread evenly over the month, as in Raddatz's outlook.
    """
    tmax_c, tmin_c, even_mm = (normal_days(name, normals.values[name], days) for name in WEATHER)
    no_record = np.array([len(years) < MIN_YEARS for years in normals.years])
    # Dyer found the fourth version best, and the second, which needs no deviation, next.
    best, next_best = (normal_rain_mm(normals, days, version) for version in (4, 2))
    rain_mm = np.where(no_record, np.where(np.isnan(best), next_best, best), np.nan)
    weather = Weather(days, tmax_c, tmin_c, np.where(np.isnan(rain_mm), even_mm, rain_mm))
    return weather, np.asarray(~np.isnan(rain_mm).all(axis=0))


def past_years(read_path: ReadPath, days: Ints) -> Iterator[PastYears]:
    """Yield past years' weather on these calendar days, several years at a time.

    Only stretches that were over before the first of the days are used.
    """
    for span in read_path.timeline.spans(None, int(days[0]) - 1):
        yield from _years_of_era(read_path.filled(*span), days)


def _years_of_era(filled: FilledWeather, days: Ints) -> Iterator[PastYears]:
    back = np.arange(1, (days[0] - filled.first_day) / YEAR_DAYS + 1)
    shifts = np.round(back * YEAR_DAYS).astype(np.int64)
    shifts = shifts[(days[-1] - shifts <= filled.days[-1]) & (days[0] - shifts >= filled.first_day)]
    stations = len(filled.stations)
    at_once = max(1, _COLUMNS_AT_ONCE // stations)
    for first in range(0, len(shifts), at_once):
        rows = days[:, None] - shifts[first : first + at_once] - filled.first_day
        values = [filled.values[name][rows].reshape(len(days), -1) for name in WEATHER]
        from_normals = np.any([filled.origins[one][rows] == Origin.NORMALS for one in WEATHER], 0)
        yield PastYears(
            Weather(days, *values),
            np.tile(np.arange(stations), rows.shape[1]),
            from_normals.reshape(len(days), -1),
        )

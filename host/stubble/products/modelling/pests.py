"""The sixth bulletin's insects: degree-days, life stages, and when the next is due."""

from datetime import date

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.days import date_of, day_number
from stubble.products.modelling.season import Season, percent
from stubble.science.models.budget import Weather
from stubble.science.models.pest import Pest


def stages_now(season: Season) -> dict[str, object]:
    """Make each pest's columns of degree-days, per cent of normal and life stage."""
    columns: dict[str, object] = {}
    for key, pest in season.models.data_files.pests.items():
        counted = _counted(pest, season)
        total = _degree_days(pest, season, counted)
        columns[f"{key}_degree_days"] = total.round()
        columns[f"{key}_pct_normal"] = percent(total, season.normal_heat(pest.heat, counted))
        names = ["", *(stage.name for stage in pest.stages)]
        columns[f"{key}_stage"] = [names[_stages_reached(pest, one)] for one in total]
    return columns


def next_stages(season: Season, ahead: Weather) -> dict[str, object]:
    """Make each pest's columns of its next life stage, and its date in the weather ahead."""
    columns: dict[str, object] = {}
    for key, pest in season.models.data_files.pests.items():
        if not pest.stages:
            continue
        total = _degree_days(pest, season, _counted(pest, season))
        begun = ahead.days[:, None] >= _start_days(pest, season)
        daily = np.where(begun, pest.heat.daily(ahead.tmax_c, ahead.tmin_c), 0)
        names, dates = [], []
        for now, sums in zip(total, (total + daily.cumsum(axis=0)).T, strict=True):
            stage = next((one for one in pest.stages if one.heat_units > now), None)
            days = ahead.days[sums >= stage.heat_units] if stage else ahead.days[:0]
            names.append(stage.name if stage else "")
            dates.append(date_of(days[0]) if len(days) else None)
        columns |= {f"{key}_next": names, f"{key}_next_date": dates}
    return columns


def _stages_reached(pest: Pest, degree_days: float) -> int:
    return sum(stage.heat_units <= degree_days for stage in pest.stages)


def _start_days(pest: Pest, season: Season) -> list[int]:
    """Give the day from which each station counts a pest's degree-days this year.

    South of the equator the year begins on 1 July.
    """
    when, days = season.date, []
    for station in season.run.stations:
        year, month = when.year, pest.start_month
        if station.latitude < 0:
            year, month = year - (when.month < 7) + (month >= 7), (month + 5) % 12 + 1
        days.append(day_number(date(year, month, pest.start_day)))
    return days


def _counted(pest: Pest, season: Season) -> Bools:
    return season.run.weather.days[:, None] >= _start_days(pest, season)


def _degree_days(pest: Pest, season: Season, counted: Bools) -> Floats:
    """Sum a pest's degree-days at each station.

    An unknown day counts as nothing if its normal brings no degree-days either, so a network that
    closes for the winter still has its sums.
    """
    weather = season.run.weather
    daily = pest.heat.daily(weather.tmax_c, weather.tmin_c)
    idle = np.isnan(daily) & (pest.heat.daily(*season.normal_temperatures_c) == 0)
    return np.asarray(np.where(counted & ~idle, daily, 0).sum(axis=0))

"""Choose the periods from which each station's checks and filling learn.

They move in steps, so that a new day leaves old answers alone: once a year, but monthly for a
young station, and weekly in its first months.
"""

from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Bools, Ints
from stubble.core.days import date_of, day_number, new_year
from stubble.series.timeline import Era

# All assumed. A year is learnt from once its late reports have had time to come.
PERIOD_YEARS = 10
_SETTLING_DAYS = 31
_ENOUGH_DAYS, _VERY_YOUNG_DAYS = 365, 120
_SUNDAY = 3  # the day number of one, modulo 7


class Period(NamedTuple):
    """Days from which statistics are learnt. It is empty if `last` is before `first`."""

    name: str
    first: int
    last: int


def decade_of(era: Era, year: int) -> int:
    """Count which ten years of its era a year is in, from 0."""
    return (year - era.years[0]) // PERIOD_YEARS


def learning_periods(era: Era, decade: int, stations: int) -> list[tuple[Period, Bools]]:
    """List the periods that serve a decade, each with its stations. A later one takes precedence.

    The first is the decade's own, and serves all. A station with under a year in it learns from
    the nearest period that has a year of it, or else the most.
    """
    settled_year = date_of(era.last_day + 1 - _SETTLING_DAYS).year - 1
    decades = range(decade_of(era, era.years[-1]) + 1)
    nearest_first = sorted(decades, key=lambda one: abs(one - decade))
    periods = [_decade_period(era, one, settled_year) for one in nearest_first]
    best = np.argmax(
        [np.minimum(_days_in(era, one, stations), _ENOUGH_DAYS) for one in periods], axis=0
    )
    chosen = [(one, best == at if at else best >= 0) for at, one in enumerate(periods)]

    first_day = era.first_days(stations).min(axis=0)
    young = np.isfinite(first_day) & (new_year(settled_year + 1) - first_day < _ENOUGH_DAYS)
    month_end = day_number(date_of(era.last_day + 1).replace(day=1)) - 1
    sunday = era.last_day - (era.last_day - _SUNDAY) % 7
    monthly = month_end - first_day >= _VERY_YOUNG_DAYS
    for name, last, own in (
        ("monthly", month_end, young & monthly),
        ("weekly", sunday, young & ~monthly),
    ):
        # From a 1 January, so that another new station does not move it.
        first = new_year(max(settled_year, era.years[0]))
        chosen.append((Period(f"{era.years[0]}/{name}", first, last), own))
    return [(period, own) for period, own in chosen if own.any()]


def _decade_period(era: Era, decade: int, settled_year: int) -> Period:
    """Give a decade's own years once they are all over, and until then the last ten that are."""
    last_year = min(era.years[0] + PERIOD_YEARS * (decade + 1) - 1, settled_year)
    first_year = max(era.years[0], last_year - PERIOD_YEARS + 1)
    return Period(f"{era.years[0]}/{decade}", new_year(first_year), new_year(last_year + 1) - 1)


def _days_in(era: Era, period: Period, stations: int) -> Ints:
    days = np.zeros(stations, np.int64)
    for one in era.spells:
        if not one.is_reanalysis:
            days[one.column] += max(
                0, min(one.last, period.last) - max(one.first, period.first) + 1
            )
    return days

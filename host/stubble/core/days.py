"""Dates as day numbers from 1970-01-01, which is how arrays and stations count them."""

from datetime import date, timedelta

import numpy as np

from stubble.core.arrays import Ints

YEAR_DAYS = 365.2425
_EPOCH = date(1970, 1, 1)


def day_number(when: date) -> int:
    """Count the days from 1970-01-01 to a date."""
    return (when - _EPOCH).days


def date_of(day: int) -> date:
    """Give the date of a day number."""
    return _EPOCH + timedelta(days=int(day))


def new_year(year: int) -> int:
    """Give the day number of a year's 1 January."""
    return day_number(date(year, 1, 1))


def years_of(days: Ints) -> Ints:
    """Give the year of each day number."""
    return days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


def month_numbers(days: Ints) -> Ints:
    """Convert day numbers to months since January 1970."""
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def months_of(days: Ints) -> Ints:
    """Give the month of each day number, from 1 to 12."""
    return month_numbers(days) % 12 + 1


def days_of_year(days: Ints) -> Ints:
    """Give the day of the year of each day number, from 1 to 366."""
    return days - days.astype("M8[D]").astype("M8[Y]").astype("M8[D]").astype(np.int64) + 1

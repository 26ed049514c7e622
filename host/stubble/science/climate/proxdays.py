"""Dyer's (1989) PROXDAYS: a typical run of wet and dry days, from monthly normals."""

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.days import months_of

# Hogg and Carr (1985): the median month lies so many standard deviations below the mean.
_MEDIAN_BELOW_MEAN = 0.164


def period_and_amount(
    version: int, month_days: Floats, total_mm: Floats, sd_mm: Floats, rain_days: Floats
) -> tuple[Floats, Floats]:
    """Compute PROXDAYS' days between rains, and the mm of each rain: Dyer (1989), eqs. 1 to 6.

    Versions 1 and 2 need no `sd_mm`. A month is taken to have at least one day of rain.
    """
    period = month_days / np.clip(rain_days, 1, month_days) * (1 if version in (1, 3) else 2)
    if version == 4:
        period = np.floor(period + 0.5)
    if version >= 3:
        total_mm = np.maximum(total_mm - _MEDIAN_BELOW_MEAN * sd_mm, 0)
    return period, total_mm / month_days * period


def proxdays(
    version: int, days: Ints, total_mm: Floats, sd_mm: Floats, rain_days: Floats
) -> Floats:
    """Generate a typical sequence of daily rain, in mm, from monthly normals (Dyer, 1989).

    `days` are consecutive. The normals are [month, station], and the result is [day, station].

    The paper does not say how months join. Here the cycle starts with rain on 1 January, and a
    period that a month's end cuts short is finished at the next month's pace: starting afresh
    each month would add half a rain to every month.
    """
    years = days[[0, -1]].astype("M8[D]").astype("M8[Y]")
    parts = []
    for year in np.arange(years[0], years[1] + 1):
        of_year = np.arange(year, year + 1, dtype="M8[D]").astype(np.int64)
        month = months_of(of_year) - 1
        month_days = np.bincount(month)[:, None].astype(float)
        period, amount_mm = period_and_amount(version, month_days, total_mm, sd_mm, rain_days)
        periods_begun = np.ceil(np.cumsum(np.nan_to_num(1 / period)[month], axis=0).round(9))
        parts.append(np.diff(periods_begun, axis=0, prepend=0) * amount_mm[month])
    rows: Ints = days - years[0].astype("M8[D]").astype(np.int64)
    return np.concatenate(parts)[rows]

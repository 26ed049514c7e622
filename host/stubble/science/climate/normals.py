"""Monthly climate normals, and the daily normals interpolated from them."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import days_of_year, month_numbers, months_of
from stubble_protocol.days import COMPLETE_PCT

PERIOD_YEARS = 30
# Below ENOUGH_YEARS in the standard period, recent years are used. MIN_YEARS makes a normal.
ENOUGH_YEARS = 10
MIN_YEARS = 3
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# WMO-No. 1203 (2017), section 4.4
WMO_SHARE = 0.8
_TOO_MANY_MISSING, _TOO_MANY_IN_A_ROW = 11, 5
_SMOOTHING_ROUNDS = 12


@dataclass(frozen=True)
class MonthlyMeans:
    """A variable's mean in each month of each year, at each station.

    `values` is [year, month, station]. A month with too many missing days is NaN.
    """

    years: Ints
    values: Floats

    def normal(self, chosen: Bools | bool = True, min_years: int = MIN_YEARS) -> Floats:
        """Average each calendar month over the chosen years, as [month, station].

        `chosen` is [year, station]. With fewer than `min_years` the normal is NaN.
        """
        used = self._used(chosen)
        count = used.sum(axis=0)
        total = np.where(used, self.values, 0).sum(axis=0)
        return np.where(count >= min_years, total / np.maximum(count, 1), np.nan)

    def count(self, chosen: Bools) -> Ints:
        """Count the chosen years that have a mean, as [month, station]."""
        return np.asarray(self._used(chosen).sum(axis=0))

    def deviation(self, chosen: Bools) -> Floats:
        """Compute each calendar month's standard deviation over the chosen years."""
        squares = np.where(self._used(chosen), (self.values - self.normal(chosen)) ** 2, 0)
        count = self.count(chosen)
        return np.asarray(np.sqrt(squares.sum(axis=0) / np.where(count > 1, count - 1, np.nan)))

    def _used(self, chosen: Bools | bool) -> Bools:
        chosen = np.broadcast_to(chosen, self.values[:, 0].shape)
        return chosen[:, None, :] & ~np.isnan(self.values)

    @property
    def has_year(self) -> Bools:
        """Whether a station has a mean for any month of a year, as [year, station]."""
        return np.asarray(~np.isnan(self.values).all(axis=1))


def monthly_means(days: Ints, values: Floats) -> MonthlyMeans:
    """Compute the means of months that are 90 % complete, which is enough for filling gaps."""
    months = _Months(days)
    count = months.total(~np.isnan(values))
    return months.means(values, count, count * 100 >= months.lengths * COMPLETE_PCT)


def complete_months(days: Ints, values: Floats, is_total: bool) -> MonthlyMeans:
    """Compute the means of the months that are complete by the WMO's rule (WMO-No. 1203).

    A total needs every day. A mean needs fewer than 11 missing days, and fewer than 5 in a row.
    """
    months, missing = _Months(days), np.isnan(values)
    count = months.total(~missing)
    if is_total:
        return months.means(values, count, count == months.lengths)
    # Days before and after the record are missing too.
    margin = _TOO_MANY_IN_A_ROW
    month = month_numbers(np.arange(days[0] - margin, days[-1] + margin + 1))
    padded = np.pad(missing, ((margin, margin), (0, 0)), constant_values=True)
    run_starts = (month[: 1 - margin] == month[margin - 1 :])[:, None]
    for offset in range(margin):
        run_starts = run_starts & padded[offset : len(padded) - margin + 1 + offset]
    starts = np.searchsorted(month, np.append(months.numbers, months.numbers[-1] + 1))
    run_starts = np.pad(run_starts, ((0, margin), (0, 0)))
    has_run = np.logical_or.reduceat(run_starts, starts)[:-1]
    return months.means(values, count, (months.lengths - count < _TOO_MANY_MISSING) & ~has_run)


class _Months:
    """The calendar months that a run of consecutive days touches."""

    def __init__(self, days: Ints) -> None:
        self.numbers, self._starts = np.unique(month_numbers(days), return_index=True)
        firsts = np.append(self.numbers, self.numbers[-1] + 1).astype("M8[M]").astype("M8[D]")
        self.lengths = np.diff(firsts).astype(np.int64)[:, None]

    def total(self, days: Bools) -> Ints:
        """Count the true days in each month, as [month, station]."""
        return np.add.reduceat(days, self._starts, dtype=np.int64)

    def means(self, values: Floats, count: Ints, complete: Bools) -> MonthlyMeans:
        """Average each month's daily values; NaN for a month that is not `complete`."""
        first, last = self.numbers[[0, -1]] // 12
        total = np.add.reduceat(np.where(np.isnan(values), 0, values), self._starts)
        means = np.full(((last - first + 1) * 12, values.shape[1]), np.nan)
        means[self.numbers - first * 12] = np.where(complete, total / np.maximum(count, 1), np.nan)
        return MonthlyMeans(
            np.arange(first, last + 1) + 1970, means.reshape(-1, 12, means.shape[1])
        )


def standard_period(year: int) -> tuple[int, int]:
    """Give the first and last year of the latest 30-year normal period before `year`.

    Such a period ends in a round decade, as 1991 to 2020 does.
    """
    last = (year - 1) // 10 * 10
    return last - PERIOD_YEARS + 1, last


def choose_years(years: Ints, has_year: Bools, year: int, period: tuple[int, int] | None) -> Bools:
    """Choose the years that make each station's normals, as [year, station].

    All are before `year`. With no `period` they are the standard period's, unless it has fewer than
    `ENOUGH_YEARS` and the last 30 years have more.
    """
    first, last = period or standard_period(year)
    before = has_year & (years < year)[:, None]
    in_period = before & ((years >= first) & (years <= last))[:, None]
    if period:
        return in_period
    recent = before & (years >= year - PERIOD_YEARS)[:, None]
    count = in_period.sum(axis=0)
    return np.where((count >= ENOUGH_YEARS) | (count >= recent.sum(axis=0)), in_period, recent)


def normal_days(name: str, monthly: Floats, days: Ints) -> Floats:
    """Interpolate a variable's monthly normals to days. Rain is spread evenly over each month."""
    if name == "precip_mm":
        return monthly[months_of(days) - 1]
    return np.take(_smooth_year(monthly), np.minimum(days_of_year(days), 365) - 1, axis=0)


def _smooth_year(monthly: Floats) -> Floats:
    """Interpolate monthly means to 365 days, so that each month keeps its mean.

    The curve is straight between mid-months, whose values are adjusted in rounds. Unadjusted, it
    would cut the top off the summer.
    """
    month = np.repeat(np.arange(12), MONTH_DAYS)
    starts = np.cumsum(MONTH_DAYS) - MONTH_DAYS
    from_middle = np.arange(365) + 0.5 - (starts + MONTH_DAYS / 2)[month]
    other = (month + np.where(from_middle < 0, -1, 1)) % 12
    weight = (2 * np.abs(from_middle) / (MONTH_DAYS[month] + MONTH_DAYS[other]))[:, None]
    middles = curve = monthly
    for _ in range(_SMOOTHING_ROUNDS):
        # Toward a month with no normal, the line is level.
        curve = middles[month] + weight * np.nan_to_num(middles[other] - middles[month])
        middles = middles + monthly - np.add.reduceat(curve, starts) / MONTH_DAYS[:, None]
    return curve

"""Monthly normals, and the normal day that follows from them."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import days_of_year, months_of
from stubble_protocol.days import COMPLETE_PCT

PERIOD_YEARS = 30
# With fewer in the standard period, recent years stand in; with fewer than MIN_YEARS, none do.
ENOUGH_YEARS = 10
MIN_YEARS = 3
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# WMO-No. 1203 (2017), section 4.4
WMO_SHARE = 0.8
_SPOILT_BY_MISSING_DAYS, _SPOILT_BY_MISSING_RUN = 11, 5
_SMOOTHING_ROUNDS = 12


@dataclass(frozen=True)
class MonthlyMeans:
    """`values` is [year, month, station]; a month that is not complete enough is NaN."""

    years: Ints
    values: Floats

    def normal(self, chosen: Bools | bool = True, min_years: int = MIN_YEARS) -> Floats:
        """[month, station], over the years chosen as [year, station]."""
        used = self._used(chosen)
        count = used.sum(axis=0)
        total = np.where(used, self.values, 0).sum(axis=0)
        return np.where(count >= min_years, total / np.maximum(count, 1), np.nan)

    def count(self, chosen: Bools) -> Ints:
        return np.asarray(self._used(chosen).sum(axis=0))

    def deviation(self, chosen: Bools) -> Floats:
        """The standard deviation from year to year."""
        squares = np.where(self._used(chosen), (self.values - self.normal(chosen)) ** 2, 0)
        count = self.count(chosen)
        return np.asarray(np.sqrt(squares.sum(axis=0) / np.where(count > 1, count - 1, np.nan)))

    def _used(self, chosen: Bools | bool) -> Bools:
        chosen = np.broadcast_to(chosen, self.values[:, 0].shape)
        return chosen[:, None, :] & ~np.isnan(self.values)

    @property
    def has_year(self) -> Bools:
        return np.asarray(~np.isnan(self.values).all(axis=1))


def monthly_means(days: Ints, values: Floats) -> MonthlyMeans:
    """Of months that are 90 % complete: good enough to fill a gap with."""
    months = _Months(days)
    count = months.total(~np.isnan(values))
    return months.means(values, count, count * 100 >= months.lengths * COMPLETE_PCT)


def complete_months(days: Ints, values: Floats, is_total: bool) -> MonthlyMeans:
    """By the WMO's rule: a total needs every day; a mean, fewer than 11 missing and 5 in a row."""
    months, missing = _Months(days), np.isnan(values)
    count = months.total(~missing)
    if is_total:
        return months.means(values, count, count == months.lengths)
    # Days before and after the record are missing too.
    margin = _SPOILT_BY_MISSING_RUN
    slot = _slots(np.arange(days[0] - margin, days[-1] + margin + 1))
    padded = np.pad(missing, ((margin, margin), (0, 0)), constant_values=True)
    run_starts = (slot[: 1 - margin] == slot[margin - 1 :])[:, None]
    for offset in range(margin):
        run_starts = run_starts & padded[offset : len(padded) - margin + 1 + offset]
    starts = np.searchsorted(slot, np.append(months.slots, months.slots[-1] + 1))
    run_starts = np.pad(run_starts, ((0, margin), (0, 0)))
    has_run = np.logical_or.reduceat(run_starts, starts)[:-1]
    return months.means(
        values, count, (months.lengths - count < _SPOILT_BY_MISSING_DAYS) & ~has_run
    )


def _slots(days: Ints) -> Ints:
    """Months from January 1970."""
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


class _Months:
    """Those that some consecutive days touch."""

    def __init__(self, days: Ints) -> None:
        self.slots, self._starts = np.unique(_slots(days), return_index=True)
        firsts = np.append(self.slots, self.slots[-1] + 1).astype("M8[M]").astype("M8[D]")
        self.lengths = np.diff(firsts).astype(np.int64)[:, None]

    def total(self, days: Bools) -> Ints:
        return np.add.reduceat(days, self._starts, dtype=np.int64)

    def means(self, values: Floats, count: Ints, complete: Bools) -> MonthlyMeans:
        first, last = self.slots[[0, -1]] // 12
        total = np.add.reduceat(np.where(np.isnan(values), 0, values), self._starts)
        means = np.full(((last - first + 1) * 12, values.shape[1]), np.nan)
        means[self.slots - first * 12] = np.where(complete, total / np.maximum(count, 1), np.nan)
        return MonthlyMeans(
            np.arange(first, last + 1) + 1970, means.reshape(-1, 12, means.shape[1])
        )


def standard_period(year: int) -> tuple[int, int]:
    """The last 30 years that end in a round decade before `year`."""
    last = (year - 1) // 10 * 10
    return last - PERIOD_YEARS + 1, last


def choose_years(years: Ints, has_year: Bools, year: int, period: tuple[int, int] | None) -> Bools:
    """[year, station]: the years that make each station's normals. All are before `year`."""
    first, last = period or standard_period(year)
    before = has_year & (years < year)[:, None]
    in_period = before & ((years >= first) & (years <= last))[:, None]
    if period:
        return in_period
    recent = before & (years >= year - PERIOD_YEARS)[:, None]
    count = in_period.sum(axis=0)
    return np.where((count >= ENOUGH_YEARS) | (count >= recent.sum(axis=0)), in_period, recent)


def normal_days(name: str, monthly: Floats, days: Ints) -> Floats:
    """A variable's normal on these days. Rain is spread evenly over each month."""
    if name == "precip_mm":
        return monthly[months_of(days) - 1]
    return np.take(_smooth_year(monthly), np.minimum(days_of_year(days), 365) - 1, axis=0)


def _smooth_year(monthly: Floats) -> Floats:
    """Straight lines between mid-months, moved until each month has its own mean again.

    Left where they start, the lines would cut the top off the summer.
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

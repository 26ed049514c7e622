"""Frost dates and runs of days in one year, and one year's rank among the others."""

import numpy as np

from stubble.core.arrays import Bools, Floats


def frost_bounds(frost: Bools, midsummer: int) -> tuple[float, float]:
    """Find the rows of the last frost up to midsummer and the first after it; infinite if none."""
    rows = np.flatnonzero(frost)
    spring, autumn = rows[rows <= midsummer], rows[rows > midsummer]
    return (spring[-1] if len(spring) else -np.inf), (autumn[0] if len(autumn) else np.inf)


def longest_run(days: Bools) -> int:
    """Count the days in the longest unbroken run of true values."""
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def percentiles(members: Floats, shares_pct: tuple[int, ...]) -> Floats:
    """Compute percentiles of each column, ignoring NaN, by nearest rank from the nearer end.

    Each is some year's own result, so a year that never ripens (infinity) keeps its meaning.
    """
    count = (~np.isnan(members)).sum(axis=0)
    ranks = [
        -(-count * share // 100) - 1 if share <= 50 else count + (-count * (100 - share) // 100)
        for share in shares_pct
    ]
    ranks_from_0 = np.clip(ranks, 0, np.maximum(count - 1, 0))
    return np.take_along_axis(np.sort(members, axis=0), ranks_from_0, axis=0)


def rank_among_years(years: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Rank one year's value among all years, after Dyer and others (1988).

    The results are the rank, 1 being the highest, and the per cent of years that are lower.

    `years` is [year, station], with the year of `value` among them and NaN for one left out.
    """
    count = np.where(np.isnan(value), np.nan, (~np.isnan(years)).sum(axis=0))
    return (years > value).sum(axis=0) + 1 + count * 0, 100 * (years < value).sum(axis=0) / count

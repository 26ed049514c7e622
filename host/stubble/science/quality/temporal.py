"""Checks of a station's days against its own record. Arrays are [day, station]."""

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import days_of_year, months_of
from stubble.science.climate.differences import quantiles
from stubble.science.climate.neighbours import Singles
from stubble.science.climate.normals import normal_days
from stubble.science.quality.flags import SUSPECT, WRONG, QcFlags, qc_flags

# Each pair is (suspect, wrong). Those of GHCN-Daily are from Durre and others (2010); the rest
# are assumed, and were tried on Swift Current and on Manitoba, 1951-1988.
_SPIKE_C = 18, 25  # wrong: GHCN-Daily
_STUCK_DAYS = 5, 7
_OUTLIER_SD = 4.5, 6  # wrong: GHCN-Daily
_DOWNPOUR_TIMES = 9  # the 95th percentile of wet days: GHCN-Daily
# In the tropics, or by the sea, a repeated reading proves nothing.
_LIVELY_CHANGE = 1.5
_MOVED = 4
_LEAST_SD_C = 2.5
_ENOUGH_DAYS = 55  # of one calendar month: two years
_ENOUGH_WET_DAYS, _WET_MM, _LEAST_HEAVY_MM = 50, 0.2, 10
_QUARTILES_IN_SD = 1.349


def check_step(values: Floats | Singles) -> QcFlags:
    """Flag a day far above, or far below, both the day before and the day after. A front passes."""
    rise = np.diff(values, axis=0)
    # Positive only at a peak or a trough.
    height = np.maximum(np.minimum(rise[:-1], -rise[1:]), np.minimum(-rise[:-1], rise[1:]))
    result = np.zeros(values.shape, np.int8)
    result[1:-1] = qc_flags(~np.isnan(height), height >= _SPIKE_C[0], height >= _SPIKE_C[1])
    return result


def check_stuck(
    values: Floats, around: Singles | None = None, at_rest: Bools | None = None
) -> QcFlags:
    """Flag the same reading day after day, ignoring gaps, where the weather is known to change.

    That is known from the station's other days, or from the neighbours' mean, `around`. Values that
    are `at_rest`, like no rain, may repeat.
    """
    result = np.zeros(values.shape[::-1], np.int8)
    for station, column in enumerate(np.ascontiguousarray(values.T)):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < _STUCK_DAYS[0]:
            continue
        change = np.abs(np.diff(column[rows]))
        starts, lengths = equal_runs(change, _STUCK_DAYS[0])
        free_steps = len(change) - (lengths - 1).sum()
        lively = free_steps >= _STUCK_DAYS[1] and change.sum() >= _LIVELY_CHANGE * free_steps
        result[station, rows] = 1
        if at_rest is not None:
            keep = ~at_rest[rows[starts], station]
            starts, lengths = starts[keep], lengths[keep]
        for start, length in zip(starts, lengths, strict=True):
            run = rows[start : start + length]
            theirs = np.zeros(1) if around is None else around[run, station]
            moved = np.fmax.reduce(theirs) - np.fmin.reduce(theirs) >= _MOVED
            # If the neighbours changed meanwhile, a shorter run is already wrong.
            flag = WRONG if length >= _STUCK_DAYS[1] or moved else SUSPECT
            result[station, run] = flag if lively or moved else 0
    return np.ascontiguousarray(result.T)


def equal_runs(change: Floats, least: int) -> tuple[Ints, Ints]:
    """Find the starts and lengths of runs of `least` or more equal values, given differences."""
    same = np.flatnonzero(change == 0)
    firsts = np.flatnonzero(np.diff(same, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(same)) + 1
    return same[firsts][lengths >= least], lengths[lengths >= least]


def check_climatology(days: Ints, values: Floats | Singles) -> QcFlags:
    """Flag a temperature far from the median for its date, in units of its robust spread."""
    months = months_of(days)
    median_c, sd_c = np.full((2, 12, values.shape[1]), np.nan)
    for month in np.unique(months):
        block = values[months == month]
        low, median, high = quantiles(block, 0.25, 0.5, 0.75)
        enough = np.count_nonzero(~np.isnan(block), axis=0) >= _ENOUGH_DAYS
        median_c[month - 1, enough] = median[enough]
        sd_c[month - 1, enough] = (high - low)[enough] / _QUARTILES_IN_SD
    # Smooth, or a cold 1 April would be judged as if it were the middle of the month.
    median_c, sd_c = (normal_days("tmax_c", one, np.arange(365)) for one in (median_c, sd_c))
    date = np.minimum(days_of_year(days), 365) - 1
    away = np.abs(values - median_c.astype(np.float32)[date])
    away /= np.maximum(sd_c, _LEAST_SD_C).astype(np.float32)[date]
    return qc_flags(~np.isnan(away), away >= _OUTLIER_SD[0], away >= _OUTLIER_SD[1])


def check_rain_climatology(values_mm: Floats | Singles) -> QcFlags:
    """Flag rain far above the station's usual heavy falls: only as suspect, as it may be real."""
    wet = values_mm >= _WET_MM
    heavy_mm = np.maximum(quantiles(np.where(wet, values_mm, np.nan), 0.95)[0], _LEAST_HEAVY_MM)
    tested = ~np.isnan(values_mm) & (np.count_nonzero(wet, axis=0) >= _ENOUGH_WET_DAYS)
    return qc_flags(tested, values_mm >= _DOWNPOUR_TIMES * heavy_mm)

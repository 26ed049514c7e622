"""Checks of a station's days against its own record. Arrays are [day, station]."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import days_of_year
from stubble.science.climate.differences import quantiles
from stubble.science.climate.neighbours import Singles
from stubble.science.climate.normals import normal_days
from stubble.science.quality.flags import NOT_TESTED, SUSPECT, WRONG, QcFlags, qc_flags

# Each pair is (suspect, wrong). Those of GHCN-Daily are from Durre and others (2010); the rest
# are assumed, and were tried on Swift Current and on Manitoba, 1951-1988.
_SPIKE_C = 18, 25  # wrong: GHCN-Daily
_STUCK_DAYS = 5, 7
# Seven readings with the longest gaps between them span the reach.
_LONGEST_GAP_DAYS, STUCK_REACH_DAYS = 4, 30
_OUTLIER_SD = 4.5, 6  # wrong: GHCN-Daily
_DOWNPOUR_TIMES = 9  # the 95th percentile of wet days: GHCN-Daily
# In the tropics, or by the sea, a repeated reading proves nothing.
_LIVELY_CHANGE = 1.5
_MOVED = 4
_LEAST_SD_C = 2.5
_ENOUGH_DAYS = 55  # of one calendar month: two years
_ENOUGH_WET_DAYS, _WET_MM, _LEAST_HEAVY_MM = 50, 0.2, 10
_QUARTILES_IN_SD = 1.349


def check_step(values: Floats | Singles, spike: tuple[float, float] = _SPIKE_C) -> QcFlags:
    """Flag a day far above, or far below, both the day before and the day after. A front passes."""
    rise = np.diff(values, axis=0)
    # Positive only at a peak or a trough.
    height = np.maximum(np.minimum(rise[:-1], -rise[1:]), np.minimum(-rise[:-1], rise[1:]))
    result = np.zeros(values.shape, np.int8)
    result[1:-1] = qc_flags(~np.isnan(height), height >= spike[0], height >= spike[1])
    return result


def learn_liveliness(values: Floats) -> Floats:
    """Tell whether each station's days change enough for a repeat to be a fault: 1, 0 or NaN."""
    lively = np.full(values.shape[1], np.nan)
    for station, column in enumerate(np.ascontiguousarray(values.T)):
        change, free = _changes(column)[1:3]
        if free.sum() >= _STUCK_DAYS[1]:
            lively[station] = change[free].mean() >= _LIVELY_CHANGE
    return lively


def check_stuck(
    values: Floats, lively: Floats, around: Singles | None = None, at_rest: Bools | None = None
) -> QcFlags:
    """Flag the same reading day after day, across short gaps, where the weather is known to change.

    That is known from `lively`, by station, or where that is NaN from the days within reach; or
    from the neighbours' mean, `around`. Values that are `at_rest`, like no rain, may repeat.
    """
    known = ~np.isnan(values)
    # Among fewer readings than a run needs, nothing could be found.
    reach = STUCK_REACH_DAYS
    so_far = np.pad(known, ((reach + 1, reach), (0, 0))).cumsum(axis=0, dtype=np.int32)
    near = so_far[2 * reach + 1 :] - so_far[: len(known)]
    result = qc_flags(known & (near >= _STUCK_DAYS[0]))
    for station in _may_be_stuck(values, at_rest):
        rows, change, free, starts, lengths = _changes(values[:, station])
        for start, length in zip(starts, lengths, strict=True):
            run = rows[start : start + length]
            if at_rest is not None and at_rest[run[0], station]:
                continue
            changing = lively[station] == 1
            if np.isnan(lively[station]):
                changing = _is_lively_near(run, rows[1:][free], change[free])
            moved = np.zeros(length, bool) if around is None else _moved(run, around[:, station])
            # If the neighbours changed meanwhile, a shorter run is already wrong.
            flag = np.where(moved | (length >= _STUCK_DAYS[1]), WRONG, SUSPECT)
            result[run, station] = np.where(moved | changing, flag, NOT_TESTED)
    return result


def _may_be_stuck(values: Floats, at_rest: Bools | None) -> Ints:
    """Find the stations that have any run long enough to be flagged, without a loop over them."""
    stations, rows = np.nonzero(~np.isnan(values.T))
    change = np.diff(values[rows, stations])
    if at_rest is not None:
        change[at_rest[rows[1:], stations[1:]]] = 1
    change[np.diff(stations) != 0] = 1
    return np.unique(stations[equal_runs(change, _STUCK_DAYS[0])[0]])


def _changes(column: Floats) -> tuple[Ints, Floats, Bools, Ints, Ints]:
    """Give the rows with values, their changes, which are in no run, and the runs of equals."""
    rows = np.flatnonzero(~np.isnan(column))
    change = np.abs(np.diff(column[rows]))
    joined = np.diff(rows) <= _LONGEST_GAP_DAYS + 1
    starts, lengths = equal_runs(np.where(joined, change, 1), _STUCK_DAYS[0])
    free = joined.copy()
    for start, length in zip(starts, lengths, strict=True):
        free[start : start + length - 1] = False
    return rows, change, free, starts, lengths


def _is_lively_near(run: Ints, rows: Ints, change: Floats) -> Bools:
    near = np.abs(rows - run[:, None]) <= STUCK_REACH_DAYS
    steps, total = near.sum(axis=1), np.where(near, change, 0).sum(axis=1)
    return np.asarray((steps >= _STUCK_DAYS[1]) & (total >= _LIVELY_CHANGE * steps))


def _moved(run: Ints, around: Singles) -> Bools:
    """Tell for each day of a run whether the neighbours changed in the part of it within reach."""
    theirs = np.full(run[-1] - run[0] + 1 + 2 * STUCK_REACH_DAYS, np.nan)
    theirs[run - run[0] + STUCK_REACH_DAYS] = around[run]
    near = sliding_window_view(theirs, 2 * STUCK_REACH_DAYS + 1)[run - run[0]]
    return np.asarray(np.fmax.reduce(near, axis=1) - np.fmin.reduce(near, axis=1) >= _MOVED)


def equal_runs(change: Floats, least: int) -> tuple[Ints, Ints]:
    """Find the starts and lengths of runs of `least` or more equal values, given differences."""
    same = np.flatnonzero(change == 0)
    firsts = np.flatnonzero(np.diff(same, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(same)) + 1
    return same[firsts][lengths >= least], lengths[lengths >= least]


def learn_climate(months: Ints, values: Floats | Singles) -> Floats:
    """Estimate a temperature's median and robust spread, as [station, (median, sd), month]."""
    median_c, sd_c = climate = np.full((2, 12, values.shape[1]), np.nan)
    for month in np.unique(months):
        block = values[months == month]
        low, median, high = quantiles(block, 0.25, 0.5, 0.75)
        enough = np.count_nonzero(~np.isnan(block), axis=0) >= _ENOUGH_DAYS
        median_c[month - 1, enough] = median[enough]
        sd_c[month - 1, enough] = (high - low)[enough] / _QUARTILES_IN_SD
    return climate.transpose(2, 0, 1)


def check_climatology(days: Ints, values: Floats | Singles, climate: Floats) -> QcFlags:
    """Flag a temperature far from the median for its date, in units of its robust spread."""
    # Smooth, or a cold 1 April would be judged as if it were the middle of the month.
    median_c, sd_c = (
        normal_days("tmax_c", one, np.arange(365)) for one in climate.transpose(1, 2, 0)
    )
    date = np.minimum(days_of_year(days), 365) - 1
    away = np.abs(values - median_c.astype(np.float32)[date])
    away /= np.maximum(sd_c, _LEAST_SD_C).astype(np.float32)[date]
    return qc_flags(~np.isnan(away), away >= _OUTLIER_SD[0], away >= _OUTLIER_SD[1])


def learn_heavy_rain_mm(values_mm: Floats) -> Singles:
    """Estimate each station's usual heavy fall; NaN if it has too few wet days."""
    wet = values_mm >= _WET_MM
    heavy_mm = np.maximum(quantiles(np.where(wet, values_mm, np.nan), 0.95)[0], _LEAST_HEAVY_MM)
    return np.where(np.count_nonzero(wet, axis=0) >= _ENOUGH_WET_DAYS, heavy_mm, np.nan)


def check_rain_climatology(values_mm: Floats, heavy_mm: Singles) -> QcFlags:
    """Flag rain far above the station's usual heavy falls: only as suspect, as it may be real."""
    return qc_flags(~np.isnan(values_mm + heavy_mm), values_mm >= _DOWNPOUR_TIMES * heavy_mm)

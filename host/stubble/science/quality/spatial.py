"""Checks of a station's days against its neighbours'. Arrays are [day, station]."""

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.climate.differences import Differences
from stubble.science.climate.neighbours import Neighbours, Singles
from stubble.science.quality.flags import NOT_TESTED, PASSED, SUSPECT, WRONG, QcFlags, qc_flags

# Each pair is (suspect, wrong). Those of GHCN-Daily are from Durre and others (2010); the rest
# are assumed, and were tried on Manitoba, 1951-1988.
_DEPARTURE_C = 7, 8  # wrong: GHCN-Daily
_DEPARTURE_SD = 3, 4  # wrong: GHCN-Daily
# A value is isolated if no neighbour comes this close. Otherwise it may be a front.
_ISOLATED_C = 2, 4
_MOST_NEIGHBOURS = 7  # that are compared: GHCN-Daily
# Of two stations that disagree, either may be wrong.
_FEW, _ENOUGH = 2, 3
_DOWNPOUR_MM, _DOWNPOUR_TIMES = 75, 10

_WET_MM, _WIDELY_WET_SHARE = 1.0, 0.8
_MISSED_DAYS = 2, 4  # on which the neighbours were widely wet
_MISSED_RAIN_MM, _MISSED_SNOW_MM = (25, 50), (10, 15)
_MELT_TIMES, _MELT_DAYS = 4, 3
# How far from a day its gauge's missed rain is counted, and how long missed snow may take to melt.
GAUGE_REACH_DAYS = 60
MELT_REACH_DAYS = GAUGE_REACH_DAYS + _MELT_DAYS


def has_neighbours(months: Ints, values: Floats | Singles, neighbours: Neighbours) -> QcFlags:
    """Flag as `PASSED` each value that has enough neighbours to judge it, and no other."""
    result = np.zeros(values.shape, np.int8)
    counted = (neighbours.weight > 0).astype(np.float32)
    for _, rows, tile, _, known in neighbours.blocks(months, values):
        result[np.ix_(rows, tile.own)] = known @ tile.matrix(counted) >= _FEW
    result[np.isnan(values)] = NOT_TESTED
    return result


def check_temperature(months: Ints, values: Floats, learnt: Differences) -> QcFlags:
    """Flag a temperature far from what its neighbours imply, if none of them comes near it."""
    result = has_neighbours(months, values, learnt.neighbours)
    # The mean picks out a few cells cheaply. A median, which one bad neighbour cannot pull, judges.
    departure_c = learnt.expected(months, values)
    np.abs(np.subtract(departure_c, values, out=departure_c), out=departure_c)
    rows, stations = np.nonzero((departure_c >= _DEPARTURE_C[0] - 2) & (result == PASSED))
    if not len(rows):
        return result
    ours, pairs = values[rows, stations][:, None], (months[rows] - 1, stations)

    def departures(day: int) -> tuple[Floats, Singles]:
        theirs = learnt.neighbours.seen_from(values, rows + day, stations) + learnt.usual_c[pairs]
        weight = np.where(np.isnan(theirs), 0, learnt.weight[pairs])
        best = np.argsort(-weight, axis=1, kind="stable")[:, :_MOST_NEIGHBOURS]
        scatter_c = np.take_along_axis(learnt.scatter_c[pairs], best[:, :1], axis=1)[:, 0]
        return np.take_along_axis(ours - theirs, best, axis=1), scatter_c

    away_c, scatter_c = departures(0)
    median_c = np.nanmedian(away_c, axis=1)
    count = np.count_nonzero(~np.isnan(away_c), axis=1)
    # Among many, one may share the fault, or have its own.
    towards_c = np.sort(away_c * np.sign(median_c)[:, None], axis=1)
    closest_c = towards_c[np.arange(len(rows)), (count > 2 * _FEW).astype(int)]
    suspect, wrong = (
        (np.abs(median_c) >= np.maximum(least_c, sds * scatter_c)) & (closest_c >= isolated_c)
        for least_c, sds, isolated_c in zip(_DEPARTURE_C, _DEPARTURE_SD, _ISOLATED_C, strict=True)
    )
    wrong &= departure_c[rows, stations] >= _DEPARTURE_C[1]
    wrong &= (count >= _ENOUGH) | (np.abs(median_c) >= 2 * _DEPARTURE_C[1])
    # An observer who reads in the morning, or a front that comes late, shifts a value by a day.
    for day in (-1, 1):
        away_c = departures(day)[0]
        agree = np.count_nonzero(np.abs(away_c) < _ISOLATED_C[0], axis=1)
        wrong &= 2 * agree <= np.count_nonzero(~np.isnan(away_c), axis=1)
    result[rows, stations] = np.select([wrong, suspect], [WRONG, SUSPECT], PASSED)
    return result


def check_downpour(months: Ints, values_mm: Floats, neighbours: Neighbours) -> QcFlags:
    """Flag as suspect any heavy rain that no neighbour came near within a day."""
    result = has_neighbours(months, values_mm, neighbours)
    rows, stations = np.nonzero((values_mm >= _DOWNPOUR_MM) & (result == PASSED))
    theirs = np.hstack(
        [neighbours.seen_from(values_mm, rows + day, stations) for day in (-1, 0, 1)]
    )
    isolated = values_mm[rows, stations] >= _DOWNPOUR_TIMES * np.fmax.reduce(theirs, axis=1)
    result[rows[isolated], stations[isolated]] = SUSPECT
    return result


def check_dry_gauge(values_mm: Floats, around_mm: Singles, wet: Bools, judged: Bools) -> QcFlags:
    """Flag a gauge that stays at zero through several rains that nearly all its neighbours had.

    `around_mm` is the neighbours' mean, and `wet` is from `widely_wet`. Only the `judged` days
    count: those that have neighbours enough, and are not frozen.
    """
    return _missed(values_mm, around_mm, wet, judged, _MISSED_RAIN_MM)


def check_unheated_gauge(
    values_mm: Floats, around_mm: Singles, wet: Bools, frozen: Bools
) -> QcFlags:
    """Flag a gauge that missed its neighbours' snow on frozen days, and that snow's later melt.

    Snow comes in smaller amounts than rain. It stays in the funnel, and when it melts on a dry day
    it must not be counted again.
    """
    result = _missed(values_mm, around_mm, wet, frozen, _MISSED_SNOW_MM)
    for station in np.flatnonzero((result == WRONG).any(axis=0)):
        ours = values_mm[:, station]
        tips = np.flatnonzero(ours > 0)
        missed = np.flatnonzero(result[:, station] == WRONG)
        following = np.append(tips, np.inf)[np.searchsorted(tips, missed)]
        thaws = np.unique(following[following - missed <= GAUGE_REACH_DAYS]).astype(int)
        rows = np.minimum(thaws[:, None] + np.arange(_MELT_DAYS), len(ours) - 1).ravel()
        melt = ours[rows] >= _MELT_TIMES * np.maximum(around_mm[rows, station], _WET_MM / 2)
        result[rows[melt & ~frozen[rows, station]], station] = WRONG
    return result


def widely_wet(months: Ints, values_mm: Floats, neighbours: Neighbours) -> Bools:
    """Find the days on which nearly all of a station's neighbours had precipitation."""
    is_wet = (values_mm >= _WET_MM / 2).astype(np.float32)
    is_wet[np.isnan(values_mm)] = np.nan
    return neighbours.mean(months, is_wet) >= _WIDELY_WET_SHARE


def _missed(
    values_mm: Floats, around_mm: Singles, wet: Bools, judged: Bools, limits_mm: tuple[int, int]
) -> QcFlags:
    """Flag the neighbours' wet days within a spell of zeros that missed too much."""
    result = qc_flags(judged)
    stations, rows = np.nonzero((judged & (values_mm == 0) & (around_mm >= _WET_MM)).T)
    # A spell is named by how many times the gauges have caught something before it.
    caught = np.flatnonzero((values_mm > 0).T)
    spell = np.searchsorted(caught, stations * len(values_mm) + rows) + stations
    sure = wet[rows, stations]
    place = spell * (len(values_mm) + 2 * GAUGE_REACH_DAYS) + rows
    first, end = np.searchsorted(place, [place - GAUGE_REACH_DAYS, place + GAUGE_REACH_DAYS + 1])
    # In whole micrometres, so that a sum does not depend on where the days begin.
    missed = np.array([sure, np.where(sure, around_mm[rows, stations] * 1000, 0)]).astype(np.int64)
    running = np.pad(missed.cumsum(axis=1), ((0, 0), (1, 0)))
    missed_days, missed_mm = (running[:, end] - running[:, first]) / [[1], [1000]]
    for flag, days, least_mm in zip((SUSPECT, WRONG), _MISSED_DAYS, limits_mm, strict=True):
        found = (missed_days >= days) & (missed_mm >= least_mm) & (sure | (flag == WRONG))
        result[rows[found], stations[found]] = flag
    return result

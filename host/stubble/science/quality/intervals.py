"""Checks of one station's five-minute or hourly rows. Arrays are in the order of time."""

from collections.abc import Callable

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.variables import Range, variable
from stubble.science.quality.flags import NOT_TESTED, PASSED, SUSPECT, WRONG, QcFlags, qc_flags
from stubble.science.quality.limits import check_consistency, find_at_rest, in_range
from stubble.science.quality.soil import FROZEN, check_frozen
from stubble.science.quality.temporal import equal_runs

_HOUR_S = 3600
# The step allowed in five minutes grows with the time between rows, to 1.6 times in an hour.
_STEP_S, _STEP_POWER = 300, 0.2
_SPIKE_S = 1800
# Assumed. A sensor is known to work once it has changed so often, between readings so close.
ENOUGH_CHANGES, _CLOSE_S = 24, 6 * _HOUR_S
_STUCK_REACH_S, _LEAST_STUCK_ROWS = 72 * _HOUR_S, 4
_FLAPPING_S = 6 * _HOUR_S
# How far the checks, one after another, look from a row, back and ahead.
REACH_S = _STUCK_REACH_S + _FLAPPING_S + 3 * _HOUR_S


def check_rows(
    times_s: Ints,
    interval_s: Floats,
    values: dict[str, Floats],
    trusted: dict[str, Bools],
    rejected: dict[str, Bools],
    is_proven: Callable[[str], bool],
) -> dict[str, dict[str, QcFlags]]:
    """Run the sub-daily checks on one station's rows, and return flags by variable and check.

    Each check sees only the values that none before it found wrong. `is_proven` tells whether a
    variable's sensor is known to work; if not, a reading that never changes proves nothing.
    """
    found: dict[str, dict[str, QcFlags]] = {name: {} for name in values}
    left = dict(values)

    def record(name: str, check: str, result: QcFlags) -> None:
        found[name][check] = result
        if (wrong := (result == WRONG) & ~trusted[name]).any():
            left[name] = np.where(wrong, np.nan, left[name])

    for name in values:
        record(name, "range", in_range(name, left[name], interval_s))
        if stuck_h := variable(name).stuck_h:
            at_rest = find_at_rest(name, left[name])
            stuck = check_stuck(times_s, interval_s, left[name], stuck_h, at_rest)
            if (flagged := stuck >= SUSPECT).any() and not is_proven(name):
                stuck[flagged] = NOT_TESTED
            record(name, "stuck", stuck)
        left[name] = np.where(rejected[name], np.nan, left[name])
        if limit := variable(name).step:
            record(
                name, "step", check_step(times_s, left[name], limit, variable(name).rises_suddenly)
            )
    for name, result in check_consistency(left).items():
        record(name, "consistency", result)
    for name, result in check_frozen(left).items():
        record(name, FROZEN, result)
    return found


def check_step(times_s: Ints, values: Floats, limit: float, may_rise: bool = False) -> QcFlags:
    """Flag jumps between sub-daily readings.

    One that soon comes back is wrong. One that stays may be a front, and is suspect. A reading
    that goes back and forth for hours is wrong throughout. Rows over an hour apart are not
    compared. With `may_rise`, a rise that stays passes.
    """
    result = np.zeros(len(values), np.int8)
    rows = np.flatnonzero(~np.isnan(values))
    times_s, rise = times_s[rows], np.diff(values[rows])
    apart_s = np.diff(times_s)
    compared = apart_s <= _HOUR_S
    result[rows[1:][compared]] = result[rows[:-1][compared]] = 1
    jumps = np.flatnonzero(compared & (np.abs(rise) >= limit))
    limits = limit * np.maximum(apart_s[jumps] / _STEP_S, 1) ** _STEP_POWER
    jumps = jumps[np.abs(rise[jumps]) >= limits]
    turns = rise[jumps[:-1]] * rise[jumps[1:]] < 0
    returns = turns & (times_s[jumps[1:]] - times_s[jumps[:-1] + 1] <= _SPIKE_S)
    # In a chain, each jump is soon undone by the next.
    for chain in np.split(jumps, np.flatnonzero(~returns) + 1) if len(jumps) else ():
        if times_s[chain[-1]] - times_s[chain[0]] > _FLAPPING_S:
            result[rows[chain[0] + 1 : chain[-1] + 1]] = WRONG
            continue
        for out, back in zip(chain[::2], chain[1::2], strict=False):
            result[rows[out + 1 : back + 1]] = WRONG
        if len(chain) % 2 and not (may_rise and rise[chain[-1]] > 0):
            result[rows[chain[-1] + 1]] = SUSPECT
    return result


def check_stuck(
    times_s: Ints, interval_s: Floats, values: Floats, limits_h: Range, at_rest: Bools | None
) -> QcFlags:
    """Flag a reading that stays the same for many of the hours within reach of it."""
    result = qc_flags(~np.isnan(values))
    rows = np.flatnonzero(result)
    times_s, change = times_s[rows], np.diff(values[rows])
    starts, lengths = equal_runs(change, _LEAST_STUCK_ROWS)
    watched_s = np.concatenate([[0], np.cumsum(interval_s[rows])])
    long = watched_s[starts + lengths] - watched_s[starts] >= limits_h[0] * _HOUR_S
    if at_rest is not None:
        long &= ~at_rest[rows[starts]]
    for start, length in zip(starts[long], lengths[long], strict=True):
        run_s = times_s[start : start + length]
        first, end = start + np.searchsorted(
            run_s, [run_s - _STUCK_REACH_S, run_s + _STUCK_REACH_S + 1]
        )
        hours = (watched_s[end] - watched_s[first]) / _HOUR_S * (end - first >= _LEAST_STUCK_ROWS)
        flags = np.select([hours >= limits_h[1], hours >= limits_h[0]], [WRONG, SUSPECT], PASSED)
        result[rows[start : start + length]] = flags
    return result


def find_changes(times_s: Ints, values: Floats) -> Ints:
    """Find the rows whose reading differs from one shortly before, which shows a sensor to work."""
    rows = np.flatnonzero(~np.isnan(values))
    changed = (np.diff(values[rows]) != 0) & (np.diff(times_s[rows]) <= _CLOSE_S)
    return np.asarray(rows[1:][changed])

"""Checks of one station's five-minute or hourly rows. Arrays are in the order of time."""

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.variables import Range, variable
from stubble.science.quality.flags import NOT_TESTED, SUSPECT, WRONG, QcFlags, qc_flags
from stubble.science.quality.limits import check_consistency, find_at_rest, in_range
from stubble.science.quality.temporal import equal_runs

_HOUR_S = 3600
# The step allowed in five minutes grows with the time between rows, to 1.6 times in an hour.
_STEP_S, _STEP_POWER = 300, 0.2
_SPIKE_S = 1800
_ENOUGH_CHANGES = 24


def check_rows(
    times_s: Ints,
    interval_s: Floats,
    values: dict[str, Floats],
    trusted: dict[str, Bools],
    rejected: dict[str, Bools],
) -> dict[str, dict[str, QcFlags]]:
    """Run the sub-daily checks on one station's rows, and return flags by variable and check.

    Each check sees only the values that none before it found wrong.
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
            record(name, "stuck", check_stuck(times_s, interval_s, left[name], stuck_h, at_rest))
        left[name] = np.where(rejected[name], np.nan, left[name])
        if limit := variable(name).step:
            record(name, "step", check_step(times_s, left[name], limit))
    for name, result in check_consistency(left).items():
        record(name, "consistency", result)
    return found


def check_step(times_s: Ints, values: Floats, limit: float) -> QcFlags:
    """Flag jumps between sub-daily readings.

    One that soon comes back is wrong. One that stays may be a front, and is suspect. Rows over an
    hour apart are not compared.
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
    back = -1
    for out, following in zip(jumps, np.append(jumps, -1)[1:], strict=True):
        if out == back:
            continue
        returns = following > 0 and rise[out] * rise[following] < 0
        if returns and times_s[following] - times_s[out + 1] <= _SPIKE_S:
            result[rows[out + 1 : following + 1]], back = WRONG, following
        else:
            result[rows[out + 1]] = SUSPECT
    return result


def check_stuck(
    times_s: Ints, interval_s: Floats, values: Floats, limits_h: Range, at_rest: Bools | None
) -> QcFlags:
    """Flag a reading that stays the same for many hours, from a sensor that otherwise changes."""
    result = qc_flags(~np.isnan(values))
    rows = np.flatnonzero(result)
    change = np.diff(values[rows])
    lively = np.count_nonzero((change != 0) & (np.diff(times_s[rows]) <= 6 * _HOUR_S))
    starts, lengths = equal_runs(change, 4)
    watched_s = np.concatenate([[0], np.cumsum(interval_s[rows])])
    hours = (watched_s[starts + lengths] - watched_s[starts]) / _HOUR_S
    long = hours >= limits_h[0]
    if at_rest is not None:
        long &= ~at_rest[rows[starts]]
    for start, length, lasted in zip(starts[long], lengths[long], hours[long], strict=True):
        flag = WRONG if lasted >= limits_h[1] else SUSPECT
        # Steps from one long run straight into the next do not show that the sensor works.
        is_alive = lively >= _ENOUGH_CHANGES + np.count_nonzero(long)
        result[rows[start : start + length]] = flag if is_alive else NOT_TESTED
    return result

"""Checks of one station's five-minute or hourly rows. Arrays are in the order of time."""

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.quality.flags import NOT_TESTED, SUSPECT, WRONG, QcFlags, qc_flags
from stubble.science.quality.limits import consistent, in_range, resting
from stubble.science.quality.temporal import runs

_HOUR_S = 3600
# Assumed, and tried on real five-minute and hourly records: the most change in five minutes.
# It grows with the time between rows, to 1.6 times as much in an hour.
_STEPS = {
    **dict.fromkeys(("air_temp_c", "air_temp_max_c", "air_temp_min_c"), 5.0),
    "dew_point_c": 8.0,
    "rh_pct": 40.0,
    "pressure_hpa": 5.0,
    "wind_m_s": 20.0,
}
_STEP_S, _STEP_POWER = 300, 0.2
_SPIKE_S = 1800
# Assumed: hours without any change, (suspect, wrong).
_STUCK_H: dict[str, tuple[float, float]] = {
    **dict.fromkeys((*_STEPS, "solar_w_m2"), (18, 24)),
    "wind_m_s": (24, 48),
    "pressure_hpa": (48, 72),  # often logged to a whole hPa
    "precip_mm": (12, 48),
}
_ENOUGH_CHANGES = 24


def check_rows(
    times_s: Ints,
    interval_s: Floats,
    values: dict[str, Floats],
    trusted: dict[str, Bools],
    rejected: dict[str, Bools],
) -> dict[str, dict[str, QcFlags]]:
    """By variable and check. Each sees only the values that none before it found wrong."""
    found: dict[str, dict[str, QcFlags]] = {name: {} for name in values}
    left = dict(values)

    def note(name: str, check: str, result: QcFlags) -> None:
        found[name][check] = result
        if (wrong := (result == WRONG) & ~trusted[name]).any():
            left[name] = np.where(wrong, np.nan, left[name])

    for name in values:
        note(name, "range", in_range(name, left[name], interval_s))
        if name in _STUCK_H:
            note(name, "stuck", stuck(name, times_s, interval_s, left[name]))
        left[name] = np.where(rejected[name], np.nan, left[name])
        if name in _STEPS:
            note(name, "step", step(times_s, left[name], _STEPS[name]))
    for name, result in consistent(left).items():
        note(name, "consistency", result)
    return found


def step(times_s: Ints, values: Floats, limit: float) -> QcFlags:
    """A jump that soon comes back is wrong. One that stays may be a front, and is suspect.

    Rows over an hour apart are not compared.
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


def stuck(name: str, times_s: Ints, interval_s: Floats, values: Floats) -> QcFlags:
    """The same reading for many hours, from a sensor that is otherwise seen to change."""
    result = qc_flags(~np.isnan(values))
    rows = np.flatnonzero(result)
    change = np.diff(values[rows])
    lively = np.count_nonzero((change != 0) & (np.diff(times_s[rows]) <= 6 * _HOUR_S))
    starts, lengths = runs(change, 4)
    watched_s = np.concatenate([[0], np.cumsum(interval_s[rows])])
    hours = (watched_s[starts + lengths] - watched_s[starts]) / _HOUR_S
    long = hours >= _STUCK_H[name][0]
    if (at_rest := resting(name, values)) is not None:
        long &= ~at_rest[rows[starts]]
    for start, length, lasted in zip(starts[long], lengths[long], hours[long], strict=True):
        verdict = WRONG if lasted >= _STUCK_H[name][1] else SUSPECT
        # Steps from one long run straight into the next show no life.
        is_alive = lively >= _ENOUGH_CHANGES + np.count_nonzero(long)
        result[rows[start : start + length]] = verdict if is_alive else NOT_TESTED
    return result

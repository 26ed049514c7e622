"""The conditions on which each kind of alert starts and ends.

Each function returns True if its condition holds, False if it is over, and None if it cannot tell:
the data are missing, or lie between the level that starts an alert and the one that ends it. None
changes no alert.

Arrays are in order of time, with NaN for missing. Every margin here is assumed.
"""

import math

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.series.last_reports import ARCHIVE_S, is_low
from stubble_protocol.days import DAY_S

HOUR_S = 3600
_FROST_MARGIN_C = 1
_THAW_S = 1800
_BATTERY_MARGIN_V = 0.2
_SOIL_MARGIN_PCT = 5
_STEADY_SHARE = 0.9
# A station that finds no host tries again within ten minutes.
_THREE_TRIES_S = 1800


def silence(age_s: float, unheard_s: float, limit_s: float) -> bool | None:
    """Tell whether a logger has stopped reporting.

    `age_s` is the age of its newest record. `unheard_s` is how long the host has been listening
    without getting a newer one.
    """
    if age_s <= limit_s / 2:
        return False
    is_due = limit_s < age_s < ARCHIVE_S and unheard_s >= min(limit_s, _THREE_TRIES_S)
    return True if is_due else None


def frost(times_s: Ints, air_c: Floats, frost_c: float) -> bool | None:
    """Tell whether there is frost, from a logger's recent air temperatures.

    It takes two readings, since one may be a spike that no check can detect yet.
    """
    if np.count_nonzero(air_c[-2:] <= frost_c) == 2:
        return True
    return False if _held(times_s, air_c, air_c > frost_c + _FROST_MARGIN_C, _THAW_S) else None


def low_battery(times_s: Ints, battery_v: Floats, low_v: float) -> bool | None:
    """Tell whether a logger's battery is low, from its recent voltages.

    A failing battery looks well while the sun charges it, so a recovery must last a whole day.
    """
    if sum(is_low(one, low_v) for one in battery_v[-2:]) == 2:
        return True
    is_well = battery_v >= low_v + _BATTERY_MARGIN_V
    return False if _held(times_s, battery_v, is_well, DAY_S) else None


def flagged_battery(times_s: Ints, flags: Floats) -> bool | None:
    """Tell whether a console's battery is low, from its own recent flags, which are 1 if so."""
    if np.count_nonzero(flags[-2:] == 1) == 2:
        return True
    return False if _held(times_s, flags, flags == 0, DAY_S) else None


def failed_sensor(
    usable: Bools, interval_s: float, limit_s: float, is_stuck: bool = False
) -> bool | None:
    """Tell whether a sensor has failed, from which of its recent readings are usable.

    Time is counted in records, so a gap in the log does not count against it. A sensor that has
    given no usable reading is taken as not fitted, unless the checks found that it `is_stuck`. One
    that has failed must work for `limit_s` to recover.
    """
    needed = max(2, math.ceil(limit_s / interval_s))
    if len(usable) < needed or not (usable.any() or is_stuck):
        return None
    share = usable[-needed:].mean()
    return True if share == 0 else False if share >= _STEADY_SHARE else None


def dry_soil(soil_pct: float, below_pct: float) -> bool | None:
    """Tell whether soil water, in per cent of capacity, is below the alert's threshold."""
    if soil_pct < below_pct:
        return True
    return False if soil_pct >= below_pct + _SOIL_MARGIN_PCT else None


def drift(differences_mm: Floats, limit_mm: float) -> bool | None:
    """Tell whether a logger's soil water has differed from the host's on the last two days.

    One day is not enough, since the host corrects each logger every morning.
    """
    last_mm = np.abs(differences_mm[-2:])
    if len(last_mm) == 2 and (last_mm > limit_mm).all():
        return True
    return False if len(last_mm) == 2 and (last_mm <= limit_mm / 2).all() else None


def _held(times_s: Ints, values: Floats, holds: Bools, span_s: float) -> bool:
    """Tell whether `holds` is true at every reading of the last `span_s`, and at the one before."""
    known = ~np.isnan(values)
    first = np.searchsorted(times_s[known], times_s[-1] - span_s, "right") - 1
    return bool(known[-1] and first >= 0 and holds[known][first:].all())

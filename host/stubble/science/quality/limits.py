"""Checks that are the same for a day and for a shorter interval: range and consistency."""

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.variables import variable
from stubble.science.quality.flags import QcFlags, qc_flags
from stubble_protocol.days import DAY_S

# The envelope of the world's greatest falls is 422 mm × hours^0.475 (Jennings 1950).
_RECORD_HOUR_MM, _RECORD_POWER = 422, 0.475
_SUSPECT_SHARE = 0.2  # assumed


def in_range(name: str, values: Floats, interval_s: Floats | float = DAY_S) -> QcFlags:
    """Flag values outside a variable's plausible range, and precipitation near the world record."""
    known = ~np.isnan(values)
    if name != "precip_mm":
        low, high = variable(name).plausible
        return qc_flags(known, wrong=(values < low) | (values > high))
    record_mm = _RECORD_HOUR_MM * (interval_s / 3600) ** _RECORD_POWER
    return qc_flags(known, values > _SUSPECT_SHARE * record_mm, (values < 0) | (values > record_mm))


def check_consistency(values: dict[str, Floats]) -> dict[str, QcFlags]:
    """Flag values that contradict another variable, such as a minimum above the maximum.

    The result has only the variables that have another to be compared with.
    """
    found: dict[str, QcFlags] = {}
    for name, own in values.items():
        row = variable(name)
        for bound in (*row.at_most, *row.at_least):
            if (other := values.get(bound.other)) is not None:
                excess = own - other if bound in row.at_most else other - own
                result = qc_flags(~np.isnan(excess), wrong=excess > bound.slack)
                for one in (name, bound.other) if bound.flags_both else (name,):
                    found[one] = np.maximum(found.get(one, result), result)
    return found


def find_at_rest(name: str, values: Floats) -> Bools | None:
    """Find the values that may repeat without the sensor being stuck, such as no rain."""
    at_rest = variable(name).at_rest
    return (values >= at_rest[0]) & (values <= at_rest[1]) if at_rest else None

"""The quality flags that checks give to values."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools

QcFlags = NDArray[np.int8]


class QcFlag(IntEnum):
    """A check's result for one value, in rising order of severity."""

    NOT_TESTED = 0
    PASSED = 1
    SUSPECT = 2  # may be real weather: it is listed, and still used
    WRONG = 3  # kept out of the models


# As plain numbers, which numpy compares without widening the array.
NOT_TESTED, PASSED, SUSPECT, WRONG = (np.int8(one) for one in QcFlag)

# By the setting `keep_out`: the least flag that keeps a value out of the models.
KEEP_OUT = {"suspect": SUSPECT, "wrong": WRONG, "none": np.int8(WRONG + 1)}


def qc_flags(tested: Bools, suspect: Bools | bool = False, wrong: Bools | bool = False) -> QcFlags:
    """Build an array of quality flags from masks of the tested, suspect and wrong values."""
    result = tested.astype(np.int8)
    for found, flag in ((suspect, SUSPECT), (wrong, WRONG)):
        if np.any(found):
            result[tested & found] = flag
    return result


def worst(by_check: dict[str, QcFlags]) -> QcFlags:
    """Give each value the most severe flag that any check gave it."""
    first, *others = by_check.values()
    result = first.copy()
    for one in others:
        np.maximum(result, one, out=result)
    return result

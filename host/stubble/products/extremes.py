"""`stubble extremes`: the table of return levels."""

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError
from stubble.products.risk.maxima import Maxima
from stubble.science.climate.extremes import METHODS, Levels, return_levels

MIN_YEARS = 8
_SHORT_YEARS = 30
# A curve needs more than two values to pass through.
_MIN_DIFFERENT = 4


def levels_by_method(maxima: Maxima, years: Floats, confidence_pct: float) -> dict[str, Levels]:
    count = len(maxima.values)
    if count < MIN_YEARS:
        cause = f"{maxima.title} has {count} complete years, and a fit needs {MIN_YEARS}."
        raise StubbleError(" ".join([cause, *maxima.notes]))
    if len(np.unique(maxima.values.round(6))) < _MIN_DIFFERENT:
        raise StubbleError(f"{maxima.title} has under {_MIN_DIFFERENT} different values to fit")
    sign = -1 if maxima.lowest else 1
    levels = {}
    for method in METHODS:
        if method != "thom" or _suits_thom(maxima):
            found = return_levels(method, sign * maxima.values, years, confidence_pct / 100)
            low, high = (sign * one for one in found[1:][::sign])
            levels[method] = Levels(sign * found.value, low, high)
    return levels


def extremes_table(
    maxima: Maxima, years: list[int], confidence_pct: float
) -> tuple[pd.DataFrame, list[str]]:
    count = len(maxima.values)
    parts = [
        pd.DataFrame({"method": method, "years": years, **levels._asdict()})
        for method, levels in levels_by_method(maxima, np.array(years), confidence_pct).items()
    ]
    table = pd.concat(parts).round(2).assign(unit=maxima.unit, record_years=count)
    notes = [f"{maxima.title}: {count} years, with {confidence_pct:g} % limits.", *maxima.notes]
    if not _suits_thom(maxima):
        notes.append("Thom's method is left out: it is for maxima above a true zero, as of wind.")
    if count < _SHORT_YEARS:
        notes.append(f"Warning: {count} years is a short record, so heed the limits.")
    if max(years) > 4 * count:
        notes.append(f"Warning: {max(years)} years is far beyond a record of {count}.")
    return table, notes


def _suits_thom(maxima: Maxima) -> bool:
    return maxima.from_zero and not maxima.lowest and maxima.values.min() > 0

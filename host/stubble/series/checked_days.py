"""Run the daily quality checks on a span of the network's days."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.climate.learnt import Learnt
from stubble.science.quality.daily import Cells, DayChecks, OverriddenCells
from stubble.science.quality.flags import QcFlags
from stubble.series.intervals import SUSPECT
from stubble.series.observations import CORRECTED, REJECTED, TRUSTED, DailyObservations


class CheckedDays(NamedTuple):
    """A network's days after the checks. Each mapping is by variable."""

    kept: DailyObservations  # blank where a value is kept out of the models
    flags: dict[str, dict[str, QcFlags]]  # then by check
    taken: dict[str, list[tuple[Cells, Floats]]]  # the values that were kept out


def check_days(observed: DailyObservations, learnt: Learnt, keep_out: np.int8) -> CheckedDays:
    """Flag each day's values, and blank those that are rejected or flagged `keep_out` or worse."""
    cells = observed.cells
    tags = {
        name: OverriddenCells(cells(name + TRUSTED), cells(name + REJECTED), cells(name + SUSPECT))
        for name in observed.values
    }
    values = {name: one.copy() for name, one in observed.values.items()}
    checks = DayChecks(observed.days, values, learnt, tags, keep_out)
    checks.run()
    # Rain that was kept out or corrected is no floor for an estimate.
    seen_mm = observed.seen_mm.copy()
    for where in (*(one[0] for one in checks.taken["precip_mm"]), cells("precip_mm" + CORRECTED)):
        seen_mm[where] = np.nan
    kept = replace(observed, values=values, seen_mm=seen_mm)
    return CheckedDays(kept, checks.found, checks.taken)

"""The daily checks in order. Each sees only the values that none before it found wrong."""

from dataclasses import dataclass, field

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import months_of
from stubble.core.variables import is_probe, variable
from stubble.science.climate.learnt import Learnt
from stubble.science.climate.neighbours import Neighbours, Singles
from stubble.science.quality import spatial, temporal
from stubble.science.quality.flags import PASSED, SUSPECT, WRONG, QcFlags
from stubble.science.quality.limits import check_consistency, find_at_rest, in_range
from stubble.science.quality.soil import FROZEN, check_frozen

# Rows and stations, as from np.nonzero.
Cells = tuple[Ints, Ints]
_NO_CELLS = np.zeros(0, np.int64), np.zeros(0, np.int64)
_TEMPERATURES = ("tmax_c", "tmin_c")
_RAIN = "precip_mm"
LIVELY = " lively"  # after a variable's name, in what is learnt

# How far the checks, one after another, look from a day. The step and neighbour checks add one.
REACH_AHEAD_DAYS = temporal.STUCK_REACH_DAYS + 1 + spatial.GAUGE_REACH_DAYS
REACH_BACK_DAYS = REACH_AHEAD_DAYS + spatial.MELT_REACH_DAYS


@dataclass(frozen=True)
class OverriddenCells:
    """The cells of one variable that an operator has overridden, or its archive has flagged."""

    trusted: Cells = _NO_CELLS  # accepted or corrected: never taken out
    rejected: Cells = _NO_CELLS
    doubted: Cells = _NO_CELLS  # by the archive


@dataclass
class DayChecks:
    """The quality checks of a network's days, which blank the wrong ones in `values`.

    `values` are [day, station] by variable. `found` has each check's flags, by variable, and
    `taken` has the values that were blanked.
    """

    days: Ints
    values: dict[str, Floats]
    learnt: Learnt
    overridden: dict[str, OverriddenCells] = field(default_factory=dict)
    keep_out: np.int8 = WRONG
    found: dict[str, dict[str, QcFlags]] = field(default_factory=dict)
    taken: dict[str, list[tuple[Cells, Floats]]] = field(default_factory=dict)
    _around_c: dict[str, Singles] = field(default_factory=dict)  # the neighbours' plain mean

    def run(self) -> None:
        """Run every daily check in order."""
        months = months_of(self.days)
        names = (*_TEMPERATURES, _RAIN)
        near = {name: self.learnt.neighbours(name, self.values[name]) for name in names}
        self._around_c = {one: near[one].mean(months, self.values[one]) for one in _TEMPERATURES}
        for name in self.values:
            self._check_range_and_stuck(name)
        for name, result in check_consistency(self.values).items():
            self._record(name, "consistency", result)
        for name, neighbours in near.items():
            check = self._check_rain if name == _RAIN else self._check_temperature
            check(name, months, neighbours)
        self._around_c.clear()
        for name, result in check_frozen(self.values).items():
            self._record(name, FROZEN, result)

    def _check_range_and_stuck(self, name: str) -> None:
        values, overridden = self.values[name], self.overridden.get(name, OverriddenCells())
        self.found[name], self.taken[name] = {}, []
        if len(overridden.doubted[0]):
            result = np.zeros(values.shape, np.int8)
            result[overridden.doubted] = WRONG
            self._record(name, "archive", result)
        self._record(name, "range", in_range(name, values))
        if is_probe(name):
            # Deep soil and dry leaves may read the same for weeks, so nothing counts as stuck.
            self._remove(name, overridden.rejected)
            if spike := variable(name).spike:
                self._record(name, "step", temporal.check_step(values, spike))
            return
        lively = self.learnt.recall(name + LIVELY, lambda: temporal.learn_liveliness(values))
        at_rest = find_at_rest(name, values)
        result = temporal.check_stuck(values, lively, self._around_c.get(name), at_rest)
        # Equal amounts of rain may be a total that somebody shared out.
        self._record(name, "stuck", np.minimum(result, SUSPECT) if name == _RAIN else result)
        # Only now, or rejecting half of a stuck week would clear the other half.
        self._remove(name, overridden.rejected)

    def _check_temperature(self, name: str, months: Ints, neighbours: Neighbours) -> None:
        values = self.values[name]
        differences = self.learnt.differences(name, months, values, self._around_c[name])
        theirs = spatial.check_temperature(months, values, differences)
        singles = values.astype(np.float32)
        climate = self.learnt.recall(
            f"{name} climate", lambda: temporal.learn_climate(months, singles)
        )
        own = {
            "step": temporal.check_step(singles),
            "climatology": temporal.check_climatology(self.days, singles, climate),
        }
        # However rare, it is weather if the neighbours had it too.
        confirmed = theirs == PASSED
        for result in own.values():
            result[confirmed & (result > PASSED)] = PASSED
        # True extremes come in spells. One that is also a spike is not one.
        own["climatology"][(own["climatology"] > PASSED) & (own["step"] > PASSED)] = WRONG
        for check, result in (own | {"neighbours": theirs}).items():
            self._record(name, check, result)

    def _check_rain(self, name: str, months: Ints, neighbours: Neighbours) -> None:
        values = self.values[name]
        theirs = spatial.check_downpour(months, values, neighbours)
        heavy_mm = self.learnt.recall(f"{name} heavy", lambda: temporal.learn_heavy_rain_mm(values))
        own = temporal.check_rain_climatology(values, heavy_mm)
        # Only rain that is rare anywhere on earth is wrong for being rare here.
        doubted = (theirs > PASSED) | ((own > PASSED) & (theirs != PASSED))
        ranged = self.found[name]["range"]
        ranged[(ranged == SUSPECT) & doubted] = WRONG
        for check, result in (("range", ranged), ("climatology", own), ("neighbours", theirs)):
            self._record(name, check, result)

        around_mm = neighbours.mean(months, values)
        wet = spatial.widely_wet(months, values, neighbours)
        judged = (theirs >= PASSED) & ~np.isnan(values)
        frozen = judged & self._frozen()
        dry = spatial.check_dry_gauge(values, around_mm, wet, judged & ~frozen)
        unheated = spatial.check_unheated_gauge(values, around_mm, wet, frozen)
        self._record(name, "unheated-gauge", unheated)
        self._record(name, "dry-gauge", dry)

    def _frozen(self) -> Bools:
        """Find frozen days by the station's own maximum, or its neighbours' if it has none."""
        tmax_c, around_c = self.values["tmax_c"], self._around_c["tmax_c"]
        return np.asarray((tmax_c <= 0) | (np.isnan(tmax_c) & (around_c <= 0)))

    def _record(self, name: str, check: str, result: QcFlags) -> None:
        self.found[name][check] = result
        out = result >= self.keep_out
        out[self.overridden.get(name, OverriddenCells()).trusted] = False
        self._remove(name, cells_of(out))

    def _remove(self, name: str, cells: Cells) -> None:
        self.taken[name].append((cells, self.values[name][cells]))
        self.values[name][cells] = np.nan


def cells_of(chosen: Bools) -> Cells:
    """List the rows and columns of a mask's true cells, faster than np.nonzero does."""
    rows, stations = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
    return rows, stations

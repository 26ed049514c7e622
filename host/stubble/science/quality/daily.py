"""The daily checks in order. Each sees only the values that none before it found wrong."""

from dataclasses import dataclass, field

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import months_of
from stubble.science.climate.differences import Differences, learn_differences
from stubble.science.climate.neighbours import Neighbours, Singles, nearest
from stubble.science.quality import spatial, temporal
from stubble.science.quality.flags import PASSED, SUSPECT, WRONG, QcFlags
from stubble.science.quality.limits import consistent, in_range, resting

# Rows and stations, as from np.nonzero.
Cells = tuple[Ints, Ints]
_NO_CELLS = np.zeros(0, np.int64), np.zeros(0, np.int64)
_TEMPERATURES = ("tmax_c", "tmin_c")
_RAIN = "precip_mm"


@dataclass(frozen=True)
class Marks:
    """What people have said of a variable's values."""

    trusted: Cells = _NO_CELLS  # accepted or corrected: never taken out
    rejected: Cells = _NO_CELLS
    doubted: Cells = _NO_CELLS  # by the archive


@dataclass
class DayChecks:
    """Takes what is wrong out of `values`, which are [day, station] by variable.

    `found` has each check's verdicts, by variable. `taken` has what was taken out.
    """

    days: Ints
    values: dict[str, Floats]
    marks: dict[str, Marks] = field(default_factory=dict)
    keep_out: np.int8 = WRONG
    found: dict[str, dict[str, QcFlags]] = field(default_factory=dict)
    taken: dict[str, list[tuple[Cells, Floats]]] = field(default_factory=dict)
    differences: dict[str, Differences] = field(default_factory=dict)
    _around_c: dict[str, Singles] = field(default_factory=dict)  # the neighbours' plain mean

    def run(self, distance_km: Floats, radius_km: float) -> None:
        months = months_of(self.days)
        names = (*_TEMPERATURES, _RAIN)
        near = {name: nearest(self.values[name], distance_km, radius_km) for name in names}
        self._around_c = {one: near[one].mean(months, self.values[one]) for one in _TEMPERATURES}
        for name in self.values:
            self._by_itself(name)
        for name, result in consistent(self.values).items():
            self._note(name, "consistency", result)
        for name, neighbours in near.items():
            (self._rain if name == _RAIN else self._temperature)(name, months, neighbours)
        self._around_c.clear()

    def _by_itself(self, name: str) -> None:
        values, marks = self.values[name], self.marks.get(name, Marks())
        self.found[name], self.taken[name] = {}, []
        if len(marks.doubted[0]):
            result = np.zeros(values.shape, np.int8)
            result[marks.doubted] = WRONG
            self._note(name, "archive", result)
        self._note(name, "range", in_range(name, values))
        result = temporal.stuck(values, self._around_c.get(name), resting(name, values))
        # Equal amounts of rain may be a total that somebody shared out.
        self._note(name, "stuck", np.minimum(result, SUSPECT) if name == _RAIN else result)
        # Only now, or rejecting half of a stuck week would clear the other half.
        self._take(name, marks.rejected)

    def _temperature(self, name: str, months: Ints, neighbours: Neighbours) -> None:
        values = self.values[name]
        self.differences[name] = learn_differences(months, values, neighbours, self._around_c[name])
        theirs = spatial.temperature(months, values, self.differences[name])
        singles = values.astype(np.float32)
        own = {
            "step": temporal.step(singles),
            "climatology": temporal.climatology(self.days, singles),
        }
        # However rare, it is weather if the neighbours had it too.
        confirmed = theirs == PASSED
        for result in own.values():
            result[confirmed & (result > PASSED)] = PASSED
        # True extremes come in spells. One that is also a spike is not one.
        own["climatology"][(own["climatology"] > PASSED) & (own["step"] > PASSED)] = WRONG
        for check, result in (own | {"neighbours": theirs}).items():
            self._note(name, check, result)

    def _rain(self, name: str, months: Ints, neighbours: Neighbours) -> None:
        values = self.values[name]
        theirs, own = (
            spatial.downpour(months, values, neighbours),
            temporal.rain_climatology(values),
        )
        # Only rain that is rare anywhere on earth is wrong for being rare here.
        doubted = (theirs > PASSED) | ((own > PASSED) & (theirs != PASSED))
        ranged = self.found[name]["range"]
        ranged[(ranged == SUSPECT) & doubted] = WRONG
        for check, result in (("range", ranged), ("climatology", own), ("neighbours", theirs)):
            self._note(name, check, result)

        around_mm = neighbours.mean(months, values)
        wet = spatial.widely_wet(months, values, neighbours)
        judged = (theirs >= PASSED) & ~np.isnan(values)
        frozen = judged & self._frozen()
        dry = spatial.dry_gauge(values, around_mm, wet, judged & ~frozen)
        self._note(name, "unheated-gauge", spatial.unheated_gauge(values, around_mm, wet, frozen))
        self._note(name, "dry-gauge", dry)

    def _frozen(self) -> Bools:
        """By the station's own maximum, or its neighbours' where it has none."""
        tmax_c, around_c = self.values["tmax_c"], self._around_c["tmax_c"]
        return np.asarray((tmax_c <= 0) | (np.isnan(tmax_c) & (around_c <= 0)))

    def _note(self, name: str, check: str, result: QcFlags) -> None:
        self.found[name][check] = result
        out = result >= self.keep_out
        out[self.marks.get(name, Marks()).trusted] = False
        self._take(name, cells_of(out))

    def _take(self, name: str, cells: Cells) -> None:
        self.taken[name].append((cells, self.values[name][cells]))
        self.values[name][cells] = np.nan


def cells_of(chosen: Bools) -> Cells:
    """As np.nonzero, which is slow in two dimensions."""
    rows, stations = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
    return rows, stations

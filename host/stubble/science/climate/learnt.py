"""What the checks and filling learn from a period of the record, to use on any other days."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.climate.differences import Differences, learn_differences
from stubble.science.climate.neighbours import Neighbours, Singles, choose_nearest, neighbours_at


class Learnt:
    """Statistics of a network's stations, by name. Each array has the stations on its first axis.

    A statistic that it lacks is learnt from the days at hand. So a run of the checks and filling
    with an empty one learns them all, and later runs with it learn nothing.
    """

    def __init__(
        self, distance_km: Floats, radius_km: float, arrays: dict[str, NDArray[Any]] | None = None
    ) -> None:
        self.distance_km, self.radius_km = distance_km, radius_km
        self.arrays = arrays or {}
        self._neighbours: dict[str, Neighbours] = {}

    def recall(self, name: str, learn: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        """Give a statistic, learning it first if it is not known."""
        if name not in self.arrays:
            self.arrays[name] = learn()
        return self.arrays[name]

    def neighbours(self, name: str, values: Floats) -> Neighbours:
        """Give each station's neighbours for a variable."""

        def learn() -> Ints:
            reporting = np.asarray(~np.isnan(values).all(axis=0))
            return choose_nearest(reporting, self.distance_km, self.radius_km)

        if name not in self._neighbours:
            index = self.recall(f"{name} neighbours", learn)
            self._neighbours[name] = neighbours_at(index, self.distance_km, self.radius_km)
        return self._neighbours[name]

    def differences(
        self, name: str, months: Ints, values: Floats, barnes: Singles | None = None
    ) -> Differences:
        """Give the usual differences of a temperature between each station and its neighbours."""
        neighbours = self.neighbours(name, values)

        def learn() -> Singles:
            found = learn_differences(months, values, neighbours, barnes)
            return np.stack([found.usual_c, found.scatter_c]).transpose(2, 0, 1, 3)

        usual_c, scatter_c = self.recall(f"{name} differences", learn).transpose(1, 2, 0, 3)
        return Differences(neighbours, usual_c, scatter_c)

    def updated(self, newer: "Learnt", stations: Bools) -> "Learnt":
        """Give a copy in which these stations have `newer`'s statistics, where those are known."""
        arrays = {name: one.copy() for name, one in self.arrays.items()}
        for name, one in arrays.items():
            theirs = newer.arrays[name][stations]
            one[stations] = np.where(np.isnan(theirs), one[stations], theirs)
        return Learnt(self.distance_km, self.radius_km, arrays)

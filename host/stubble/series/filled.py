"""Fill the gaps in a network's checked days, which gives the weather that the models run on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.network.stations import Station
from stubble.science.climate.filling import Filled, FillInputs, Origin, fill
from stubble.science.climate.learnt import Learnt
from stubble.series.daily import ESTIMATED, WEATHER
from stubble.series.kept import Arrays
from stubble.series.observations import CORRECTED, DailyObservations

ORIGIN = "_origin"  # after a variable's name, in a year's arrays
_FILLED_IN = Origin.NEIGHBOURS, Origin.NORMALS, Origin.REANALYSIS


@dataclass(frozen=True)
class FilledWeather(Filled):
    """Every station's daily temperatures and precipitation, with the origin of each value.

    Arrays are [day, station], on consecutive days. A day outside the record's eras is missing.
    """

    stations: list[Station]
    days: Ints
    seen_mm: Floats  # the rain of incomplete days
    simulated: Bools  # or estimated on a day when any station is

    @classmethod
    def of(cls, stations: list[Station], days: Ints, parts: Iterable[tuple[slice, Arrays]]) -> Self:
        """Assemble it from arrays as `fill_days` gives them, each for some rows of `days`."""
        shape = len(days), len(stations)
        whole: Arrays = {name: np.full(shape, np.nan) for name in (*WEATHER, "seen_mm")}
        whole |= {name + ORIGIN: np.full(shape, Origin.MISSING, np.int8) for name in WEATHER}
        whole["simulated"] = np.zeros(shape, bool)
        for rows, arrays in parts:
            for name in whole.keys() & arrays.keys():
                whole[name][rows] = arrays[name]
        values, origins = ({name: whole[name + tag] for name in WEATHER} for tag in ("", ORIGIN))
        return cls(values, origins, stations, days, whole["seen_mm"], whole["simulated"])

    @property
    def first_day(self) -> int:
        """The day number of the first row."""
        return int(self.days[0])

    def between(self, first_day: int, last_day: int) -> Self:
        """Give a view of some of its days."""
        rows = slice(first_day - self.first_day, last_day - self.first_day + 1)
        values = {name: one[rows] for name, one in self.values.items()}
        origins = {name: one[rows] for name, one in self.origins.items()}
        arrays = self.days[rows], self.seen_mm[rows], self.simulated[rows]
        return type(self)(values, origins, self.stations, *arrays)

    def column_of(self, station_id: str) -> int:
        """Find a station's place on the second axis of the arrays."""
        return [one.id for one in self.stations].index(station_id)

    def listed(self, column: int) -> Bools:
        """Tell which days to list of a station: those within its dates, and any that it gave."""
        blank = (*_FILLED_IN, Origin.MISSING)
        given = [~np.isin(one[:, column], blank) for one in self.origins.values()]
        return np.asarray(self.stations[column].open_on(self.days) | np.any(given, axis=0))

    def estimates(self, at: tuple[Bools | slice, int]) -> list[str]:
        """Name each day's values that were not measured, as in "tmax_c:neighbours"."""
        labels = (
            np.array([f"{name}:{one.name.lower()} " if one else "" for one in Origin], object)[
                self.origins[name][at]
            ]
            for name in WEATHER
        )
        return ["".join(day).strip() for day in zip(*labels, strict=True)]


def fill_days(
    kept: DailyObservations,
    learnt: Learnt,
    normals: dict[str, Floats],
    first_day: dict[str, Floats],
) -> Arrays:
    """Estimate each missing value from neighbours, else reanalysis, else normals.

    It gives each of `WEATHER` and its origins, `seen_mm` and `simulated`.
    """
    measured = {name: kept.values[name] for name in WEATHER}
    inputs = FillInputs(normals, kept.totals, kept.reanalysis, first_day)
    filled = fill(kept.days, measured, kept.seen_mm, learnt, inputs)
    simulated = kept.simulated | filled.estimated & kept.simulated.any(axis=1, keepdims=True)
    arrays: Arrays = {**filled.values, "seen_mm": kept.seen_mm, "simulated": simulated}
    for name, origins in filled.origins.items():
        for suffix, origin in ((CORRECTED, Origin.CORRECTED), (ESTIMATED, Origin.ARCHIVE)):
            cells = kept.cells(name + suffix)
            origins[cells] = np.where(origins[cells] == Origin.MEASURED, origin, origins[cells])
        arrays[name + ORIGIN] = origins
    return arrays


def drop_estimates(arrays: Arrays, cells: Bools) -> None:
    """Blank the values that were filled in on some cells of what `fill_days` gave, in place."""
    for name in WEATHER if cells.any() else ():
        guessed = cells & np.isin(arrays[name + ORIGIN], _FILLED_IN)
        arrays[name][guessed], arrays[name + ORIGIN][guessed] = np.nan, Origin.MISSING

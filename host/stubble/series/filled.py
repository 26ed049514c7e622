"""Fill the gaps in a network's checked days, which gives the weather that the models run on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.network.stations import Station
from stubble.science.climate.filling import Filled, FillInputs, Origin, fill
from stubble.science.climate.normals import MonthlyMeans
from stubble.series.cache import Arrays
from stubble.series.checked_days import CheckedDays
from stubble.series.daily import ESTIMATED, WEATHER
from stubble.series.observations import CORRECTED, LATE_DAYS


@dataclass(frozen=True)
class FilledWeather(Filled):
    """Every station's daily temperatures and precipitation, with the origin of each value.

    Arrays are [day, station], from the first report to `LATE_DAYS` after the last.
    """

    stations: list[Station]
    days: Ints
    seen_mm: Floats  # the rain of incomplete days
    simulated: Bools  # or estimated on a day when any station is

    @property
    def first_day(self) -> int:
        """The day number of the network's first report."""
        return int(self.days[0])

    @property
    def last_reported_day(self) -> int:
        """The day number of the network's last report."""
        return int(self.days[-1]) - LATE_DAYS

    def column_of(self, station_id: str) -> int:
        """Find a station's place on the second axis of the arrays."""
        return [one.id for one in self.stations].index(station_id)

    def estimates(self, at: tuple[Bools | slice, int]) -> list[str]:
        """Name each day's values that were not measured, as in "tmax_c:neighbours"."""
        labels = (
            np.array([f"{name}:{one.name.lower()} " if one else "" for one in Origin], object)[
                self.origins[name][at]
            ]
            for name in WEATHER
        )
        return ["".join(day).strip() for day in zip(*labels, strict=True)]

    def as_arrays(self) -> Arrays:
        """Give everything but the stations as named arrays, for the cache."""
        arrays: Arrays = {"days": self.days, "seen_mm": self.seen_mm, "simulated": self.simulated}
        for name in WEATHER:
            arrays |= {name: self.values[name], f"{name} origins": self.origins[name]}
            monthly = self.monthly[name]
            arrays |= {"years": monthly.years, f"{name} monthly": monthly.values}
        return arrays

    @classmethod
    def from_arrays(cls, stations: list[Station], arrays: Arrays) -> Self:
        """Rebuild the filled weather from what `as_arrays` gave."""
        return cls(
            {name: arrays[name] for name in WEATHER},
            {name: arrays[f"{name} origins"] for name in WEATHER},
            {name: MonthlyMeans(arrays["years"], arrays[f"{name} monthly"]) for name in WEATHER},
            *(stations, arrays["days"], arrays["seen_mm"], arrays["simulated"]),
        )


def fill_days(checked: CheckedDays, normals: dict[str, Floats], radius_km: float) -> FilledWeather:
    """Estimate each missing value from neighbours, else reanalysis, else normals."""
    kept = checked.kept
    measured = {name: kept.values[name] for name in WEATHER}
    inputs = FillInputs(checked.differences, normals, kept.totals(), kept.reanalysis)
    filled = fill(kept.days, measured, kept.seen_mm, kept.distance_km(), radius_km, inputs)
    simulated = kept.simulated | filled.estimated & kept.simulated.any(axis=1, keepdims=True)
    for name, origins in filled.origins.items():
        for suffix, origin in ((CORRECTED, Origin.CORRECTED), (ESTIMATED, Origin.ARCHIVE)):
            cells = kept.cells(name + suffix)
            origins[cells] = np.where(origins[cells] == Origin.MEASURED, origin, origins[cells])
    arrays = filled.values, filled.origins, filled.monthly
    return FilledWeather(*arrays, kept.stations, kept.days, kept.seen_mm, simulated)

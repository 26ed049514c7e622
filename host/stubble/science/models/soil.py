"""The interface of a model's soil, and the loop over days that all models share."""

from typing import NamedTuple, Protocol

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.budget import Budget
from stubble.science.models.forcing import Forcing


class DailyFluxes(NamedTuple):
    """One day's ET, demand, runoff and drainage from a soil-water model, in mm by station.

    `demand_mm` is what a well-watered crop would use. Stress is ET minus that.
    """

    et_mm: Floats
    demand_mm: Floats
    runoff_mm: Floats
    drainage_mm: Floats


class SoilModel(Protocol):
    """The interface that each soil-water model implements."""

    def step(self, day: int) -> DailyFluxes:
        """Advance the soil water by one day, and return that day's fluxes."""

    def water_mm(self) -> Floats:
        """Give the available water in the whole profile, in mm by station."""

    def set_water(self, water_mm: Floats) -> None:
        """Reset the soil water to a measurement, at the stations where that is not NaN."""

    def details(self) -> dict[str, Floats]:
        """Give the state that a later run needs to continue, and any other outputs, by name."""


def run_water_balance(soil: SoilModel, forcing: Forcing) -> Budget:
    """Step a soil-water model through every day, resetting it wherever water was measured."""
    shape = forcing.known.shape
    fluxes = np.empty((len(DailyFluxes._fields), *shape))
    soil_mm, correction_mm = np.zeros((2, *shape))
    details = {name: np.empty(shape) for name in soil.details()}
    measured_mm = forcing.management.soil_mm
    for day, any_measured in enumerate(np.asarray(~np.isnan(measured_mm).all(axis=1))):
        fluxes[:, day] = soil.step(day)
        if any_measured:
            correction_mm[day] = np.nan_to_num(measured_mm[day] - soil.water_mm())
            soil.set_water(measured_mm[day])
        soil_mm[day] = soil.water_mm()
        for name, values in soil.details().items():
            details[name][day] = values
    et_mm, demand_mm, runoff_mm, drainage_mm = fluxes
    return Budget(
        *(forcing.stage, forcing.pet_mm, et_mm, np.minimum(et_mm - demand_mm, 0)),
        *(runoff_mm, drainage_mm, forcing.snow.loss_mm, forcing.snow.pack_mm, soil_mm),
        *(forcing.management.irrigation_mm, correction_mm, details),
    )


def fill_layers(layers_mm: Floats, limits_mm: Floats, water_mm: Floats) -> tuple[Floats, Floats]:
    """Fill soil layers with water from the top down to their limits, and return what is left too.

    Layers are [layer, station].
    """
    room_mm = np.maximum(limits_mm - layers_mm, 0)
    above_mm = room_mm.cumsum(axis=0)
    taken_mm = np.minimum(np.maximum(water_mm - above_mm + room_mm, 0), room_mm)
    return layers_mm + taken_mm, np.maximum(water_mm - above_mm[-1], 0)


def rescale_layers(layers_mm: Floats, capacities_mm: Floats, total_mm: Floats) -> Floats:
    """Adjust the soil layers' water to sum to a measured total, where that is not NaN.

    Water is taken in proportion to what each holds, and added in proportion to its room.
    """
    held_mm = layers_mm.sum(axis=0)
    gain_mm = np.nan_to_num(total_mm - held_mm)
    room_mm = np.maximum(capacities_mm - layers_mm, 0) + 1e-12 * capacities_mm
    weights = np.where(gain_mm < 0, layers_mm, room_mm)
    return np.asarray(np.maximum(layers_mm + gain_mm * weights / weights.sum(axis=0), 0))

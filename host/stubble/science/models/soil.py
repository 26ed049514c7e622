"""The interface of a model's soil, and the loop over days that all models share."""

from typing import NamedTuple, Protocol

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.budget import Budget
from stubble.science.models.forcing import Forcing


class Day(NamedTuple):
    """By station. Stress is ET less `demand_mm`, which is what a well-watered crop would use."""

    et_mm: Floats
    demand_mm: Floats
    runoff_mm: Floats
    drainage_mm: Floats


class Soil(Protocol):
    def step(self, day: int) -> Day: ...

    def water_mm(self) -> Floats: ...

    def set_water(self, water_mm: Floats) -> None:
        """As measured; NaN where it was not."""

    def details(self) -> dict[str, Floats]:
        """All that a later run needs to go on from here, and what else is worth showing."""


def balance(soil: Soil, forcing: Forcing) -> Budget:
    shape = forcing.known.shape
    fluxes = np.empty((len(Day._fields), *shape))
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


def filled(layers_mm: Floats, limits_mm: Floats, water_mm: Floats) -> tuple[Floats, Floats]:
    """Layers, as [layer, station], filled from the top to their limits; and what is left over."""
    room_mm = np.maximum(limits_mm - layers_mm, 0)
    above_mm = room_mm.cumsum(axis=0)
    taken_mm = np.minimum(np.maximum(water_mm - above_mm + room_mm, 0), room_mm)
    return layers_mm + taken_mm, np.maximum(water_mm - above_mm[-1], 0)


def shared_out(layers_mm: Floats, capacities_mm: Floats, total_mm: Floats) -> Floats:
    """Layers that sum to a measured total, where that is not NaN.

    Water is taken in proportion to what each holds, and added in proportion to its room.
    """
    held_mm = layers_mm.sum(axis=0)
    gain_mm = np.nan_to_num(total_mm - held_mm)
    room_mm = np.maximum(capacities_mm - layers_mm, 0) + 1e-12 * capacities_mm
    weights = np.where(gain_mm < 0, layers_mm, room_mm)
    return np.asarray(np.maximum(layers_mm + gain_mm * weights / weights.sum(axis=0), 0))

"""Raddatz's (1989) generic model: a daily bucket of available water, 120 cm deep."""

import numpy as np
from pydantic import Field

from stubble.core.arrays import Floats
from stubble.core.schema import Section
from stubble.science.models.budget import State
from stubble.science.models.crop import Crop
from stubble.science.models.forcing import Forcing, WaterInput
from stubble.science.models.soil import DailyFluxes

# Below this share of capacity, the soil meets only part of the demand.
DRYING_THRESHOLD = 0.6


class GenericParameters(Section):
    """The adjustable parameters of the generic soil-water model."""

    demand_scale: float = Field(default=1, ge=0.1, le=3)
    drying_threshold: float = Field(default=DRYING_THRESHOLD, ge=0.05, le=1)


class Bucket:
    """The generic model's soil: one store of available water (Raddatz, 1989)."""

    def __init__(
        self, parameters: GenericParameters, crop: Crop, forcing: Forcing, start: State
    ) -> None:
        self._threshold = parameters.drying_threshold
        self._forcing = forcing
        self._supply = WaterInput(forcing)
        # Under snow it is the pack that evaporates.
        demand_mm = forcing.pet_mm * forcing.factor * parameters.demand_scale
        self._demand_mm = np.where(forcing.snow.covered, 0, demand_mm)
        self._soil_mm = start.soil_mm

    def step(self, day: int) -> DailyFluxes:
        """Advance the soil water by one day, and return that day's fluxes."""
        capacity_mm, demand_mm = self._forcing.capacity_mm, self._demand_mm[day]
        wetness = self._soil_mm / capacity_mm
        entered_mm = self._supply.entering_mm(day, wetness)
        from_rain_mm = np.minimum(entered_mm, demand_mm)
        supply = np.minimum(wetness / self._threshold, 1)
        from_soil_mm = np.minimum((demand_mm - from_rain_mm) * supply, self._soil_mm)
        recharge_mm = (entered_mm - from_rain_mm) * (1 - wetness * self._forcing.frozen[day])
        filled_mm = self._soil_mm - from_soil_mm + recharge_mm
        self._soil_mm = np.minimum(filled_mm, capacity_mm)
        runoff_mm = self._supply.water_mm[day] - from_rain_mm - recharge_mm
        return DailyFluxes(
            from_rain_mm + from_soil_mm, demand_mm, runoff_mm, filled_mm - self._soil_mm
        )

    def water_mm(self) -> Floats:
        """Give the available water in the soil, in mm by station."""
        return self._soil_mm

    def set_water(self, water_mm: Floats) -> None:
        """Reset the soil water to a measurement, at the stations where that is not NaN."""
        self._soil_mm = np.where(np.isnan(water_mm), self._soil_mm, water_mm)

    def details(self) -> dict[str, Floats]:
        """Give the model's extra state, which for a single store is empty."""
        return {}

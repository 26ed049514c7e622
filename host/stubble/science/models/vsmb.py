"""The Versatile Soil Moisture Budget, in the form of Dyer, Kelbe and De Jager (1988)."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from stubble.core.arrays import Floats
from stubble.core.schema import Section
from stubble.science.models.budget import PROFILE_M, State
from stubble.science.models.crop import Crop
from stubble.science.models.forcing import Forcing, WaterInput
from stubble.science.models.soil import DailyFluxes, fill_layers, rescale_layers

MAX_LAYERS = 50
_Share = Annotated[float, Field(gt=0, le=1)]
_Coefficient = Annotated[float, Field(ge=0, le=2)]


class DryingCurve(Section):
    """How a soil layer's water loss falls as the layer dries.

    This is the family of curves in Agriculture Canada's code, thought to be that of Dyer and Baier
    (1979).
    """

    m: float = Field(ge=0, le=5)
    n: float = Field(ge=0, le=5)
    h: float = Field(ge=0, le=5)
    r: float = Field(gt=0, le=5)

    def supply(self, wetness: Floats) -> Floats:
        """Compute a layer's water loss relative to that of a wet layer: x Z(x), at wetness x."""
        u = np.minimum(wetness / self.r, 1)
        shape = self.n * u**self.m + self.m * u * (1 - u) ** self.n
        return np.where(u < 1, u ** (self.m * self.n * self.h) * shape, 1)


# The paper's Table 1. Its curve is described, not printed: this one is assumed.
_DYER_CURVE = {"m": 1, "n": 1, "h": 1, "r": 0.95}
PRESETS: dict[str, dict[str, Any]] = {
    "six-zone": {},
    "dyer-bare-soil": {
        "layer_shares": [0.19, 0.31, 0.50],
        "root_coefficients": [[0.60, 0.17, 0.03]],
        "one_day_layers": 2,
        "bare_curve": _DYER_CURVE,
        "crop_curve": _DYER_CURVE,
    },
}


class VsmbParameters(Section):
    """The adjustable parameters of the Versatile Soil Moisture Budget.

    `preset`, one of `PRESETS`, gives the values of the keys that are left out.
    """

    preset: str = "six-zone"
    # Provisional: the zones and wheat's coefficients are recalled from Baier and others (1979).
    layer_shares: list[_Share] = Field(
        default=[0.05, 0.075, 0.125, 0.25, 0.25, 0.25], min_length=1, max_length=MAX_LAYERS
    )
    root_coefficients: list[list[_Coefficient]] = Field(
        default=[
            [0.40, 0.15, 0.12, 0.10, 0.02, 0.01],
            [0.40, 0.20, 0.13, 0.12, 0.03, 0.02],
            [0.40, 0.25, 0.15, 0.12, 0.10, 0.03],
            [0.40, 0.30, 0.20, 0.15, 0.10, 0.05],
            [0.40, 0.30, 0.20, 0.15, 0.07, 0.03],
        ],
        min_length=1,
    )
    # Agriculture Canada's code: fallow's and wheat's curves, and from which row deep roots help.
    bare_curve: DryingCurve = DryingCurve(m=0.66, n=0.95, h=0.3, r=1.47)
    crop_curve: DryingCurve = DryingCurve(m=0.27, n=0.90, h=0.3, r=1.58)
    compensation_from_row: int = Field(default=3, ge=1)
    # The paper: a day's water reaches half-way down and drains on the next day; a layer's room
    # above field capacity is half its capacity.
    one_day_layers: int = Field(default=4, ge=1)
    drained_share: _Share = 1
    excess_ratio: float = Field(default=0.5, gt=0, le=10)
    demand_scale: float = Field(default=1, ge=0.1, le=3)
    deep_root_scale: float = Field(default=1, ge=0.1, le=10)

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "preset" not in given:
            return given
        if str(given["preset"]) not in PRESETS:
            raise ValueError(f"preset should be one of {', '.join(PRESETS)}")
        return PRESETS[given["preset"]] | given

    @model_validator(mode="after")
    def _has_one_set_of_layers(self) -> Self:
        count = len(self.layer_shares)
        if abs(sum(self.layer_shares) - 1) > 0.005:
            raise ValueError(f"layer_shares sum to {sum(self.layer_shares):g}, and should sum to 1")
        if any(len(row) != count for row in self.root_coefficients):
            raise ValueError(f"each row of root_coefficients needs {count} values, one a layer")
        if self.one_day_layers > count:
            raise ValueError(f"one_day_layers is {self.one_day_layers}, but there are only {count}")
        return self


class Layers:
    """The VSMB's soil: layers that roots dry at different rates. Arrays are [layer, station]."""

    def __init__(
        self, parameters: VsmbParameters, crop: Crop, forcing: Forcing, start: State
    ) -> None:
        self._parameters = parameters
        self._forcing = forcing
        self._supply = WaterInput(forcing)
        shares = np.array(parameters.layer_shares)[:, None] / sum(parameters.layer_shares)
        self._capacity_mm = shares * forcing.capacity_mm
        self._upper = slice(parameters.one_day_layers)
        self._excess_room_mm = parameters.excess_ratio * self._capacity_mm[self._upper]
        self._pet_mm = np.where(forcing.snow.covered, 0, forcing.pet_mm)

        self._rows = _reachable_rows(np.array(parameters.root_coefficients).T, shares, crop)
        self._position = _row_position(self._rows, crop, forcing)
        self._rooted = self._position > 0
        self._compensates = self._position >= parameters.compensation_from_row - 1
        depth = shares.cumsum(axis=0) - shares / 2
        self._crop_scale = parameters.demand_scale * parameters.deep_root_scale**depth
        self._at_capacity = parameters.crop_curve.supply(np.ones(1))

        self._names = [f"layer_{at + 1}_mm" for at in range(len(shares))]
        self._mm = shares * start.soil_mm
        if start.details:
            self._mm = np.array([start.details[name] for name in self._names])

    def step(self, day: int) -> DailyFluxes:
        """Advance the soil water by one day, and return that day's fluxes."""
        drainage_mm = self._drain(day)
        wetness = np.minimum(self._mm / self._capacity_mm, 1)
        wanted_mm, demand_mm = self._uptake_mm(day, wetness)
        runoff_mm = self._infiltrate(day)
        taken_mm = np.minimum(wanted_mm, self._mm)
        self._mm = self._mm - taken_mm
        et_mm = taken_mm.sum(axis=0)
        et_mm = et_mm + self._dry_wet_surface(day, et_mm)
        # Bare soil that dries is no stress.
        return DailyFluxes(
            et_mm, np.where(self._rooted[day], demand_mm, et_mm), runoff_mm, drainage_mm
        )

    def water_mm(self) -> Floats:
        """Give the available water in all the layers together, in mm by station."""
        return np.asarray(self._mm.sum(axis=0))

    def set_water(self, water_mm: Floats) -> None:
        """Reset the soil water to a measurement, at the stations where that is not NaN."""
        self._mm = rescale_layers(self._mm, self._capacity_mm, water_mm)

    def details(self) -> dict[str, Floats]:
        """Give each layer's water in mm, by column name."""
        return dict(zip(self._names, self._mm, strict=True))

    def _drain(self, day: int) -> Floats:
        """Move yesterday's water above field capacity down, and return what leaves the profile."""
        leaving_mm = np.maximum(self._mm - self._capacity_mm, 0)
        if not leaving_mm.any():
            return np.asarray(leaving_mm[0])
        leaving_mm *= self._parameters.drained_share * self._forcing.known[day]
        self._mm, below_mm = fill_layers(
            self._mm - leaving_mm, self._capacity_mm, leaving_mm.sum(axis=0)
        )
        return below_mm

    def _uptake_mm(self, day: int, wetness: Floats) -> tuple[Floats, Floats]:
        """Compute each layer's uptake by equation 1, and the total at field capacity."""
        parameters, rooted = self._parameters, self._rooted[day]
        k = self._rows[:, :1] * parameters.demand_scale
        supply = parameters.bare_curve.supply(wetness) if not rooted.all() else wetness
        if rooted.any():
            row, part = np.divmod(self._position[day], 1)
            lower, upper = (self._rows.take(row.astype(int) + at, 1, mode="clip") for at in (0, 1))
            k = np.where(rooted, (lower + part * (upper - lower)) * self._crop_scale, k)
            supply = np.where(rooted, parameters.crop_curve.supply(wetness), supply)
        pet_mm = self._pet_mm[day]
        demand_mm = pet_mm * k.sum(axis=0) * self._at_capacity
        if self._compensates[day].any():
            k = _compensated(k, (1 - wetness) * self._compensates[day])
        return pet_mm * k * supply, demand_mm

    def _infiltrate(self, day: int) -> Floats:
        """Fill the upper layers to field capacity, then to saturation, and return the runoff."""
        water_mm = np.asarray(self._supply.water_mm[day])
        if not water_mm.any():
            return water_mm
        wetness = np.minimum(self.water_mm() / self._forcing.capacity_mm, 1)
        left_mm = self._supply.entering_mm(day, wetness) * (1 - wetness * self._forcing.frozen[day])
        runoff_mm = water_mm - left_mm
        capacity_mm = self._capacity_mm[self._upper]
        for limits_mm in (capacity_mm, capacity_mm + self._excess_room_mm):
            self._mm[self._upper], left_mm = fill_layers(self._mm[self._upper], limits_mm, left_mm)
        return np.asarray(runoff_mm + left_mm)

    def _dry_wet_surface(self, day: int, et_mm: Floats) -> Floats:
        """Evaporate water above field capacity by equation 2, and return the amount."""
        layers_mm = np.maximum((self._mm - self._capacity_mm)[self._upper], 0)
        excess_mm = np.asarray(layers_mm.sum(axis=0))
        if not excess_mm.any():
            return excess_mm
        share = np.cbrt(np.minimum(excess_mm / self._excess_room_mm.sum(axis=0), 1))
        lost_mm = np.minimum(share * np.maximum(self._pet_mm[day] - et_mm, 0), excess_mm)
        self._mm[self._upper] -= layers_mm * lost_mm / np.maximum(excess_mm, 1e-300)
        return np.asarray(lost_mm)


def _reachable_rows(rows: Floats, shares: Floats, crop: Crop) -> Floats:
    """Adapt the root coefficients, as [layer, row], to the crop's root depth.

    Below the roots a layer dries as under bare soil. Each row keeps its sum.
    """
    reached = np.clip((crop.root_depth_m / PROFILE_M - shares.cumsum(axis=0)) / shares + 1, 0, 1)
    shallow = rows[:, :1] + (rows - rows[:, :1]) * reached
    return np.asarray(shallow * rows.sum(axis=0) / np.maximum(shallow.sum(axis=0), 1e-12))


def _row_position(rows: Floats, crop: Crop, forcing: Forcing) -> Floats:
    """Find each day's position among the rows of root coefficients.

    An annual goes through the rows in step with its stages. A perennial's follows its cover.
    """
    if crop.perennial:
        return np.asarray(forcing.cover(crop) * rows.sum(axis=0).argmax())
    stage = forcing.stage * forcing.crop_present
    return np.asarray(np.floor(stage * rows.shape[1] / max(crop.ripe, 1)))


def _compensated(k: Floats, dryness: Floats) -> Floats:
    """Raise the deeper layers' root coefficients, to make up for dry soil above them."""
    adjusted, boost = np.empty(dryness.shape), np.ones(dryness.shape[1])
    for layer in range(len(k)):
        adjusted[layer] = k[layer] * boost
        # The built-in rows never reach this limit. It prevents overflow with many layers.
        boost = np.minimum(boost * (1 + adjusted[layer] * dryness[layer]), 100)
    return adjusted

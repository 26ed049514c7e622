"""CLOE: a column of air that takes up the surface's heat and vapour (Rabin, section IIB)."""

from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from stubble.core.arrays import Floats
from stubble.core.schema import Section
from stubble.research.energy.model import air
from stubble.research.energy.model.sky import slab_emissivity

_LEVEL_HPA = 2.5
_LOWEST_TOP_HPA = 500
_WIND_MIXES_HPA_PER_M_S = 10.0  # assumed
_WIND_MIXES_HPA = 10.0, 100.0  # assumed limits
_Temperatures = tuple[Annotated[float, Field(ge=-130, le=60)], ...]


class Sounding(Section):
    """A profile of the air's temperature and dew point, for `energy_budget` to start from.

    `pressure_hpa` falls from the ground (600 hPa or more) to 500 hPa or less. `temp_c` and
    `dew_point_c` have a value in °C for each of its levels.
    """

    pressure_hpa: tuple[Annotated[float, Field(ge=1, le=1100)], ...] = Field(min_length=2)
    temp_c: _Temperatures
    dew_point_c: _Temperatures

    @model_validator(mode="after")
    def _check(self) -> Self:
        levels = self.pressure_hpa
        if not len(levels) == len(self.temp_c) == len(self.dew_point_c):
            raise ValueError("needs one temp_c and one dew_point_c for each pressure_hpa")
        if any(above >= below for below, above in pairwise(levels)):
            raise ValueError("pressure_hpa should fall from each level to the next")
        if levels[0] < 600 or levels[-1] > _LOWEST_TOP_HPA:
            raise ValueError(
                f"pressure_hpa should go from 600 or more to {_LOWEST_TOP_HPA} or less"
            )
        for level, temp_c, dew_c in zip(levels, self.temp_c, self.dew_point_c, strict=True):
            if dew_c > temp_c:
                raise ValueError(f"dew_point_c is above temp_c at {level:g} hPa")
        return self


class ScreenAir(NamedTuple):
    """The air at screen height, and the water and longwave radiation of the clear sky above."""

    temp_c: Floats
    dew_point_c: Floats
    water_cm: Floats
    emissivity: Floats
    longwave_w_m2: Floats


class Column:
    """A column of air that the surface warms, cools and moistens: CLOE in Rabin (1977).

    Profiles are [site, cover, level], and level 0 is at screen height.
    """

    def __init__(self, sounding: Sounding, shape: tuple[int, ...]) -> None:
        given_hpa = np.array(sounding.pressure_hpa)
        self.pressure_hpa = np.arange(given_hpa[0], given_hpa[-1], -_LEVEL_HPA)
        self.mass_kg_m2 = np.full(len(self.pressure_hpa), 100 * _LEVEL_HPA / air.GRAVITY_M_S2)
        self.mass_kg_m2[0] /= 2
        relative = self.pressure_hpa / given_hpa[0]
        self._adiabat = relative ** (air.GAS_CONSTANT_J_KG_K / air.HEAT_CAPACITY_J_KG_K)
        self._levels = np.arange(len(relative))

        def on_levels(values: tuple[float, ...]) -> Floats:
            profile = np.interp(-np.log(self.pressure_hpa), -np.log(given_hpa), values)
            return np.tile(profile, (*shape, 1))

        self.temp_k = on_levels(sounding.temp_c) + air.KELVIN
        self.humidity_kg_kg = air.saturation_kg_kg(
            on_levels(sounding.dew_point_c), self.pressure_hpa
        )

    def screen(self) -> ScreenAir:
        """Compute the column's air at screen height, and its clear sky's longwave radiation."""
        water_cm = self.humidity_kg_kg * self.mass_kg_m2 / 10
        scaled_cm = water_cm * np.sqrt(self.pressure_hpa / 1013.25)
        below = slab_emissivity(scaled_cm.cumsum(-1))
        emission = np.diff(below, prepend=0) * air.black_body_w_m2(self.temp_k - air.KELVIN)
        temp_c = self.temp_k[..., 0] - air.KELVIN
        dew_c = air.dew_point_from_kg_kg(
            np.maximum(self.humidity_kg_kg[..., 0], 1e-9), self.pressure_hpa[:1]
        )
        # Vapour past saturation stays in the column, as fog would.
        return ScreenAir(
            temp_c, np.minimum(dew_c, temp_c), water_cm.sum(-1), below[..., -1], emission.sum(-1)
        )

    def absorb_fluxes(self, heat_j_m2: Floats, vapour_mm: Floats, wind_m_s: Floats) -> Floats:
        """Mix a step's heat and vapour into the column, and return the mixed layer's depth in m."""
        wind_hpa = np.clip(_WIND_MIXES_HPA_PER_M_S * wind_m_s, *_WIND_MIXES_HPA)
        wind_top = np.rint(wind_hpa / _LEVEL_HPA)[..., None]
        heat_k_kg = heat_j_m2[..., None] / air.HEAT_CAPACITY_J_KG_K
        warmed_k, warm_top = self._warmed(heat_k_kg)
        self.temp_k = np.where(heat_k_kg > 0, warmed_k, self._cooled(heat_k_kg, wind_top))
        mixed = self._levels <= np.maximum(wind_top, np.where(heat_k_kg > 0, warm_top, 0))
        mass_kg_m2 = mixed * self.mass_kg_m2
        # Old and new vapour alike are spread evenly through the layer (section IVB5).
        water_mm = np.maximum((mass_kg_m2 * self.humidity_kg_kg).sum(-1) + vapour_mm, 0)
        even_kg_kg = water_mm / mass_kg_m2.sum(-1)
        self.humidity_kg_kg = np.where(mixed, even_kg_kg[..., None], self.humidity_kg_kg)
        volume_m = mass_kg_m2 * air.GAS_CONSTANT_J_KG_K * self.temp_k / (100 * self.pressure_hpa)
        return np.asarray(volume_m.sum(-1))

    def _warmed(self, heat_k_kg: Floats) -> tuple[Floats, Floats]:
        """Find the dry-adiabatic profile that holds the added heat, and its top level."""
        held = (self.mass_kg_m2 * self.temp_k).cumsum(-1) + heat_k_kg
        potential_k = held / (self.mass_kg_m2 * self._adiabat).cumsum()
        capped = potential_k <= np.roll(self.temp_k / self._adiabat, -1, axis=-1)
        capped[..., -1] = True
        top = capped.argmax(-1)[..., None]
        adiabat_k = np.take_along_axis(potential_k, top, -1) * self._adiabat
        return np.where(self._levels <= top, adiabat_k, self.temp_k), top.astype(float)

    def _cooled(self, heat_k_kg: Floats, top: Floats) -> Floats:
        """Find the profile, with a constant gradient below `top`, that has lost the heat."""
        nearness = np.maximum(1 - self._levels / top, 0)
        top_k = (self.temp_k * (self._levels == top)).sum(-1, keepdims=True)
        excess = ((nearness > 0) * self.mass_kg_m2 * (self.temp_k - top_k)).sum(-1, keepdims=True)
        surface_k = (excess + heat_k_kg) / (nearness * self.mass_kg_m2).sum(-1, keepdims=True)
        return np.where(nearness > 0, top_k + surface_k * nearness, self.temp_k)

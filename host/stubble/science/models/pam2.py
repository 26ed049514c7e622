"""PAM2nd, the second Prairie Agrometeorological Model, from Hanesiak and Raddatz's slides.

The slides give the equations and no parameter, so each value here names its own source.
"""

import numpy as np
from pydantic import Field

from stubble.core.arrays import Floats
from stubble.core.schema import Section
from stubble.science.models.air import Layer, saturation_kpa
from stubble.science.models.boundary_layer import dawn_and_afternoon
from stubble.science.models.budget import PROFILE_M, State
from stubble.science.models.crop import Crop
from stubble.science.models.forcing import Forcing
from stubble.science.models.soil import DailyFluxes, fill_layers, rescale_layers
from stubble.science.models.top_zone import TopZone

_KARMAN = 0.41
_VAPOUR_J_KG_K = 461.5
_SOIL_EXPONENT = 2.5  # the slides
_ROUGHNESS_OVER_HEIGHT = 0.123  # FAO-56, eq. 4
_BARE_ROUGHNESS_M = 0.01  # assumed
_MIN_WIND_M_S = 0.5  # FAO-56's least wind
# Assumed: an ordinary summer afternoon's deficit, at which a crop has its stated resistance.
_USUAL_DEFICIT_KPA = 2.0
# The mean of a half sine over the daylight, as weights of dawn's rate and the afternoon's.
_DAYLIGHT_WEIGHTS = np.array([[1 - 2 / np.pi], [2 / np.pi]])


class Pam2Parameters(Section):
    """The adjustable parameters of the PAM2nd soil-water model."""

    # None means the crop's own value.
    stomatal_resistance_s_m: float | None = Field(default=None, ge=5, le=1000)
    root_depth_m: float | None = Field(default=None, ge=0.1, le=PROFILE_M)
    # Both fitted, not to measured water: in the summer weather of ten Great Plains stations, the
    # reference grass then transpires FAO-56's reference ET, and moist bare soil starts at 0.8 of it
    # (Dyer and others, 1988). `stability` is the afternoon's; dawn is taken as neutral, 1.
    soil_resistance_s_m: float = Field(default=115, ge=1, le=5000)
    stability: float = Field(default=4.7, ge=0.2, le=20)
    # Not in the slides; 0 gives their model. This is the Noah land model's 36.35 for each kg/kg.
    closure_per_kpa: float = Field(default=0.24, ge=0, le=10)
    # Assumed: soil air is all but saturated as far as the wilting point.
    soil_humidity: float = Field(default=1, ge=0.1, le=1)
    # Assumed: the depth that bare soil dries to, and the rain that passes the top zone in a day.
    bare_depth_m: float = Field(default=0.3, ge=0.1, le=PROFILE_M)
    percolation_mm: float = Field(default=25, ge=0, le=1000)

    def value_for(self, crop: Crop, name: str) -> float:
        """Get a parameter by name, or the crop's value of it if it is None here."""
        value: float = getattr(crop if getattr(self, name) is None else self, name)
        return value


class Zones:
    """PAM2nd's soil: a root zone, which includes a top zone, over the rest of the soil."""

    def __init__(
        self, parameters: Pam2Parameters, crop: Crop, forcing: Forcing, start: State
    ) -> None:
        self._parameters = parameters
        self._forcing = forcing
        # Leaf area enters transpiration twice, so it is the square root of the cover.
        leaves = np.sqrt(forcing.cover(crop))
        self._depth_m = _root_depth_m(parameters, crop, forcing)
        self._exchange = _Exchange(parameters, crop, forcing, leaves)

        self._roots_m = start.details.get("root_depth_m", self._depth_m[0])
        root_mm = start.details.get("root_zone_mm", start.soil_mm * self._roots_m / PROFILE_M)
        self._mm = np.array([root_mm, np.maximum(start.soil_mm - root_mm, 0)])
        top = start.details.get("top_wetness", start.soil_mm / forcing.capacity_mm)
        self._top = TopZone(forcing.capacity_mm, top)
        self._transpired_mm = self._evaporated_mm = np.zeros(len(root_mm))

    def step(self, day: int) -> DailyFluxes:
        """Advance the soil water by one day, and return that day's fluxes."""
        forcing = self._forcing
        self._move_roots(self._depth_m[day])
        capacities_mm = self._capacities_mm()
        rain_mm, irrigation_mm = forcing.snow.water_mm[day], forcing.management.irrigation_mm[day]
        room_mm = self._top.room_mm() + self._parameters.percolation_mm
        entered_mm = np.minimum(rain_mm, room_mm) + irrigation_mm
        entered_mm *= 1 - forcing.frozen[day] * np.minimum(self.water_mm() / forcing.capacity_mm, 1)

        wetness = np.minimum(self._mm[0] / capacities_mm[0], 1)
        transpired_mm, unstressed_mm = self._exchange.transpiration_mm(day, wetness)
        self._top.force(entered_mm)
        evaporated_mm = self._top.evaporated_mm(
            self._exchange.evaporation_mm(day, self._top.wetness)
        )

        held_mm = self._mm[0] + entered_mm
        self._transpired_mm = np.minimum(transpired_mm, held_mm)
        self._evaporated_mm = np.minimum(evaporated_mm, held_mm - self._transpired_mm)
        left_mm = held_mm - self._transpired_mm - self._evaporated_mm
        self._mm[0] = 0
        self._mm, drainage_mm = fill_layers(self._mm, capacities_mm, left_mm)
        self._top.force(-self._evaporated_mm - 0.1 * self._transpired_mm)  # Deardorff's share
        self._top.restore(self._mm[0] / capacities_mm[0])
        return DailyFluxes(
            self._transpired_mm + self._evaporated_mm,
            unstressed_mm + self._evaporated_mm,
            rain_mm + irrigation_mm - entered_mm,
            drainage_mm,
        )

    def water_mm(self) -> Floats:
        """Give the available water in the whole profile, in mm by station."""
        return np.asarray(self._mm[0] + self._mm[1])

    def set_water(self, water_mm: Floats) -> None:
        """Reset the soil water to a measurement, at the stations where that is not NaN."""
        self._mm = rescale_layers(self._mm, self._capacities_mm(), water_mm)

    def details(self) -> dict[str, Floats]:
        """Give the zones' state, and the day's transpiration and evaporation, by column name."""
        return {
            "transpiration_mm": self._transpired_mm,
            "evaporation_mm": self._evaporated_mm,
            "root_zone_mm": self._mm[0],
            "root_depth_m": self._roots_m,
            "top_wetness": self._top.wetness,
        }

    def _capacities_mm(self) -> Floats:
        share = self._roots_m / PROFILE_M
        return np.asarray(np.array([share, 1 - share]) * self._forcing.capacity_mm)

    def _move_roots(self, depth_m: Floats) -> None:
        """Change the root zone's depth. Soil that joins it or leaves it takes its water along."""
        deeper_m = depth_m - self._roots_m
        if deeper_m.any():
            reached = np.maximum(deeper_m, 0) / np.maximum(PROFILE_M - self._roots_m, 1e-12)
            gain_mm = self._mm[1] * reached + self._mm[0] * np.minimum(deeper_m, 0) / self._roots_m
            self._mm = np.maximum(self._mm + np.array([gain_mm, -gain_mm]), 0)
            self._roots_m = depth_m


class _Exchange:
    """The flow of vapour from leaves and soil into the air.

    Arrays are [day, dawn or afternoon, station].
    """

    def __init__(
        self, parameters: Pam2Parameters, crop: Crop, forcing: Forcing, leaves: Floats
    ) -> None:
        dawn, afternoon = dawn_and_afternoon(forcing.air, forcing.tmin_c)
        temp_c = np.stack([forcing.tmin_c, forcing.tmax_c], axis=1)
        vapour_kpa = np.stack([dawn.vapour_kpa, afternoon.vapour_kpa], axis=1)
        saturated_kpa = saturation_kpa(temp_c)
        deficit_kpa = np.fmax(saturated_kpa - vapour_kpa, 0)
        soil_deficit_kpa = np.fmax(parameters.soil_humidity * saturated_kpa - vapour_kpa, 0)
        # Times a deficit, and over a resistance, this gives mm in the day.
        seconds = (forcing.day_length_h * 3600 * ~forcing.snow.covered)[:, None] * _DAYLIGHT_WEIGHTS
        drive = np.nan_to_num(seconds * 1000 / (_VAPOUR_J_KG_K * (temp_c + 273.15)))
        self._from_leaves = drive * deficit_kpa * leaves[:, None]
        self._from_soil = drive * soil_deficit_kpa * (1 - leaves[:, None])

        roughness_m = np.maximum(_ROUGHNESS_OVER_HEIGHT * crop.height_m * leaves, _BARE_ROUGHNESS_M)
        times = (dawn, 1), (afternoon, parameters.stability)
        self._air_s_m = np.stack([_air_s_m(one, by, roughness_m) for one, by in times], axis=1)
        least_s_m = parameters.value_for(crop, "stomatal_resistance_s_m")
        closure = parameters.closure_per_kpa
        stomata_s_m = least_s_m * (1 + closure * deficit_kpa) / (1 + closure * _USUAL_DEFICIT_KPA)
        self._canopy_m_s = leaves[:, None] / stomata_s_m
        self._soil_s_m = parameters.soil_resistance_s_m

    def transpiration_mm(self, day: int, wetness: Floats) -> tuple[Floats, Floats]:
        """Compute a day's transpiration in mm, at this root-zone wetness and at field capacity."""
        open_m_s = self._canopy_m_s[day]
        return (
            self._flow_mm(day, self._from_leaves, open_m_s * wetness),
            self._flow_mm(day, self._from_leaves, open_m_s),
        )

    def evaporation_mm(self, day: int, top_wetness: Floats) -> Floats:
        """Compute a day's evaporation from the soil in mm, at the top zone's starting wetness."""
        surface_m_s = np.minimum(top_wetness, 1) ** _SOIL_EXPONENT / self._soil_s_m
        return self._flow_mm(day, self._from_soil, surface_m_s)

    def _flow_mm(self, day: int, drive: Floats, surface_m_s: Floats) -> Floats:
        """Sum a day's vapour flow through the surface and the air in series.

        It uses conductances, since a dry or leafless surface has no finite resistance.
        """
        dawn, afternoon = drive[day] * surface_m_s / (1 + self._air_s_m[day] * surface_m_s)
        return np.asarray(dawn + afternoon)


def _air_s_m(layer: Layer, stability: float, roughness_m: Floats) -> Floats:
    """Compute the boundary layer's aerodynamic resistance in s/m, from the roughness length up."""
    wind_m_s = np.maximum(layer.wind_m_s, _MIN_WIND_M_S)
    profile = np.log(layer.depth_m / roughness_m) ** 2
    return np.asarray(profile / (stability * _KARMAN**2 * wind_m_s))


def _root_depth_m(parameters: Pam2Parameters, crop: Crop, forcing: Forcing) -> Floats:
    """Compute each day's root depth.

    An annual's roots deepen evenly until its stage of highest demand. A perennial's do not change.
    """
    bare_m = parameters.bare_depth_m
    fullest = max(int(np.argmax([one.factor for one in crop.stages])), 1)
    grown = np.minimum(forcing.stage / fullest, 1) * forcing.crop_present
    if crop.perennial:
        grown = np.ones(grown.shape)
    deepest_m = np.clip(parameters.value_for(crop, "root_depth_m"), bare_m, PROFILE_M)
    return np.asarray(np.minimum(bare_m + (deepest_m - bare_m) * grown, PROFILE_M))

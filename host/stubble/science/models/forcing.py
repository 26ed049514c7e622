"""What drives the soil-water models and does not depend on them: crop, demand, snow and frost."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import days_of_year, months_of
from stubble.science.models import phenology, sun, winter
from stubble.science.models.air import Air, wind_or_estimate_m_s
from stubble.science.models.budget import Management, Sites, State, Weather
from stubble.science.models.crop import Crop
from stubble.science.models.evaporation import baier_robertson_mm
from stubble.science.models.names import PetMethod
from stubble.science.models.reference_et import penman_monteith_mm

_INCH_MM = 25.4


@dataclass(frozen=True)
class Forcing:
    """The daily crop stage, potential ET, snow and frost that drive a soil-water model.

    Arrays are [day, station], except `capacity_mm`. A day that is not `known` has NaN temperatures.
    """

    capacity_mm: Floats
    known: Bools
    tmax_c: Floats
    tmin_c: Floats
    air: Air
    day_length_h: Floats
    pet_mm: Floats
    stage: Floats
    factor: Floats  # the crop's demand over potential ET
    crop_present: Bools  # sown or awake, and neither harvested nor past its season
    snow: winter.Snow
    frozen: Bools
    management: Management

    def cover(self, crop: Crop) -> Floats:
        """Estimate the crop's ground cover, from 0 to 1.

        It is where the crop's demand factor lies between bare soil's and its own highest.
        """
        span = max(one.factor for one in crop.stages) - crop.bare_factor
        if span <= 0:
            return np.zeros(self.factor.shape)
        return np.clip((self.factor - crop.bare_factor) / span, 0, 1)


def forcing_of(
    crop: Crop,
    sites: Sites,
    weather: Weather,
    days_since_sowing: Ints,
    start: State,
    management: Management | None = None,
    demand: PetMethod = PetMethod.BAIER_ROBERTSON,
) -> Forcing:
    """Compute the daily crop stage, potential ET, snow and frost for a soil-water model."""
    known = weather.known
    tmax_c, tmin_c = (np.where(known, one, np.nan) for one in (weather.tmax_c, weather.tmin_c))
    precip_mm = np.where(known, weather.precip_mm, 0)
    air = weather.air or Air.unmeasured(known.shape)
    day_length_h, radiation_mj_m2 = sun.daylight(days_of_year(weather.days), sites.latitude_deg)
    pet_mm = baier_robertson_mm(tmax_c, tmin_c, radiation_mj_m2)
    if demand == PetMethod.PENMAN_MONTEITH:
        elevation_m = np.nan_to_num(np.zeros(1) if sites.elevation_m is None else sites.elevation_m)
        measured = air.vapour_kpa, wind_or_estimate_m_s(air), air.solar_mj_m2
        reference_mm = penman_monteith_mm(tmax_c, tmin_c, *measured, radiation_mj_m2, elevation_m)
        pet_mm = np.where(np.isnan(reference_mm), pet_mm, reference_mm)
    pet_mm = np.nan_to_num(pet_mm)

    drivers = np.nan_to_num(phenology.growth_drivers(day_length_h, tmax_c, tmin_c))
    stage, factor = phenology.develop(crop, drivers, days_since_sowing, known, start.stage)
    crop_present = (days_since_sowing >= 0) & (days_since_sowing < crop.season_days)
    crop_present &= stage >= 1 if crop.perennial else stage < crop.ripe

    is_snow = winter.falls_as_snow(
        months_of(weather.days), (tmax_c + tmin_c) / 2, sites.latitude_deg, sites.cold_winter
    )
    snow = winter.store_snow(
        precip_mm, is_snow, tmax_c, tmin_c, pet_mm, crop.snow_kept, start.snow_mm
    )
    return Forcing(
        *(sites.capacity_mm, known, tmax_c, tmin_c, air, day_length_h, pet_mm),
        *(stage, factor, crop_present, snow, winter.is_frozen(tmax_c)),
        management or Management(np.zeros(known.shape), np.full(known.shape, np.nan)),
    )


class WaterInput:
    """The rain, snowmelt and irrigation that reach the ground each day."""

    def __init__(self, forcing: Forcing) -> None:
        self._rain_mm = forcing.snow.water_mm
        self._irrigation_mm = forcing.management.irrigation_mm
        self._heavy = self._rain_mm.max(axis=1) > _INCH_MM
        self.water_mm = self._rain_mm + self._irrigation_mm

    def entering_mm(self, day: int, wetness: Floats) -> Floats:
        """Compute the water that infiltrates on a day, in mm.

        Irrigation is assumed to be applied slowly enough that all of it soaks in.
        """
        if self._heavy[day]:
            return np.asarray(
                infiltration_mm(self._rain_mm[day], wetness) + self._irrigation_mm[day]
            )
        return np.asarray(self.water_mm[day])


def infiltration_mm(water_mm: Floats, wetness: Floats) -> Floats:
    """Compute how much of a day's rain infiltrates, in mm, after Baier and Robertson (1966).

    All of the first inch does. Their formula, which is in inches, applies above that. `wetness` is
    the soil's water as a share of its capacity.
    """
    log_inches = np.log(np.maximum(water_mm / _INCH_MM, 1))
    heavy = _INCH_MM * (0.9177 + (1.811 - 0.97 * wetness) * log_inches)
    return np.where(water_mm > _INCH_MM, np.minimum(heavy, water_mm), water_mm)

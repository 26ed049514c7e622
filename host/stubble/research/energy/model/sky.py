"""Sunlight and longwave radiation from the sky. Rabin (1977) prints only the effect of cloud."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.energy.model.air import KELVIN, black_body_w_m2
from stubble.research.energy.model.errors import InputError
from stubble.science.models.air import saturation_kpa

_SOLAR_CONSTANT_W_M2 = 1367.0  # FAO-56
_OZONE_CM = 0.3  # assumed
_SURROUNDING_ALBEDO = 0.2  # assumed
_LAPSE_K_KM = 6.5
_SAMPLES = 6  # of the sun's height in a step


class CloudType(NamedTuple):
    """How a type of cloud transmits sunlight and emits longwave radiation."""

    transmission: float  # when overcast: Rabin's Table 16
    base_km: float  # assumed
    emissivity: float = 1.0  # assumed


CLOUD_TYPES = {
    "st": CloudType(0.25, 1.0),
    "sc": CloudType(0.35, 1.0),
    "cu": CloudType(0.35, 1.0),
    "tc": CloudType(0.20, 1.0),
    "cb": CloudType(0.10, 1.0),
    "as": CloudType(0.40, 3.5),
    "ac": CloudType(0.50, 3.5),
    "ns": CloudType(0.15, 3.5),
    "ci": CloudType(0.85, 8.0, 0.5),
    "cs": CloudType(0.75, 8.0, 0.5),
    "cc": CloudType(0.75, 8.0, 0.5),
}
USUAL_CLOUD = "sc"
# Table 17.
_RAIN_MM_H = 25.4 * np.array([0.0, 0.1, 0.3, 1.0])
_RAIN_TRANSMISSION = [0.25, 0.15, 0.10, 0.05]


class Sun(NamedTuple):
    """The sun's height, and its radiation above the atmosphere, as [step, site]."""

    height: Floats  # the sine of its elevation, as a mean of the step's daylight
    top_w_m2: Floats  # on level ground above the atmosphere


def sun_over(end_s: Floats, step_s: float, latitude_deg: Floats, longitude_deg: Floats) -> Sun:
    """Compute the sun's mean height and its radiation in W/m² above the atmosphere, in each step.

    The steps end at the Unix seconds `end_s`. The equations are FAO-56's.
    """
    moments_s = end_s[:, None, None] - step_s * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    dates = (moments_s // 86400).astype(np.int64).astype("M8[D]")
    day = (dates - dates.astype("M8[Y]")).astype(float) + 1
    season = 2 * np.pi * (day - 81) / 364  # eq. 33
    ahead_h = 0.1645 * np.sin(2 * season) - 0.1255 * np.cos(season) - 0.025 * np.sin(season)
    solar_h = moments_s % 86400 / 3600 + longitude_deg[:, None] / 15 + ahead_h  # eq. 31
    declination = 0.409 * np.sin(2 * np.pi * day / 365 - 1.39)  # eq. 24
    latitude = np.radians(latitude_deg)[:, None]
    swing = np.cos(latitude) * np.cos(declination) * np.cos(np.pi * (solar_h - 12) / 12)
    height = np.maximum(np.sin(latitude) * np.sin(declination) + swing, 0)
    top_w_m2 = _SOLAR_CONSTANT_W_M2 * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * height
    return Sun(height.sum(-1) / np.maximum((height > 0).sum(-1), 1), top_w_m2.mean(-1))


def clear_transmission(sun_height: Floats, water_cm: Floats) -> Floats:
    """Compute the share of sunlight that clean, clear air transmits: Lacis and Hansen (1974)."""
    air_mass = 35 / np.sqrt(1224 * sun_height**2 + 1)
    water, ozone = air_mass * water_cm, air_mass * _OZONE_CM
    by_water = 2.9 * water / ((1 + 141.5 * water) ** 0.635 + 5.925 * water)
    by_ozone = (
        0.02118 * ozone / (1 + 0.042 * ozone + 0.000323 * ozone**2)
        + 1.082 * ozone / (1 + 138.6 * ozone) ** 0.805
        + 0.0658 * ozone / (1 + (103.6 * ozone) ** 3)
    )
    scattered = 0.28 / (1 + 6.43 * sun_height)
    visible = (0.647 - scattered - by_ozone) / (1 - 0.0685 * _SURROUNDING_ALBEDO)
    return np.asarray(0.353 - by_water + visible)


def screen_water_cm(dew_point_c: Floats, pressure_hpa: Floats) -> Floats:
    """Estimate precipitable water in cm from the dew point at screen height: FAO-56 eq. 3-19."""
    return (0.14 * saturation_kpa(dew_point_c) * pressure_hpa / 10 + 2.1) / 10


def screen_emissivity(air_temp_c: Floats, dew_point_c: Floats) -> Floats:
    """Estimate a clear sky's emissivity from the air at screen height: Brutsaert (1975)."""
    vapour_hpa = 10 * saturation_kpa(dew_point_c)
    return np.minimum(1.24 * (vapour_hpa / (air_temp_c + KELVIN)) ** (1 / 7), 1)


def slab_emissivity(scaled_water_cm: Floats) -> Floats:
    """Compute the emissivity of a layer of air from its pressure-scaled water in cm.

    It includes carbon dioxide. Brutsaert (1975) derives his clear-sky formula from this law.
    """
    return np.minimum(0.75 * scaled_water_cm ** (1 / 7), 1)


def cloud_transmission(cloud: Mapping[str, Floats], rain_mm_h: Floats) -> Floats:
    """Compute the share of clear-sky sunlight that cloud transmits: Rabin (1977), section IVB6.

    Rain makes the sky overcast.
    """
    dimming = sum(amount * (1 - CLOUD_TYPES[name].transmission) for name, amount in cloud.items())
    return np.where(
        rain_mm_h > 0, np.interp(rain_mm_h, _RAIN_MM_H, _RAIN_TRANSMISSION), 1 - np.asarray(dimming)
    )


def cloud_emission_w_m2(cloud: Mapping[str, Floats], raining: Floats, air_temp_c: Floats) -> Floats:
    """Compute the longwave radiation that the clouds' bases emit, in W/m².

    It reaches the ground only as far as the clear air below is transparent.
    """

    def overcast(name: str) -> Floats:
        kind = CLOUD_TYPES[name]
        return kind.emissivity * black_body_w_m2(air_temp_c - _LAPSE_K_KM * kind.base_km)

    emission = sum(amount * overcast(name) for name, amount in cloud.items())
    return np.where(raining > 0, overcast(USUAL_CLOUD), emission)


def cloud_from_sunlight(solar_w_m2: Floats, clear_w_m2: Floats, sun_height: Floats) -> Floats:
    """Estimate the amount of stratocumulus from measured sunlight, as [step, site].

    A low sun tells little about cloud, so the amount is interpolated from evening to morning.
    """
    amount = np.empty_like(solar_w_m2)
    steps = np.arange(len(amount))
    for site, height in enumerate(sun_height.T):
        lit = (height >= min(0.3, 0.7 * height.max())) & (height > 0)  # assumed
        if not lit.any():
            raise InputError(
                "cloud is missing, and the sun never rises to estimate it from", "cloud"
            )
        dimming = 1 - solar_w_m2[lit, site] / clear_w_m2[lit, site]
        seen = np.clip(dimming / (1 - CLOUD_TYPES[USUAL_CLOUD].transmission), 0, 1)
        amount[:, site] = np.interp(steps, steps[lit], seen)
    return amount

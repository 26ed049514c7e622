"""Penman-Monteith ET of the reference grass, by day. Equations are numbered as in FAO-56."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.air import pressure_kpa, saturation_kpa

_ALBEDO = 0.23
_STEFAN_BOLTZMANN_MJ_M2_DAY = 4.903e-9


def penman_monteith_mm(
    tmax_c: Floats,
    tmin_c: Floats,
    vapour_kpa: Floats,
    wind_m_s: Floats,
    solar_mj_m2: Floats,
    above_air_mj_m2: Floats,
    elevation_m: Floats,
) -> Floats:
    """Compute the reference grass's ET in mm a day, by Penman-Monteith: FAO-56 eq. 6.

    The wind is that at 2 m. No heat goes into the soil, and dew is not counted.
    """
    mean_c = (tmax_c + tmin_c) / 2
    slope_kpa_c = 4098 * saturation_kpa(mean_c) / (mean_c + 237.3) ** 2  # eq. 13
    psychrometric_kpa_c = 0.665e-3 * pressure_kpa(elevation_m)  # eq. 8
    deficit_kpa = np.maximum((saturation_kpa(tmax_c) + saturation_kpa(tmin_c)) / 2 - vapour_kpa, 0)
    clear_mj_m2 = (0.75 + 2e-5 * elevation_m) * above_air_mj_m2  # eq. 37
    net_mj_m2 = (1 - _ALBEDO) * solar_mj_m2 - _longwave_loss_mj_m2(
        tmax_c, tmin_c, vapour_kpa, solar_mj_m2 / np.maximum(clear_mj_m2, 1e-9)
    )
    radiative = 0.408 * slope_kpa_c * net_mj_m2
    advective = psychrometric_kpa_c * 900 / (mean_c + 273) * wind_m_s * deficit_kpa
    return np.maximum(
        (radiative + advective) / (slope_kpa_c + psychrometric_kpa_c * (1 + 0.34 * wind_m_s)), 0
    )


def solar_from_range_mj_m2(tmax_c: Floats, tmin_c: Floats, above_air_mj_m2: Floats) -> Floats:
    """Estimate a day's solar radiation in MJ/m² from its temperature range: FAO-56 eq. 50.

    This is Hargreaves' formula for an inland site, limited to a clear sky's radiation.
    """
    return np.minimum(0.16 * np.sqrt(tmax_c - tmin_c), 0.75) * above_air_mj_m2


def _longwave_loss_mj_m2(
    tmax_c: Floats, tmin_c: Floats, vapour_kpa: Floats, clearness: Floats
) -> Floats:
    """Compute the net outgoing longwave radiation: FAO-56 eq. 39.

    The least clearness, 0.3, is ASCE's (2005). Below it the loss would become a gain.
    """
    emitted = _STEFAN_BOLTZMANN_MJ_M2_DAY * ((tmax_c + 273.16) ** 4 + (tmin_c + 273.16) ** 4) / 2
    cloud = 1.35 * np.clip(clearness, 0.3, 1) - 0.35
    return np.asarray(emitted * (0.34 - 0.14 * np.sqrt(vapour_kpa)) * cloud)

"""Specific humidity, and the constants of air."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.air import saturation_kpa

KELVIN = 273.15
GRAVITY_M_S2 = 9.807
HEAT_CAPACITY_J_KG_K = 1005.0
GAS_CONSTANT_J_KG_K = 287.05
LATENT_HEAT_J_KG = 2.45e6  # FAO-56, annex 3
STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
_VAPOUR_TO_AIR = 0.622


def saturation_kg_kg(temp_c: Floats, pressure_hpa: Floats) -> Floats:
    """Compute the saturation specific humidity in kg/kg. At the dew point, it is the air's own."""
    # A surface that is past boiling still gives a number that rises with its temperature.
    vapour_hpa = 10 * saturation_kpa(temp_c)
    dry_hpa = pressure_hpa - (1 - _VAPOUR_TO_AIR) * np.minimum(vapour_hpa, pressure_hpa)
    return np.asarray(_VAPOUR_TO_AIR * vapour_hpa / dry_hpa)


def dew_point_c(vapour_kpa: Floats) -> Floats:
    """Compute the dew point in °C from vapour pressure in kPa: the inverse of FAO-56 eq. 11."""
    power = np.log(vapour_kpa / 0.6108)
    return np.asarray(237.3 * power / (17.27 - power))


def dew_point_from_kg_kg(humidity_kg_kg: Floats, pressure_hpa: Floats) -> Floats:
    """Compute the dew point in °C from specific humidity in kg/kg and pressure in hPa."""
    share = humidity_kg_kg / (_VAPOUR_TO_AIR + (1 - _VAPOUR_TO_AIR) * humidity_kg_kg)
    return dew_point_c(share * pressure_hpa / 10)


def black_body_w_m2(temp_c: Floats) -> Floats:
    """Compute a black body's emission in W/m², by the Stefan-Boltzmann law."""
    return STEFAN_BOLTZMANN_W_M2_K4 * np.square(np.square(temp_c + KELVIN))

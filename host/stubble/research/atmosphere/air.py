"""MetPy's formulas for moist air, on plain arrays in Stubble's units."""

import warnings
from collections.abc import Callable
from typing import Any

import metpy.calc as mpcalc
import numpy as np
from metpy import constants
from metpy.units import units

from stubble.core.arrays import Floats

GRAVITY_M_S2 = float(constants.g.m_as("m/s^2"))
DRY_AIR_J_KG_K = float(constants.Rd.m_as("J/kg/K"))
FREEZING_K = 273.15


def hpa(values: Floats | float) -> Any:
    """Attach the unit hPa to pressures, as MetPy needs."""
    return units.Quantity(values, "hPa")


def celsius(values: Floats | float) -> Any:
    """Attach the unit °C to temperatures, as MetPy needs."""
    return units.Quantity(values, "degC")


def _in(unit: str, formula: Callable[..., Any], *arguments: Any) -> Floats:
    # MetPy warns where the answer is NaN, which is how Stubble says missing.
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(formula(*arguments).m_as(unit), float)


def theta_k(pressure_hpa: Floats, temp_c: Floats) -> Floats:
    """Compute potential temperature in K."""
    return _in("K", mpcalc.potential_temperature, hpa(pressure_hpa), celsius(temp_c))


def theta_e_k(pressure_hpa: Floats, temp_c: Floats, dew_point_c: Floats) -> Floats:
    """Compute equivalent potential temperature in K, after Bolton (1980)."""
    state = hpa(pressure_hpa), celsius(temp_c), celsius(dew_point_c)
    return _in("K", mpcalc.equivalent_potential_temperature, *state)


def theta_w_k(pressure_hpa: Floats, temp_c: Floats, dew_point_c: Floats) -> Floats:
    """Compute pseudo-adiabatic wet-bulb potential temperature in K, after Davies-Jones (2008)."""
    state = hpa(pressure_hpa), celsius(temp_c), celsius(dew_point_c)
    return _in("K", mpcalc.wet_bulb_potential_temperature, *state)


def mixing_ratio_g_kg(pressure_hpa: Floats, dew_point_c: Floats) -> Floats:
    """Compute the water vapour mixing ratio in g/kg from pressure and dew point."""
    return _in("g/kg", mpcalc.saturation_mixing_ratio, hpa(pressure_hpa), celsius(dew_point_c))


def virtual_temp_k(temp_c: Floats, ratio_g_kg: Floats) -> Floats:
    """Compute virtual temperature in K. Air of unknown humidity counts as dry."""
    ratio = units.Quantity(np.nan_to_num(ratio_g_kg), "g/kg")
    return _in("K", mpcalc.virtual_temperature, celsius(temp_c), ratio)


def rh_pct(temp_c: Floats, dew_point_c: Floats) -> Floats:
    """Compute relative humidity in per cent from temperature and dew point."""
    state = celsius(temp_c), celsius(dew_point_c)
    return _in("percent", mpcalc.relative_humidity_from_dewpoint, *state)


def dew_point_of_vapour_c(vapour_hpa: Floats) -> Floats:
    """Compute the dew point in °C from vapour pressure in hPa; NaN if there is no vapour."""
    return _in("degC", mpcalc.dewpoint, hpa(np.where(vapour_hpa > 0, vapour_hpa, np.nan)))


def dew_point_of_rh_c(temp_c: Floats, humidity_pct: Floats) -> Floats:
    """Compute the dew point in °C from temperature and relative humidity."""
    saturation_hpa = _in("hPa", mpcalc.saturation_vapor_pressure, celsius(temp_c))
    return dew_point_of_vapour_c(saturation_hpa * np.minimum(humidity_pct, 100) / 100)


def dew_point_of_ratio_c(pressure_hpa: Floats, ratio_g_kg: Floats) -> Floats:
    """Compute the dew point in °C from pressure and mixing ratio."""
    ratio = units.Quantity(ratio_g_kg, "g/kg")
    return dew_point_of_vapour_c(_in("hPa", mpcalc.vapor_pressure, hpa(pressure_hpa), ratio))


def dew_point_of_wet_bulb_c(pressure_hpa: Floats, temp_c: Floats, wet_bulb_c: Floats) -> Floats:
    """Compute the dew point in °C from a psychrometer's dry-bulb and wet-bulb temperatures."""
    state = hpa(pressure_hpa), celsius(temp_c), celsius(wet_bulb_c)
    return dew_point_of_vapour_c(_in("hPa", mpcalc.psychrometric_vapor_pressure_wet, *state))

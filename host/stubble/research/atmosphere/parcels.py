"""Lifting a parcel, by MetPy, with buoyancy from virtual temperature."""

import math
import warnings
from dataclasses import dataclass

import metpy.calc as mpcalc
import numpy as np
from metpy.units import units

from stubble.core.arrays import Floats
from stubble.research.atmosphere import air
from stubble.research.atmosphere.air import celsius, hpa
from stubble.research.atmosphere.ascent import Ascent, on_levels, with_levels
from stubble.research.atmosphere.levels import height_of_m, pressure_at_hpa

MIXED_DEPTH_M = 500.0  # as the University of Wyoming mixes its parcel
_UNSTABLE_DEPTH_HPA = 300.0  # MetPy's default
# Assumed: an ascent must reach this high to give CAPE, or precipitable water.
DEEP_HPA = 400.0
_CEILING_HPA = 50.0  # no parcel rises so far, and MetPy's formulas fail in thinner air
_DRY_C = -120.0  # for levels above the last humidity


@dataclass(frozen=True)
class Parcel:
    """A parcel of air, at the level from which it is lifted."""

    pressure_hpa: float
    temp_c: float
    dew_point_c: float


@dataclass(frozen=True)
class Lifted:
    """A lifted parcel's path, CAPE and CIN, and its levels of condensation and free convection.

    Heights are above the ground. NaN means a level not reached, or an energy not known.
    """

    parcel: Parcel
    cape_j_kg: float
    cin_j_kg: float
    lcl_hpa: float
    lcl_m: float
    lfc_hpa: float
    el_hpa: float
    path_hpa: Floats
    path_temp_c: Floats
    buoyancy_k: Floats


def choose_parcel(ascent: Ascent, kind: str) -> Parcel:
    """Take the "surface", "mixed" or "most-unstable" parcel from an ascent.

    If that cannot be done, a ValueError says what the ascent lacks.
    """
    if math.isnan(ascent.dew_point_c[0]):
        raise ValueError("it has no humidity at the ground")
    if kind == "mixed":
        return _mixed_parcel(ascent)
    at = 0
    if kind == "most-unstable":
        low = ascent.pressure_hpa >= ascent.pressure_hpa[0] - _UNSTABLE_DEPTH_HPA
        state = ascent.pressure_hpa[low], ascent.air_temp_c[low], ascent.dew_point_c[low]
        at = int(np.nanargmax(air.theta_e_k(*state)))
    return Parcel(ascent.pressure_hpa[at], ascent.air_temp_c[at], ascent.dew_point_c[at])


def _mixed_parcel(ascent: Ascent) -> Parcel:
    top_hpa = pressure_at_hpa(ascent, MIXED_DEPTH_M)
    if math.isnan(top_hpa):
        raise ValueError(f"it ends within {MIXED_DEPTH_M:g} m of the ground")
    layer = on_levels(
        ascent, np.append(ascent.pressure_hpa[ascent.pressure_hpa > top_hpa], top_hpa)
    )
    if np.isnan(layer.dew_point_c).any():
        raise ValueError(f"its humidity ends within {MIXED_DEPTH_M:g} m of the ground")
    ground_hpa = layer.pressure_hpa[0]
    _, temp, dew_point = mpcalc.mixed_parcel(
        hpa(layer.pressure_hpa),
        celsius(layer.air_temp_c),
        celsius(layer.dew_point_c),
        depth=hpa(ground_hpa - top_hpa),
    )
    return Parcel(ground_hpa, float(temp.m), float(dew_point.m))


def lift_parcel(ascent: Ascent, parcel: Parcel) -> Lifted:
    """Lift a parcel through an ascent, to find its CAPE and CIN in J/kg, and LCL, LFC and EL."""
    start = hpa(parcel.pressure_hpa), celsius(parcel.temp_c)
    dew_point = celsius(min(parcel.dew_point_c, parcel.temp_c))
    lcl_hpa = min(float(mpcalc.lcl(*start, dew_point)[0].m), parcel.pressure_hpa)
    around = _surroundings(ascent, parcel.pressure_hpa, lcl_hpa)
    if len(around.pressure_hpa) < 3 or around.pressure_hpa[-1] >= lcl_hpa:
        nothing = np.empty(0)
        return Lifted(parcel, *(math.nan,) * 2, lcl_hpa, *(math.nan,) * 3, *(nothing,) * 3)

    levels_hpa = around.pressure_hpa
    # MetPy takes the parcel's own water from the first level of its surroundings.
    temp_c = np.append(parcel.temp_c, around.air_temp_c[1:])
    dew_point_c = np.append(dew_point.m, np.nan_to_num(around.dew_point_c[1:], nan=_DRY_C))
    path_c = mpcalc.parcel_profile(hpa(levels_hpa), start[1], dew_point).m_as("degC")
    cape, cin = mpcalc.cape_cin(
        hpa(levels_hpa), celsius(temp_c), celsius(dew_point_c), celsius(path_c)
    )
    outside_g_kg = air.mixing_ratio_g_kg(levels_hpa, dew_point_c)
    inside_g_kg = np.minimum(air.mixing_ratio_g_kg(levels_hpa, path_c), outside_g_kg[0])
    outside_k = air.virtual_temp_k(temp_c, outside_g_kg)
    buoyancy_k = air.virtual_temp_k(path_c, inside_g_kg) - outside_k
    lfc_hpa, el_hpa = _free_convection_hpa(levels_hpa, buoyancy_k, lcl_hpa)
    is_whole = buoyancy_k[-1] <= 0 and levels_hpa[-1] <= DEEP_HPA
    return Lifted(
        parcel,
        cape_j_kg=max(float(cape.m), 0.0) if is_whole else math.nan,
        cin_j_kg=math.nan if math.isnan(lfc_hpa) else float(cin.m),
        lcl_hpa=lcl_hpa,
        lcl_m=float(height_of_m(ascent, lcl_hpa)),
        lfc_hpa=lfc_hpa,
        el_hpa=el_hpa if is_whole else math.nan,
        path_hpa=levels_hpa,
        path_temp_c=path_c,
        buoyancy_k=buoyancy_k,
    )


def _surroundings(ascent: Ascent, start_hpa: float, lcl_hpa: float) -> Ascent:
    levels_hpa = with_levels(ascent, start_hpa, lcl_hpa).pressure_hpa
    top_hpa = max(ascent.pressure_hpa[-1], _CEILING_HPA)
    return on_levels(ascent, levels_hpa[(levels_hpa <= start_hpa) & (levels_hpa >= top_hpa)])


def _free_convection_hpa(
    levels_hpa: Floats, buoyancy_k: Floats, lcl_hpa: float
) -> tuple[float, float]:
    """Find the level of free convection and the equilibrium level, at or above the cloud base."""
    cloud = levels_hpa <= lcl_hpa
    levels, excess = hpa(levels_hpa[cloud]), units.Quantity(buoyancy_k[cloud], "K")
    if not (excess.m > 0).any():
        return math.nan, math.nan
    with warnings.catch_warnings(action="ignore"):
        crossings = mpcalc.find_intersections(levels, excess, 0 * excess, log_x=True)[0].m
    lfc_hpa = lcl_hpa if excess.m[0] > 0 else crossings[0]
    return float(lfc_hpa), float(crossings[-1]) if excess.m[-1] <= 0 else math.nan


def precipitable_water_mm(ascent: Ascent) -> float:
    """Compute an ascent's precipitable water, in mm.

    NaN unless the humidity reaches from the ground to `DEEP_HPA`.
    """
    moist = ~np.isnan(ascent.dew_point_c) & (ascent.pressure_hpa >= _CEILING_HPA)
    if not moist[0] or ascent.pressure_hpa[moist][-1] > DEEP_HPA:
        return math.nan
    levels = hpa(ascent.pressure_hpa[moist]), celsius(ascent.dew_point_c[moist])
    return float(mpcalc.precipitable_water(*levels).m_as("mm"))

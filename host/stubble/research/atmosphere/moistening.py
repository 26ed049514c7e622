"""Evapotranspiration spread through the mixed layer, after Hanesiak and Raddatz."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import Ascent, with_levels
from stubble.research.atmosphere.levels import above_ground_m, pressure_at_hpa
from stubble.research.atmosphere.parcels import MIXED_DEPTH_M

_WARMER_K = 1.0  # assumed: how far a thermal overshoots
_EDGE_HPA = 0.01  # the moistened layer ends sharply, so that no water is added above it


@dataclass(frozen=True)
class Moistened:
    """An ascent with evapotranspiration added to its mixed layer, and how much of it was held."""

    ascent: Ascent
    held_mm: float  # less than was given, if the air is saturated


def mixed_depth_m(ascent: Ascent) -> float:
    """Estimate the depth of an ascent's mixed layer, in m.

    Its top is where potential temperature first exceeds the mean of the lowest 500 m by 1 K.
    """
    height_m = above_ground_m(ascent)
    theta_k = air.theta_k(ascent.pressure_hpa, ascent.air_temp_c)
    steps_m = np.arange(0, height_m[-1], 10)
    theta_k = np.interp(steps_m, height_m, theta_k)
    low = steps_m < MIXED_DEPTH_M
    warmer = ~low & (theta_k > theta_k[low].mean() + _WARMER_K)
    if not warmer.any():
        raise ValueError("it ends inside the mixed layer")
    return float(steps_m[warmer][0])


def moisten_mixed_layer(ascent: Ascent, et_mm: float, depth_m: float) -> Moistened:
    """Add evapotranspiration to an ascent's mixed layer, after Hanesiak and Raddatz.

    Each kilogram of air gains the same water, up to saturation. Temperature does not change.
    """
    top_hpa = pressure_at_hpa(ascent, depth_m)
    if math.isnan(top_hpa) or top_hpa - _EDGE_HPA < ascent.pressure_hpa[-1]:
        raise ValueError("it ends inside the mixed layer")
    ascent = with_levels(ascent, top_hpa, top_hpa - _EDGE_HPA)
    inside = ascent.pressure_hpa >= top_hpa
    levels_hpa, before_c = ascent.pressure_hpa[inside], ascent.dew_point_c[inside]
    if np.isnan(before_c).any():
        raise ValueError("its humidity ends inside the mixed layer")
    masses_kg_m2 = -100 * np.diff(levels_hpa) / air.GRAVITY_M_S2
    before_g_kg = air.mixing_ratio_g_kg(levels_hpa, before_c)
    room_g_kg = air.mixing_ratio_g_kg(levels_hpa, ascent.air_temp_c[inside]) - before_g_kg
    gain_g_kg = np.clip(room_g_kg, 0, 1000 * et_mm / masses_kg_m2.sum())
    # As a difference, since MetPy's dew point is not the exact inverse of its vapour pressure.
    rise_k = air.dew_point_of_ratio_c(levels_hpa, before_g_kg + gain_g_kg)
    rise_k -= air.dew_point_of_ratio_c(levels_hpa, before_g_kg)
    dew_point_c = ascent.dew_point_c.copy()
    dew_point_c[inside] = np.minimum(before_c + rise_k, ascent.air_temp_c[inside])
    held_mm = masses_kg_m2 @ (gain_g_kg[:-1] + gain_g_kg[1:]) / 2 / 1000
    return Moistened(replace(ascent, dew_point_c=dew_point_c), float(held_mm))

"""PAM2nd's boundary layer: from a weather model's profile, else from the station, else assumed."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.air import Air, Layer, vapour_or_estimate_kpa, wind_or_estimate_m_s

# The heights above the ground at which a profile is stored.
HEIGHTS_M = (0, 100, 250, 500, 750, 1000, 1500, 2000, 3000, 4000)
_DRY_LAPSE_C_M = 0.0098
# Both assumed: a night's stable layer, and a summer afternoon's mixed one.
_DAWN_DEPTH_M, _AFTERNOON_DEPTH_M = 100.0, 1500.0
# FAO-56's eq. 47, carried from 2 m up to 100 m, above which the wind is taken to be mixed.
_MIXED_OVER_2_M_WIND = 1.81


@dataclass(frozen=True)
class Profiles:
    """Temperature, humidity and wind at each of `HEIGHTS_M`, as [height, ...].

    `vapour_kpa` is what the air would have at the surface pressure.
    """

    temp_c: Floats
    vapour_kpa: Floats
    wind_m_s: Floats


def mixed_layer(profiles: Profiles, surface_c: Floats) -> Layer:
    """Find the mixed layer's depth, mean vapour pressure and mean wind from profiles.

    The layer reaches as high as air from the surface can rise along the dry adiabat.
    """
    heights_m = np.array(HEIGHTS_M, float).reshape(-1, *[1] * surface_c.ndim)
    warmer_c = surface_c - _DRY_LAPSE_C_M * heights_m - profiles.temp_c
    below, above = warmer_c[:-1], warmer_c[1:]
    # Of each slab between two heights, the share that is mixed. The lowest always is.
    share = np.where(above >= 0, 1, np.clip(below / np.maximum(below - above, 1e-9), 0, 1))
    share[0] = 1
    share[1:] *= np.logical_and.accumulate(above[:-1] >= 0, axis=0)
    slabs_m = share * np.diff(heights_m, axis=0)
    depth_m = np.where(np.isnan(warmer_c.sum(axis=0)), np.nan, slabs_m.sum(axis=0))

    def mean(values: Floats) -> Floats:
        middles = values[:-1] + np.diff(values, axis=0) * share / 2
        return np.asarray((middles * slabs_m).sum(axis=0) / depth_m)

    return Layer(depth_m, mean(profiles.vapour_kpa), mean(profiles.wind_m_s))


def dawn_and_afternoon(air: Air, tmin_c: Floats) -> tuple[Layer, Layer]:
    """Give the boundary layer at dawn and in the afternoon, estimated where no profile exists.

    The result has no gaps on days whose minimum temperature is known.
    """
    vapour_kpa = vapour_or_estimate_kpa(air, tmin_c)
    wind_m_s = wind_or_estimate_m_s(air) * _MIXED_OVER_2_M_WIND

    def complete(modelled: Layer | None, depth_m: float) -> Layer:
        if modelled is None:
            return Layer(np.broadcast_to(depth_m, tmin_c.shape), vapour_kpa, wind_m_s)
        lacking = np.isnan(modelled.depth_m)
        return Layer(
            np.where(lacking, depth_m, modelled.depth_m),
            np.where(lacking, vapour_kpa, modelled.vapour_kpa),
            np.where(lacking, wind_m_s, modelled.wind_m_s),
        )

    return complete(air.dawn, _DAWN_DEPTH_M), complete(air.afternoon, _AFTERNOON_DEPTH_M)

"""The capping lid: a stable layer of potential temperature over moister air (Strong, 1989).

Strong gives no thresholds, so all four here are assumed.
"""

from dataclasses import dataclass

import numpy as np

from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import Ascent, on_levels
from stubble.research.atmosphere.levels import height_of_m

_STEP_HPA = 10  # LIMEX's levels, so that a sonde's finer wiggles do not count
# Isothermal air has about 10 K/km, and saturated air that is rising freely at most 7.
_STABLE_K_KM = 8.0
_MIN_RISE_K = 1.5
_HIGHEST_BASE_M = 3000.0


@dataclass(frozen=True)
class Lid:
    """A capping lid: a stable layer over moister air, which holds convection back.

    Heights are above the ground. Its strength is the rise of potential temperature through it.
    """

    base_hpa: float
    top_hpa: float
    base_m: float
    top_m: float
    strength_k: float


def capping_lid(ascent: Ascent) -> Lid | None:
    """Find an ascent's strongest capping lid, or None.

    An inversion that begins at the ground caps nothing, so it does not count.
    """
    ground_hpa, top_hpa = ascent.pressure_hpa[[0, -1]]
    # The first step is at least half as deep as the rest.
    first_hpa = (ground_hpa - _STEP_HPA / 2) // _STEP_HPA * _STEP_HPA
    levels_hpa = np.append(ground_hpa, np.arange(first_hpa, top_hpa - 1e-9, -_STEP_HPA))
    at = on_levels(ascent, levels_hpa)
    height_m = height_of_m(ascent, levels_hpa)
    theta_k = air.theta_k(levels_hpa, at.air_temp_c)
    ratio_g_kg = air.mixing_ratio_g_kg(levels_hpa, at.dew_point_c)
    stable = 1000 * np.diff(theta_k) / np.diff(height_m) >= _STABLE_K_KM
    layers = np.flatnonzero(np.diff(stable, prepend=False, append=False)).reshape(-1, 2)
    lids = [
        Lid(
            levels_hpa[base],
            levels_hpa[top],
            height_m[base],
            height_m[top],
            theta_k[top] - theta_k[base],
        )
        for base, top in layers
        if 0 < height_m[base] <= _HIGHEST_BASE_M
        and theta_k[top] - theta_k[base] >= _MIN_RISE_K
        and ratio_g_kg[: base + 1].mean() > ratio_g_kg[top]
    ]
    return max(lids, key=lambda lid: lid.strength_k, default=None)

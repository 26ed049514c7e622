"""PAM2nd's top zone: Deardorff's (1978) force-restore equation, solved exactly for each part.

dw/dt = −C1 (E + 0.1 T − P) / d − C2 (w − w2) / τ. In dry soil one millimetre moves w by 0.14, so
a plain daily step would swing from bound to bound.
"""

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.budget import PROFILE_M

_DEPTH_MM = 100
_RESTORED = 1 - np.exp(-0.9)  # in a day, from C2
# C1 falls from 14 to 0.5 as s = w / wmax rises from 0.15 to 0.75; wmax is 1.33 field capacities.
_C1_SLOPE, _C1_WET, _S_WET = 22.5, 0.5, 0.75
# Assumed: the wilting point is half of field capacity. So s is 0.375 there, and saturation is
# two thirds of the available range above field capacity.
_S_RANGE = _S_WET / 2
_SATURATED = (1 - _S_RANGE) / _S_RANGE
_STEEPNESS = _C1_SLOPE * _S_RANGE / _C1_WET


class TopZone:
    """The top 10 cm of PAM2nd's soil, from which water evaporates.

    `wetness` is 0 at the wilting point and 1 at field capacity.
    """

    def __init__(self, capacity_mm: Floats, wetness: Floats) -> None:
        self.wetness = wetness
        self._capacity_mm = capacity_mm * _DEPTH_MM / (PROFILE_M * 1000)

    def room_mm(self) -> Floats:
        """Compute the water that the top zone can take before it is saturated, in mm."""
        return (_SATURATED - self.wetness) * self._capacity_mm

    def force(self, water_mm: Floats) -> None:
        """Add water to the top zone, or remove it if negative: Deardorff's forcing term."""
        above = self._above_capacity() + water_mm * _C1_WET / self._capacity_mm
        wetness = (
            1 + np.maximum(above, 0) - np.expm1(_STEEPNESS * np.clip(-above, 0, 1)) / _STEEPNESS
        )
        self.wetness = np.clip(wetness, 0, _SATURATED)

    def evaporated_mm(self, first_rate_mm: Floats) -> Floats:
        """Compute a day's evaporation in mm, from its starting rate in mm a day.

        The rate falls to nothing as the zone dries to the wilting point.
        """
        above_wilting = self._above_capacity() + np.log1p(_STEEPNESS) / _STEEPNESS
        reserve_mm = np.maximum(above_wilting * self._capacity_mm / _C1_WET, 1e-9)
        return np.asarray(-reserve_mm * np.expm1(-first_rate_mm / reserve_mm))

    def restore(self, root_wetness: Floats) -> None:
        """Move the soil surface's wetness one day's way toward the root zone's (Deardorff)."""
        self.wetness = self.wetness + _RESTORED * (np.minimum(root_wetness, 1) - self.wetness)

    def _above_capacity(self) -> Floats:
        """Integrate dw / C1 from field capacity. On this scale, forcing is a plain sum."""
        short = 1 - self.wetness
        return np.maximum(-short, 0) - np.log1p(_STEEPNESS * np.maximum(short, 0)) / _STEEPNESS

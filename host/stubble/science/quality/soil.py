"""The check of soil water for frozen ground, the same for a day and for a shorter interval."""

from collections.abc import Mapping

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.variables import SOIL_TEMP, SOIL_WATER
from stubble.science.quality.flags import QcFlags, qc_flags

FROZEN = "frozen-soil"
# Assumed. A thermometer speaks for a probe within this distance, or within half the probe's depth.
_NEAR_CM = 10


def check_frozen(values: Mapping[str, Floats]) -> dict[str, QcFlags]:
    """Flag soil water as suspect where the soil is at or below 0 °C, since a probe misses ice.

    The nearest soil thermometer that has a value decides. With none, a day's highest air
    temperature speaks for a shallow probe.
    """
    found = {}
    thermometers = SOIL_TEMP.depths_cm(values)
    for name, depth_cm in SOIL_WATER.depths_cm(values).items():
        away = sorted((abs(at - depth_cm), at, one) for one, at in thermometers.items())
        near = [one for apart_cm, _, one in away if apart_cm <= max(_NEAR_CM, depth_cm / 2)]
        near += ["tmax_c"] * (depth_cm <= _NEAR_CM and "tmax_c" in values)
        temp_c = np.full(values[name].shape, np.nan)
        for one in near:
            temp_c = np.where(np.isnan(temp_c), values[one], temp_c)
        found[name] = qc_flags(~np.isnan(values[name] + temp_c), suspect=temp_c <= 0)
    return found

"""Potential evapotranspiration."""

import numpy as np

from stubble.core.arrays import Floats

_CALORIES_CM2_PER_MJ_M2 = 23.885
_MM_PER_CM3 = 0.094  # Baier (1971)


def baier_robertson_mm(tmax_c: Floats, tmin_c: Floats, radiation_mj_m2: Floats) -> Floats:
    """Estimate potential ET in mm a day, by Baier and Robertson (1965), equation I.

    `radiation_mj_m2` is the day's radiation above the atmosphere.
    """
    tmax_f = tmax_c * 1.8 + 32
    range_f = (tmax_c - tmin_c) * 1.8
    radiation_cal_cm2 = radiation_mj_m2 * _CALORIES_CM2_PER_MJ_M2
    latent_cm3 = -87.03 + 0.928 * tmax_f + 0.933 * range_f + 0.0486 * radiation_cal_cm2
    return np.maximum(latent_cm3, 0) * _MM_PER_CM3

"""Interpolate one site's successive ascents to one pressure surface at one time."""

from collections.abc import Sequence

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import Ascent, on_levels
from stubble.research.atmosphere.levels import height_of_m

MAX_GAP_S = 13 * 3600  # routine ascents are twelve hours apart
_HALF_LAYER_HPA = 20.0  # assumed: stability is taken over twice this


def state_on_surface(
    ascents: Sequence[Ascent], pressure_hpa: float, time_s: float
) -> Floats | None:
    """Interpolate a site's ascents to one pressure and time, for the adiabatic method.

    The result holds θ (K), ∂θ/∂t (K/s), ∂θ/∂z (K/m), u and v (m/s), and relative humidity (%). It
    is None unless two ascents around that time have temperature and wind at that pressure.
    """
    near = [one for one in ascents if abs((one.time_s or 0) - time_s) <= MAX_GAP_S]
    states = {one.time_s: _on_surface(one, pressure_hpa) for one in near if one.time_s is not None}
    times_s = sorted(when for when, state in states.items() if not np.isnan(state[:4]).any())
    same = [when for when in times_s if when == time_s]
    before = [when for when in times_s if when < time_s][-1:]
    after = [when for when in times_s if when > time_s][:1]
    used_s = [*before, *same, *after]
    if len(used_s) < 2 or np.diff(used_s).max() > MAX_GAP_S:
        return None
    table = np.array([states[when] for when in used_s])
    theta_k, *others = (np.interp(time_s, used_s, column) for column in table.T)
    warming_k_s = (table[-1, 0] - table[0, 0]) / (used_s[-1] - used_s[0])
    return np.array([theta_k, warming_k_s, *others])


def _on_surface(ascent: Ascent, pressure_hpa: float) -> Floats:
    levels_hpa = pressure_hpa + np.array([_HALF_LAYER_HPA, 0, -_HALF_LAYER_HPA])
    at = on_levels(ascent, levels_hpa)
    below_k, theta_k, above_k = air.theta_k(levels_hpa, at.air_temp_c)
    below_m, _, above_m = height_of_m(ascent, levels_hpa)
    humidity_pct = air.rh_pct(at.air_temp_c, at.dew_point_c)[1]
    stability_k_m = (above_k - below_k) / (above_m - below_m)
    return np.array([theta_k, stability_k_m, at.u_m_s[1], at.v_m_s[1], humidity_pct])

"""The levels and derived columns of LIMEX's Table 2 (Strong, 1989)."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import Ascent, interpolate, on_levels, wind_direction_deg

_LIMEX_LEVELS_HPA = np.concatenate([np.arange(1100.0, 700, -10), np.arange(700.0, 0, -50)])


def limex_levels_hpa(ascent: Ascent) -> Floats:
    """List LIMEX's levels in an ascent: the ground, each 10 hPa up to 700, then each 50 hPa."""
    ground, top = ascent.pressure_hpa[[0, -1]]
    inside = (ground > _LIMEX_LEVELS_HPA) & (top <= _LIMEX_LEVELS_HPA)
    return np.concatenate([[ground], _LIMEX_LEVELS_HPA[inside]])


def above_ground_m(ascent: Ascent) -> Floats:
    """Compute the height of an ascent's levels above the ground, by the hypsometric equation."""
    ratio_g_kg = air.mixing_ratio_g_kg(ascent.pressure_hpa, ascent.dew_point_c)
    scale_m = (
        air.DRY_AIR_J_KG_K / air.GRAVITY_M_S2 * air.virtual_temp_k(ascent.air_temp_c, ratio_g_kg)
    )
    thickness_m = (scale_m[:-1] + scale_m[1:]) / 2 * -np.diff(np.log(ascent.pressure_hpa))
    return np.concatenate([[0], np.cumsum(thickness_m)])


def height_of_m(ascent: Ascent, pressure_hpa: Floats | float) -> Floats:
    """Find the height above the ground, in m, of given pressures in an ascent."""
    return interpolate(ascent.pressure_hpa, above_ground_m(ascent), pressure_hpa)


def pressure_at_hpa(ascent: Ascent, height_m: float) -> float:
    """Find the pressure at a height above the ground; NaN above the top of the ascent."""
    logarithm = np.log(ascent.pressure_hpa)
    return float(np.exp(np.interp(height_m, above_ground_m(ascent), logarithm, right=np.nan)))


def derived_columns(ascent: Ascent, pressure_hpa: Floats) -> dict[str, Floats]:
    """Compute the columns of LIMEX's Table 2 (Strong, 1989) for an ascent, at given pressures."""
    at = on_levels(ascent, pressure_hpa)
    return {
        "pressure_hpa": pressure_hpa,
        "height_m": ascent.elevation_m + height_of_m(ascent, pressure_hpa),
        "air_temp_c": at.air_temp_c,
        "dew_point_c": at.dew_point_c,
        "wind_dir_deg": wind_direction_deg(at.u_m_s, at.v_m_s),
        "wind_m_s": np.hypot(at.u_m_s, at.v_m_s),
        "u_m_s": at.u_m_s,
        "v_m_s": at.v_m_s,
        "theta_k": air.theta_k(pressure_hpa, at.air_temp_c),
        "theta_e_k": air.theta_e_k(pressure_hpa, at.air_temp_c, at.dew_point_c),
        "mixing_ratio_g_kg": air.mixing_ratio_g_kg(pressure_hpa, at.dew_point_c),
        "rh_pct": air.rh_pct(at.air_temp_c, at.dew_point_c),
    }

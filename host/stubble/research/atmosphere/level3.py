"""What LIMEX's Level 3 adds to a surface report (Strong, 1989, section 4d)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Floats, Ints
from stubble.research.atmosphere import air
from stubble.research.atmosphere.ascent import wind_components

# The ICAO standard atmosphere
_STANDARD_HPA, _STANDARD_C, _LAPSE_K_M = 1013.25, 15.0, 0.0065
_NEAR_S = 3600  # assumed: how old another station's pressure may be


def sea_level_factor(elevation_m: Floats, temp_c: Floats) -> Floats:
    """Compute the ratio of sea-level pressure to station pressure, by the hypsometric equation.

    The air below the station is taken to warm downward at the ICAO standard lapse rate.
    """
    temp_c = np.where(np.isnan(temp_c), _STANDARD_C - _LAPSE_K_M * elevation_m, temp_c)
    column_k = temp_c + air.FREEZING_K + _LAPSE_K_M * elevation_m / 2
    return np.exp(air.GRAVITY_M_S2 * elevation_m / (air.DRY_AIR_J_KG_K * column_k))


def complete_pressures(
    time_s: Ints, station_hpa: Floats, sea_level_hpa: Floats, factor: Floats
) -> tuple[Floats, Floats, NDArray[np.str_]]:
    """Complete each surface report's station and sea-level pressure, in hPa.

    The third result names the source: "station", "sea-level", "neighbours", "standard", or "" if
    there is none.
    """
    has_station, has_sea_level = ~np.isnan(station_hpa), ~np.isnan(sea_level_hpa)
    sea_level_hpa = np.where(has_sea_level, sea_level_hpa, station_hpa * factor)
    others_hpa = _median_near_in_time(time_s, sea_level_hpa)
    has_others = ~np.isnan(others_hpa)
    basis = np.select(
        [has_station, has_sea_level, np.isnan(factor), has_others],
        ["station", "sea-level", "", "neighbours"],
        "standard",
    )
    estimate_hpa = np.where(has_others, others_hpa, _STANDARD_HPA)
    sea_level_hpa = np.where(
        np.isnan(sea_level_hpa) & ~np.isnan(factor), estimate_hpa, sea_level_hpa
    )
    return np.where(has_station, station_hpa, sea_level_hpa / factor), sea_level_hpa, basis


def _median_near_in_time(time_s: Ints, values: Floats) -> Floats:
    """Compute for each report the median of the known values within `_NEAR_S` of its time."""
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(time_s[known])]
    times_s, of_row = np.unique(time_s, return_inverse=True)
    starts = np.searchsorted(time_s[known], times_s - _NEAR_S)
    ends = np.searchsorted(time_s[known], times_s + _NEAR_S, "right")
    medians = [
        np.median(values[known[start:end]]) if end > start else np.nan
        for start, end in zip(starts, ends, strict=True)
    ]
    return np.array(medians, float)[of_row]


def derived_columns(pressure_hpa: Floats, reports: Mapping[str, Floats]) -> dict[str, Floats]:
    """Derive humidities, potential temperatures and wind components from surface reports.

    `pressure_hpa` is the station pressure. Whichever humidity a report gave is used.
    """
    temp_c, humidity_pct = reports["air_temp_c"], reports["rh_pct"]
    dew_point_c = reports["dew_point_c"]
    for other_c in (
        air.dew_point_of_rh_c(temp_c, humidity_pct),
        air.dew_point_of_wet_bulb_c(pressure_hpa, temp_c, reports["wet_bulb_c"]),
    ):
        dew_point_c = np.where(np.isnan(dew_point_c), other_c, dew_point_c)
    u_m_s, v_m_s = wind_components(reports["wind_dir_deg"], reports["wind_m_s"])
    return {
        "dew_point_c": dew_point_c,
        "rh_pct": np.where(np.isnan(humidity_pct), air.rh_pct(temp_c, dew_point_c), humidity_pct),
        "mixing_ratio_g_kg": air.mixing_ratio_g_kg(pressure_hpa, dew_point_c),
        "theta_k": air.theta_k(pressure_hpa, temp_c),
        "theta_e_k": air.theta_e_k(pressure_hpa, temp_c, dew_point_c),
        "theta_w_k": air.theta_w_k(pressure_hpa, temp_c, dew_point_c),
        "u_m_s": u_m_s,
        "v_m_s": v_m_s,
    }

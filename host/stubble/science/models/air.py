"""Humidity, wind and sunshine, after FAO-56 (Allen and others, 1998), whose equations are cited."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats

AIR_VARIABLES = ("dew_point_c", "rh_max_pct", "rh_min_pct", "rh_pct", "wind_m_s", "solar_mj_m2")
USUAL_WIND_M_S = 2.0  # FAO-56, chapter 3: the mean of 2000 stations
# Assumed. Air cools little below its dew point, so the two differ by a degree or two as a rule.
DEW_ABOVE_MINIMUM_C = 5.0
_MIN_DAYS_TO_REJECT_HUMIDITY = 30


@dataclass(frozen=True)
class Layer:
    """The boundary layer at one time of day, with its means of vapour and wind."""

    depth_m: Floats
    vapour_kpa: Floats
    wind_m_s: Floats


@dataclass(frozen=True)
class Air:
    """Measured daily vapour pressure, wind at 2 m and solar radiation.

    Arrays are [day, station], and NaN where nothing was measured. `dawn` and `afternoon` come from
    a weather model's profiles.
    """

    vapour_kpa: Floats
    wind_m_s: Floats
    solar_mj_m2: Floats
    dawn: Layer | None = None
    afternoon: Layer | None = None

    @classmethod
    def unmeasured(cls, shape: tuple[int, ...]) -> "Air":
        """Make an `Air` in which every value is missing."""
        nothing = np.broadcast_to(np.nan, shape)
        return cls(nothing, nothing, nothing)


def saturation_kpa(temp_c: Floats) -> Floats:
    """Compute the saturation vapour pressure over water, in kPa: FAO-56 eq. 11."""
    return 0.6108 * np.exp(17.27 * temp_c / (temp_c + 237.3))


def pressure_kpa(elevation_m: Floats) -> Floats:
    """Compute the standard atmosphere's pressure at an elevation, in kPa: FAO-56 eq. 7."""
    return np.asarray(101.3 * ((293 - 0.0065 * elevation_m) / 293) ** 5.26)


def wind_at_2_m(wind_m_s: Floats, height_m: Floats) -> Floats:
    """Convert a wind speed over short grass to that at 2 m, in m/s: FAO-56 eq. 47."""
    return wind_m_s * 4.87 / np.log(67.8 * height_m - 5.42)


def measured_air(
    tmax_c: Floats, tmin_c: Floats, measured: Mapping[str, Floats], wind_height_m: Floats
) -> tuple[Air, Bools]:
    """Derive daily vapour pressure, wind at 2 m and solar radiation from what was measured.

    `measured` has any of `AIR_VARIABLES`. The second result tells, by station, whether its humidity
    was discarded because the dew point is usually far above the minimum temperature.
    """
    dew_c, highest, lowest, mean, wind_m_s, solar_mj_m2 = (
        measured.get(name, np.full(tmax_c.shape, np.nan)) for name in AIR_VARIABLES
    )
    highest, lowest, mean = (np.minimum(one, 100) / 100 for one in (highest, lowest, mean))
    warm_kpa, cool_kpa = saturation_kpa(tmax_c), saturation_kpa(tmin_c)
    vapour_kpa = saturation_kpa(dew_c)  # eq. 14
    for next_best in (
        (cool_kpa * highest + warm_kpa * lowest) / 2,  # eq. 17
        cool_kpa * highest,  # eq. 18
        (cool_kpa + warm_kpa) / 2 * mean,  # eq. 19
    ):
        vapour_kpa = np.where(np.isnan(vapour_kpa), next_best, vapour_kpa)

    days = np.count_nonzero(~np.isnan(dew_c + tmin_c), axis=0)
    too_moist = np.count_nonzero(dew_c > tmin_c + DEW_ABOVE_MINIMUM_C, axis=0)
    faulty = (days >= _MIN_DAYS_TO_REJECT_HUMIDITY) & (too_moist > days / 2)
    vapour_kpa = np.where(faulty, np.nan, vapour_kpa)
    return Air(vapour_kpa, wind_at_2_m(wind_m_s, wind_height_m), solar_mj_m2), faulty


def vapour_or_estimate_kpa(air: Air, tmin_c: Floats) -> Floats:
    """Give the vapour pressure in kPa, estimated where it is missing by FAO-56 eq. 48.

    The estimate takes the dew point to be the minimum temperature.
    """
    return np.where(np.isnan(air.vapour_kpa), saturation_kpa(tmin_c), air.vapour_kpa)


def wind_or_estimate_m_s(air: Air) -> Floats:
    """Give the wind at 2 m in m/s, with FAO-56's 2 m/s where it is missing."""
    return np.where(np.isnan(air.wind_m_s), USUAL_WIND_M_S, air.wind_m_s)

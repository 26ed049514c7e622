"""One radiosonde ascent, and interpolation between its levels."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stubble.core.arrays import Floats

KNOT_M_S = 1852 / 3600


@dataclass(frozen=True)
class Ascent:
    """One radiosonde's measurements, by level from the ground up.

    Pressure falls from level to level. Every level has a temperature; elsewhere NaN is missing.
    """

    station: str
    time_s: int | None
    pressure_hpa: Floats
    air_temp_c: Floats
    dew_point_c: Floats
    u_m_s: Floats
    v_m_s: Floats
    elevation_m: float = math.nan
    latitude: float = math.nan
    longitude: float = math.nan


def interpolate(pressure_hpa: Floats, values: Floats, wanted_hpa: Floats | float) -> Floats:
    """Interpolate a profile to other pressures, linearly in the logarithm of pressure.

    Only levels that have a value are used, and the result is NaN beyond them.
    """
    known = ~np.isnan(values)
    if not known.any():
        return np.full(np.shape(wanted_hpa), np.nan)
    heights = -np.log(pressure_hpa[known])
    return np.asarray(np.interp(-np.log(wanted_hpa), heights, values[known], np.nan, np.nan))


def on_levels(ascent: Ascent, pressure_hpa: Floats) -> Ascent:
    """Interpolate an ascent to the given pressure levels."""
    profiles: dict[str, Any] = {
        name: interpolate(ascent.pressure_hpa, getattr(ascent, name), pressure_hpa)
        for name in ("air_temp_c", "dew_point_c", "u_m_s", "v_m_s")
    }
    return replace(ascent, pressure_hpa=pressure_hpa, **profiles)


def with_levels(ascent: Ascent, *added_hpa: float) -> Ascent:
    """Add interpolated pressure levels to an ascent, keeping its own."""
    return on_levels(ascent, np.unique([*ascent.pressure_hpa, *added_hpa])[::-1])


def wind_components(direction_deg: Floats, speed_m_s: Floats) -> tuple[Floats, Floats]:
    """Convert wind direction and speed to eastward and northward components, in m/s.

    A calm needs no direction.
    """
    angle = np.radians(np.where(speed_m_s == 0, 0, direction_deg))
    return -speed_m_s * np.sin(angle), -speed_m_s * np.cos(angle)


def wind_direction_deg(u_m_s: Floats, v_m_s: Floats) -> Floats:
    """Compute the direction that the wind comes from, in degrees; NaN in a calm."""
    return np.where(
        np.hypot(u_m_s, v_m_s) > 0, np.degrees(np.arctan2(-u_m_s, -v_m_s)) % 360, np.nan
    )

"""Day length and radiation above the atmosphere, after FAO-56 (Allen and others, 1998)."""

import numpy as np

from stubble.core.arrays import Floats, Ints

_SOLAR_CONSTANT_MJ_M2_MIN = 0.0820
# The sun's upper limb, with refraction.
_SUNRISE_ELEVATION_DEG = -0.833


def daylight(day_of_year: Ints, latitude_deg: Floats) -> tuple[Floats, Floats]:
    """Compute day length in hours, and radiation above the atmosphere in MJ/m² a day.

    Both are [day, station]. The source is FAO-56, eqs. 21 to 25 and 34.
    """
    angle = 2 * np.pi * np.arange(367)[:, None] / 365
    nearness = 1 + 0.033 * np.cos(angle)  # eq. 23
    declination = 0.409 * np.sin(angle - 1.39)  # eq. 24
    latitude = np.radians(latitude_deg)
    sines = np.sin(latitude) * np.sin(declination)
    cosines = np.cos(latitude) * np.cos(declination)

    def half_day(elevation_deg: float) -> Floats:
        # The limits are the polar day and night.
        cosine = np.clip((np.sin(np.radians(elevation_deg)) - sines) / cosines, -1, 1)
        return np.asarray(np.arccos(cosine))  # eq. 25

    sunset = half_day(0)
    radiation = 24 * 60 / np.pi * _SOLAR_CONSTANT_MJ_M2_MIN * nearness  # eq. 21
    radiation = radiation * (sunset * sines + cosines * np.sin(sunset))
    day_length_h = 24 / np.pi * half_day(_SUNRISE_ELEVATION_DEG)  # eq. 34
    return day_length_h[day_of_year], radiation[day_of_year]

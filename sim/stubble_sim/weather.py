"""Generated weather: plausible for a continental plain, and a record of nowhere."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.days import days_of_year
from stubble.network.stations import Station
from stubble.science.models.sun import daylight
from stubble_protocol.days import DAY_S

DAY_MINUTES = 1440


@dataclass(frozen=True)
class Minutes:
    """The weather at a board's sensors, a value a minute. NaN is a sensor that does not answer."""

    start_s: int
    values: dict[str, Floats]

    @property
    def count(self) -> int:
        """The number of minutes of weather."""
        return len(next(iter(self.values.values())))


def generate_days(stations: list[Station], days: Ints, seed: int) -> dict[str, Floats]:
    """Generate daily temperatures and precipitation for some stations, as [day, station].

    Spells of warmth and rain cross the whole network, with local differences.
    """
    random = np.random.default_rng(seed)
    shape = len(days), len(stations)
    latitude = np.array([one.latitude for one in stations])
    summer = np.cos(2 * np.pi * (days_of_year(days)[:, None] - 203) / 365) * np.sign(latitude)
    poleward = np.abs(latitude) / 50

    warmth, damp = np.zeros(len(days)), np.zeros(len(days))
    shocks = random.normal(size=(len(days), 2))
    for day in range(len(days)):
        warmth[day] = 0.7 * warmth[day - 1] + 0.7 * shocks[day, 0]
        damp[day] = 0.35 * damp[day - 1] + 0.9 * shocks[day, 1]
    wet = 0.85 * damp[:, None] + 0.5 * random.normal(size=shape) > 0.6 - 0.1 * summer
    mean_c = 27 - 24 * poleward**1.5 + 17 * poleward * summer - wet
    mean_c += (3.8 - 0.9 * summer) * warmth[:, None] + random.normal(0, 0.7, shape)
    range_c = np.maximum(12.5 + 1.5 * summer - 3.5 * wet + random.normal(0, 2, shape), 2)
    rain_mm = wet * random.gamma(0.8, 5.5 + 3.5 * summer, shape)
    return {
        "tmax_c": (mean_c + range_c / 2).round(1),
        "tmin_c": (mean_c - range_c / 2).round(1),
        "precip_mm": rain_mm.round(1),
    }


def generate_minutes(
    station: Station, days: Ints, daily: dict[str, Floats], shift_s: int, seed: int
) -> Minutes:
    """Generate one station's weather for each minute, from its daily values."""
    random = np.random.default_rng([seed, *station.id.encode()])
    start_s = int(days[0]) * DAY_S - shift_s
    count = len(days) * DAY_MINUTES
    day = np.arange(count) // DAY_MINUTES
    hour = (start_s / 3600 + np.arange(1, count + 1) / 60 + station.longitude / 15) % 24

    def drift(spread: float, minutes: int) -> Floats:
        knots = np.arange(0, count + minutes, minutes)
        return np.interp(np.arange(count), knots, random.normal(0, spread, len(knots)))

    # Coolest at 5 and warmest at 15 by the sun.
    since_dawn = (hour - 5) % 24
    phase = np.where(since_dawn < 10, since_dawn / 10, 1 + (since_dawn - 10) / 14)
    warmth = (1 - np.cos(np.pi * phase)) / 2
    middles = (np.arange(len(days)) + 0.5) * DAY_MINUTES
    tmax_c, tmin_c = (np.interp(np.arange(count), middles, daily[n]) for n in ("tmax_c", "tmin_c"))

    rain_mm = np.zeros(count)
    for at in np.flatnonzero(daily["precip_mm"]):
        length = random.integers(30, 300)
        begins = at * DAY_MINUTES + random.integers(DAY_MINUTES - length)
        rain_mm[begins : begins + length] = daily["precip_mm"][at] * random.dirichlet([1] * length)

    length_h, radiation_mj_m2 = (
        one[day, 0] for one in daylight(days_of_year(days), np.array([station.latitude]))
    )
    length_h = np.maximum(length_h, 1)
    height = np.cos(np.pi * np.minimum(np.abs(hour - 12) / length_h, 0.5))
    clearness = np.where(daily["precip_mm"] > 0, 0.4, 0.68)[day] * np.where(rain_mm > 0, 0.3, 1)
    pressure_hpa = 1013 * np.exp(-(station.elevation_m or 0) / 8400)
    return Minutes(
        start_s,
        {
            "air_temp_c": tmin_c + (tmax_c - tmin_c) * warmth + drift(0.15, 10),
            "rh_pct": np.clip(np.where(rain_mm > 0, 94, 88 - 45 * warmth) + drift(3, 90), 5, 100),
            "pressure_hpa": pressure_hpa + drift(4, 1000),
            "wind_m_s": np.maximum(2 + 2 * warmth + drift(1, 200) + drift(0.5, 2), 0),
            "wind_dir_deg": (290 + drift(70, 500) + drift(12, 3)) % 360,
            "solar_w_m2": radiation_mj_m2
            * 1e6
            / (length_h * 3600)
            * np.pi
            / 2
            * height
            * clearness,
            "precip_mm": rain_mm,
        },
    )

"""Checking what a caller gives. Each fault is a ValueError that names the input."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stubble.core.arrays import Floats
from stubble.research.energy.model.air import dew_point_c
from stubble.research.energy.model.sky import CLOUD_TYPES
from stubble.science.models.air import saturation_kpa

CLOUD = "cloud_"
RANGES = {
    "air_temp_c": (-90, 60),
    "dew_point_c": (-130, 60),
    "rh_pct": (0, 110),
    "pressure_hpa": (400, 1100),
    "wind_m_s": (0, 60),
    "solar_w_m2": (-50, 1500),
    "longwave_w_m2": (20, 700),
    "precip_mm": (0, 400),
    **{CLOUD + name: (0, 1) for name in CLOUD_TYPES},
}
_OF_THE_AIR = ("air_temp_c", "dew_point_c", "rh_pct", "pressure_hpa")
_DRIEST_PCT = 0.1
Weather = Mapping[str, Any] | pd.DataFrame


def within(name: str, given: ArrayLike, low: float, high: float) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} should be numbers") from None
    bad = ~((values >= low) & (values <= high))
    if bad.any():
        at = tuple(int(index) for index in np.argwhere(bad)[0]) if values.ndim else ()
        where = name + (str(list(at)) if at else "")
        if np.isnan(values[at]):
            raise ValueError(f"{where} is missing")
        raise ValueError(f"{where} is {values[at]:g}, outside {low:g} to {high:g}")
    return values


def read_times(weather: Weather) -> tuple[pd.DatetimeIndex, float]:
    """The ends of the steps, and their length in seconds."""
    given = weather["time"] if "time" in weather else getattr(weather, "index", None)
    if given is None or isinstance(given, pd.RangeIndex):
        raise ValueError("time is missing")
    times = pd.DatetimeIndex(given)
    if times.tz is None:
        raise ValueError("time needs a zone, such as UTC, to place the sun")
    steps_s = (times[1:] - times[:-1]).total_seconds().unique()
    if len(steps_s) != 1 or not 60 <= steps_s[0] <= 3600 or 86400 % steps_s[0]:
        raise ValueError(
            "time should have two or more even steps, of a minute to an hour, that divide a day"
        )
    return times, float(steps_s[0])


def read_weather(weather: Weather, steps: int, has_sounding: bool) -> dict[str, Floats]:
    """Each as [step, site], or [step, 1] where all sites share it."""
    for name in map(str, weather.keys()):
        if name.startswith("cloud") and name not in RANGES:
            raise ValueError(f"{name} should be {CLOUD} and one of {', '.join(CLOUD_TYPES)}")
    found = {name: _series(name, weather[name], steps) for name in RANGES if name in weather}
    if has_sounding and (unused := [name for name in _OF_THE_AIR if name in found]):
        raise ValueError(f"{unused[0]} comes from the sounding: give one or the other")
    for name in ("wind_m_s", *(() if has_sounding else ("air_temp_c", "pressure_hpa"))):
        if name not in found:
            raise ValueError(f"{name} is missing")
    cloud = [values for name, values in found.items() if name.startswith(CLOUD)]
    if not cloud and "solar_w_m2" not in found:
        raise ValueError("solar_w_m2 or a cloud amount is missing; cloud_sc=0 is a clear sky")
    count_sites(found)
    within("the sum of the cloud amounts", np.round(sum(cloud), 6), 0, 1)
    if not has_sounding:
        found["dew_point_c"] = _dew_point_c(found)
    if "solar_w_m2" in found:
        found["solar_w_m2"] = np.maximum(found["solar_w_m2"], 0)  # a sensor's offset at night
    return found


def count_sites(by_name: Mapping[str, Floats]) -> int:
    """Of arrays whose last axis is the site."""
    sites: int = max(values.shape[-1] for values in by_name.values())
    for name, values in by_name.items():
        if values.shape[-1] not in (1, sites):
            raise ValueError(f"{name} has {values.shape[-1]} sites, and another input {sites}")
    return sites


def dew_point_from_humidity_c(air_temp_c: Floats, rh_pct: Floats) -> Floats:
    return dew_point_c(saturation_kpa(air_temp_c) * np.clip(rh_pct, _DRIEST_PCT, 100) / 100)


def _series(name: str, given: ArrayLike, steps: int) -> Floats:
    values = within(name, given, *RANGES[name])
    if values.ndim == 0:
        return np.full((steps, 1), values)
    if values.ndim > 2 or len(values) != steps:
        raise ValueError(f"{name} should be one number, [step] or [step, site], with {steps} steps")
    return values.reshape(steps, -1)


def _dew_point_c(found: Mapping[str, Floats]) -> Floats:
    if "dew_point_c" in found:
        # Two sensors may disagree a little in fog.
        within("dew_point_c - air_temp_c", found["dew_point_c"] - found["air_temp_c"], -200, 2)
        return np.minimum(found["dew_point_c"], found["air_temp_c"])
    if "rh_pct" not in found:
        raise ValueError("dew_point_c or rh_pct is missing")
    return dew_point_from_humidity_c(found["air_temp_c"], found["rh_pct"])

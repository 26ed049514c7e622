"""Checks of the energy budget's inputs. Each fault is a ValueError that names the input."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stubble.core.arrays import Floats
from stubble.research.energy.model.air import dew_point_c
from stubble.research.energy.model.errors import InputError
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
_AIR_INPUTS = ("air_temp_c", "dew_point_c", "rh_pct", "pressure_hpa")
_DRIEST_PCT = 0.1
Weather = Mapping[str, Any] | pd.DataFrame


def check_range(name: str, given: ArrayLike, low: float, high: float, field: str = "") -> Floats:
    """Convert an input to floats, and raise ValueError if any is missing or out of range.

    `field` is the input to blame, where `name` describes something computed from it.
    """
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} should be numbers") from None
    bad = ~((values >= low) & (values <= high))
    if bad.any():
        at = tuple(int(index) for index in np.argwhere(bad)[0]) if values.ndim else ()
        where = name + (str(list(at)) if at else "")
        if np.isnan(values[at]):
            raise InputError(f"{where} is missing", field or name)
        raise InputError(f"{where} is {values[at]:g}, outside {low:g} to {high:g}", field or name)
    return values


def read_times(weather: Weather) -> tuple[pd.DatetimeIndex, float]:
    """Read and check the weather's times. Return the steps' ends, and their length in seconds."""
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
    """Read and check the weather's variables, as [step, site], or [step, 1] if sites share one."""
    for name in map(str, weather.keys()):
        if name.startswith("cloud") and name not in RANGES:
            raise InputError(f"{name} should be {CLOUD} and one of {', '.join(CLOUD_TYPES)}", name)
    found = {name: _series(name, weather[name], steps) for name in RANGES if name in weather}
    if has_sounding and (unused := [name for name in _AIR_INPUTS if name in found]):
        raise InputError(f"{unused[0]} comes from the sounding: give one or the other", unused[0])
    for name in ("wind_m_s", *(() if has_sounding else ("air_temp_c", "pressure_hpa"))):
        if name not in found:
            raise ValueError(f"{name} is missing")
    cloud = [values for name, values in found.items() if name.startswith(CLOUD)]
    if not cloud and "solar_w_m2" not in found:
        raise InputError(
            "solar_w_m2 or a cloud amount is missing; cloud_sc=0 is a clear sky", "cloud"
        )
    count_sites(found)
    check_range("the sum of the cloud amounts", np.round(sum(cloud), 6), 0, 1, "cloud")
    if not has_sounding:
        found["dew_point_c"] = _dew_point_c(found)
    if "solar_w_m2" in found:
        found["solar_w_m2"] = np.maximum(found["solar_w_m2"], 0)  # a sensor's offset at night
    return found


def count_sites(by_name: Mapping[str, Floats]) -> int:
    """Count the sites along the arrays' last axis, and raise ValueError if they disagree."""
    sites: int = max(values.shape[-1] for values in by_name.values())
    for name, values in by_name.items():
        if values.shape[-1] not in (1, sites):
            raise ValueError(f"{name} has {values.shape[-1]} sites, and another input {sites}")
    return sites


def dew_point_from_humidity_c(air_temp_c: Floats, rh_pct: Floats) -> Floats:
    """Compute the dew point in °C from air temperature and relative humidity, by FAO-56 eq. 11."""
    return dew_point_c(saturation_kpa(air_temp_c) * np.clip(rh_pct, _DRIEST_PCT, 100) / 100)


def _series(name: str, given: ArrayLike, steps: int) -> Floats:
    values = check_range(name, given, *RANGES[name])
    if values.ndim == 0:
        return np.full((steps, 1), values)
    if values.ndim > 2 or len(values) != steps:
        raise ValueError(f"{name} should be one number, [step] or [step, site], with {steps} steps")
    return values.reshape(steps, -1)


def _dew_point_c(found: Mapping[str, Floats]) -> Floats:
    if "dew_point_c" in found:
        # Two sensors may disagree a little in fog.
        excess_k = found["dew_point_c"] - found["air_temp_c"]
        check_range("dew_point_c - air_temp_c", excess_k, -200, 2, "dew_point_c")
        return np.minimum(found["dew_point_c"], found["air_temp_c"])
    if "rh_pct" not in found:
        raise ValueError("dew_point_c or rh_pct is missing")
    return dew_point_from_humidity_c(found["air_temp_c"], found["rh_pct"])

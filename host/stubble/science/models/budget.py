"""What every soil-water model is given, and what it gives back.

Each day, precipitation + irrigation + correction = ET + runoff + drainage + snow loss + the change
in soil and snow.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.models.air import Air

# The soil that a station's capacity stands for, after Raddatz (1989).
PROFILE_M = 1.2
# Assumed: below this mean in January (July in the south), midwinter precipitation is all snow.
_COLD_WINTER_C = -5

T = TypeVar("T")


@dataclass(frozen=True)
class Weather:
    """Consecutive days. On a day with any NaN, the model stands still; `air` may have gaps."""

    days: Ints
    tmax_c: Floats
    tmin_c: Floats
    precip_mm: Floats
    air: Air | None = None

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.tmax_c + self.tmin_c + self.precip_mm)


@dataclass(frozen=True)
class Sites:
    """Only Penman-Monteith needs `elevation_m`. It takes sea level for None or NaN."""

    latitude_deg: Floats
    capacity_mm: Floats
    cold_winter: Bools
    elevation_m: Floats | None = None


@dataclass(frozen=True)
class Management:
    """As [day, station]. `soil_mm` was measured, and stands as the day's closing state; or NaN."""

    irrigation_mm: Floats
    soil_mm: Floats


@dataclass(frozen=True)
class State:
    """By station. With no `details`, the soil is equally wet at all depths."""

    soil_mm: Floats
    stage: Floats
    snow_mm: Floats | None = None
    details: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Budget:
    """As [day, station]. States are those at the day's end. `details` are each model's own."""

    stage: Floats
    pet_mm: Floats
    et_mm: Floats
    stress_mm: Floats
    runoff_mm: Floats
    drainage_mm: Floats
    snow_loss_mm: Floats
    snow_mm: Floats
    soil_mm: Floats
    irrigation_mm: Floats
    correction_mm: Floats  # what a measurement added
    details: dict[str, Floats] = field(default_factory=dict)

    def last_state(self) -> State:
        details = {name: values[-1] for name, values in self.details.items()}
        return State(self.soil_mm[-1], self.stage[-1], self.snow_mm[-1], details)


def has_cold_winter(latitude_deg: Floats, midwinter_c: Floats) -> Bools:
    """With no midwinter on record, the paper's rule stands if a site is as far from the equator."""
    return np.where(np.isnan(midwinter_c), abs(latitude_deg) >= 45, midwinter_c < _COLD_WINTER_C)


def each_array(holder: T, change: Callable[[Any], Any]) -> T:
    """A copy of any of these, with every array changed but the one of `days`."""
    inside: Any = holder
    if isinstance(inside, np.ndarray):
        inside = change(inside)
    elif isinstance(inside, dict):
        inside = {name: each_array(one, change) for name, one in inside.items()}
    elif is_dataclass(inside) and not isinstance(inside, type):
        names = (one.name for one in fields(inside) if one.name != "days")
        inside = replace(inside, **each_array({one: getattr(inside, one) for one in names}, change))
    changed: T = inside
    return changed


def of_stations(holder: T, columns: Ints) -> T:
    return each_array(holder, lambda values: values.take(columns, axis=-1))

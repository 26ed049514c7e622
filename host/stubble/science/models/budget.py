"""The inputs and results that all soil-water models share.

Each day, precipitation + irrigation + correction = ET + runoff + drainage + snow loss + the change
in soil and snow.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.models.air import Air

# The depth of soil that a station's capacity refers to, after Raddatz (1989).
PROFILE_M = 1.2
# Assumed: below this mean in January (July in the south), midwinter precipitation is all snow.
_COLD_WINTER_C = -5

T = TypeVar("T")


@dataclass(frozen=True)
class Weather:
    """The weather of consecutive days, as [day, station].

    The model skips a day on which temperature or precipitation is NaN. `air` may have gaps.
    """

    days: Ints
    tmax_c: Floats
    tmin_c: Floats
    precip_mm: Floats
    air: Air | None = None

    @property
    def known(self) -> Bools:
        """Whether both temperatures and the precipitation are present, as [day, station]."""
        return ~np.isnan(self.tmax_c + self.tmin_c + self.precip_mm)


@dataclass(frozen=True)
class Sites:
    """Each station's latitude, available water capacity, kind of winter and elevation.

    Only Penman-Monteith needs `elevation_m`. It assumes sea level for None or NaN.
    """

    latitude_deg: Floats
    capacity_mm: Floats
    cold_winter: Bools
    elevation_m: Floats | None = None


@dataclass(frozen=True)
class Management:
    """Irrigation and measured soil water, as [day, station].

    Where `soil_mm` is not NaN, it replaces the model's soil water at the end of that day.
    """

    irrigation_mm: Floats
    soil_mm: Floats


@dataclass(frozen=True)
class State:
    """The soil water, crop stage and snow from which a run starts, by station.

    With no `details`, the soil is equally wet at all depths.
    """

    soil_mm: Floats
    stage: Floats
    snow_mm: Floats | None = None
    details: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Budget:
    """A soil-water model's daily fluxes and states, as [day, station].

    States are those at the end of the day. `details` differ from model to model.
    """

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
        """Give the state at the end of the last day, from which another run can continue."""
        details = {name: values[-1] for name, values in self.details.items()}
        return State(self.soil_mm[-1], self.stage[-1], self.snow_mm[-1], details)


def has_cold_winter(latitude_deg: Floats, midwinter_c: Floats) -> Bools:
    """Tell whether a site is so cold in midwinter that all its precipitation then is snow.

    With no midwinter temperature, that is assumed at 45° or more from the equator, like the sites
    of Raddatz (1989).
    """
    return np.where(np.isnan(midwinter_c), abs(latitude_deg) >= 45, midwinter_c < _COLD_WINTER_C)


def each_array(container: T, change: Callable[[Any], Any]) -> T:
    """Copy nested dataclasses and dicts, applying a function to every array except `days`."""
    inside: Any = container
    if isinstance(inside, np.ndarray):
        inside = change(inside)
    elif isinstance(inside, dict):
        inside = {name: each_array(one, change) for name, one in inside.items()}
    elif is_dataclass(inside) and not isinstance(inside, type):
        names = (one.name for one in fields(inside) if one.name != "days")
        inside = replace(inside, **each_array({one: getattr(inside, one) for one in names}, change))
    changed: T = inside
    return changed


def of_stations(container: T, columns: Ints) -> T:
    """Copy a model's inputs or results, keeping only the given stations' columns."""
    return each_array(container, lambda values: values.take(columns, axis=-1))

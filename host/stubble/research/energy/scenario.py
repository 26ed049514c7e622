"""The energy budget of a scenario file."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from stubble.core.schema import Section
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble.core.toml import fault_at, read_toml
from stubble.research.energy.model import Cover, Sounding, energy_budget
from stubble.research.energy.model.budget import check_covers
from stubble.research.energy.model.errors import InputError
from stubble.research.energy.model.inputs import CLOUD
from stubble.research.energy.run import MAX_COVERS, MAX_DAYS, EnergyRun, hour_ends

SCENARIO_FORMAT = 1
EXAMPLE = Path(__file__).with_name("example.toml")
_MAX_SOUNDING_DAYS = 92
_Hourly = Annotated[
    tuple[float, ...], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]


class _Weather(Section):
    wind_m_s: _Hourly
    cloud: dict[str, _Hourly] = Field(default_factory=dict)
    precip_mm: _Hourly | None = None
    solar_w_m2: _Hourly | None = None
    longwave_w_m2: _Hourly | None = None
    air_temp_c: _Hourly | None = None
    dew_point_c: _Hourly | None = None
    rh_pct: _Hourly | None = None
    pressure_hpa: _Hourly | None = None


class _Scenario(Section):
    name: str = Field("", max_length=100)
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    utc_offset_h: float = Field(ge=-12, le=14)
    date: datetime.date
    start_hour: int = Field(0, ge=0, le=23)
    days: int = Field(1, ge=1, le=MAX_DAYS)
    deep_soil_c: float | None = Field(None, ge=-60, le=50)
    soil_stores_heat: bool = True
    shared_air: bool = False
    weather: _Weather
    sounding: Sounding | None = None
    cover: tuple[Cover, ...] = Field(min_length=1, max_length=MAX_COVERS)


def scenario_covers(path: Path) -> tuple[Cover, ...]:
    """Read the land covers of an energy-budget scenario file."""
    return _read(path).cover


def scenario_run(path: Path) -> EnergyRun:
    """Read a scenario file, and run the energy budget on it."""
    scenario = _read(path)
    start = pd.Timestamp(scenario.date) + pd.Timedelta(hours=scenario.start_hour)
    times = hour_ends(start, scenario.days, scenario.utc_offset_h)
    options = {"latitude", "longitude", "deep_soil_c", "soil_stores_heat", "shared_air"}
    try:
        budget = energy_budget(
            {"time": times, **_hours(scenario.weather, len(times))},
            scenario.cover,
            sounding=scenario.sounding,
            **scenario.model_dump(include=options),
        )
    except ValueError as error:
        field = error.field if isinstance(error, InputError) else ""
        # The model's cloud_cu is cloud.cu in a scenario file.
        place = ("weather", "cloud" if field.startswith(CLOUD) else field)
        raise fault_at(path, place, str(error).replace(CLOUD, "cloud.")) from None
    warnings = ["SIMULATED: a scenario, not a station's weather.", *budget.notes]
    return EnergyRun(scenario.name or path.stem, scenario.date, budget, warnings, simulated=True)


def _read(path: Path) -> _Scenario:
    scenario = read_toml(path, _Scenario, SCENARIO_FORMAT)
    if not FIRST_YEAR <= scenario.date.year <= LAST_YEAR:
        raise fault_at(path, ["date"], f"date is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    if scenario.sounding and scenario.days > _MAX_SOUNDING_DAYS:
        raise fault_at(path, ["days"], f"with a sounding, days is at most {_MAX_SOUNDING_DAYS}")
    if abs((scenario.longitude / 15 - scenario.utc_offset_h + 12) % 24 - 12) > 4:
        cause = "longitude and utc_offset_h are over 4 hours apart; both are negative in the west"
        raise fault_at(path, ["longitude"], cause)
    try:
        check_covers(scenario.cover)
    except ValueError as error:
        raise fault_at(path, ["cover"], str(error)) from None
    return scenario


def _hours(weather: _Weather, hours: int) -> dict[str, Any]:
    given = weather.model_dump(exclude_none=True, exclude={"cloud"})
    given |= {CLOUD + name.lower(): amounts for name, amounts in weather.cloud.items()}
    for name, values in given.items():
        if len(values) not in (1, 24, hours):
            raise InputError(f"{name} has {len(values)} numbers: give 1, 24 or one an hour", name)
    return {name: one[0] if len(one) == 1 else np.resize(one, hours) for name, one in given.items()}

"""`stubble irrigation`: when each field will have dried to a chosen level."""

from dataclasses import replace
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.notices import Notice
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.future_weather import normal_weather
from stubble.products.modelling.run import ModelRun, carry_on
from stubble.products.modelling.season import Season
from stubble.products.options import CropName, Option, OtherModel
from stubble.products.report import Report
from stubble.science.models.budget import Weather

HORIZON_DAYS = 90
_RECENT_DAYS = 14


class Row(NamedTuple):
    """One station's field, and when it will have dried to the level."""

    district: str
    station: str
    name: str
    soil_mm: float
    soil_pct: float
    refill_mm: float
    last_irrigated: date | None
    level_pct: float
    reached_if_dry: date | None
    reached_if_normal: date | None
    status: str
    estimated_days: int


def irrigation(
    models: ModelInputs,
    *,
    crop: CropName,
    when: Annotated[date, Option("--date", "DATE", "The last day known.")],
    level_pct: Annotated[float, Option("--level", "PCT", "Per cent of capacity.")] = 50,
    model: OtherModel = None,
) -> Report:
    """Give the date on which each field will have dried to a level."""
    if not 0 <= level_pct <= 100:
        raise StubbleError(f"--level is {level_pct:g}, and should be 0 to 100 per cent of capacity")
    season = Season(models.using(model), crop, when)
    run = season.run
    today = int(run.weather.days[-1])
    days = today + 1 + np.arange(HORIZON_DAYS)
    normal, _ = normal_weather(season.normals, days)
    no_normals = np.isnan(normal.tmax_c + normal.tmin_c).any(axis=0)
    dry = replace(
        normal,
        tmax_c=np.where(no_normals, _recent(run.weather.tmax_c), normal.tmax_c),
        tmin_c=np.where(no_normals, _recent(run.weather.tmin_c), normal.tmin_c),
        precip_mm=np.zeros(normal.precip_mm.shape),
    )
    known = run.weather.known[-1] | run.measured[-1]
    soil_mm = np.where(known, run.budget.soil_mm[-1], np.nan)
    level_mm = run.sites.capacity_mm * level_pct / 100
    if_dry, if_normal = (_reached(run, one, soil_mm, level_mm) for one in (dry, normal))
    irrigated = run.budget.irrigation_mm > 0
    season.notice("recent-warmth", np.asarray(no_normals & known), days=_RECENT_DAYS)
    season.notice("no-air-ahead", run.config.uses_air)
    own = {
        "refill_mm": np.maximum(run.sites.capacity_mm - soil_mm, 0).round(1),
        "last_irrigated": _first_dates(irrigated[::-1], run.weather.days[::-1]),
        "level_pct": level_pct,
        "reached_if_dry": if_dry,
        "reached_if_normal": if_normal,
        "status": np.select(
            [~known, soil_mm <= level_mm, np.array([one is not None for one in if_dry])],
            ["missing weather", "reached", "expected"],
            f"not in {HORIZON_DAYS} days",
        ).tolist(),
    }
    report = season.report("irrigation", Row._fields, own)
    return Report(report.public_rows(), [Notice("modelled", models=report.models), *report.notices])


def _recent(values: Floats) -> Floats:
    return pd.DataFrame(values[-_RECENT_DAYS:]).mean().to_numpy()


def _reached(
    run: ModelRun, weather: Weather, soil_mm: Floats, level_mm: Floats
) -> list[date | None]:
    """The first day, from the run's last, that ends at or below the level."""
    since = run.days_since_sowing[-1] + 1 + np.arange(len(weather.days))[:, None]
    ahead_mm = carry_on(run, weather, since, np.arange(len(soil_mm))).soil_mm
    ahead_mm = np.where(np.logical_and.accumulate(weather.known), ahead_mm, np.nan)
    below = (np.vstack([soil_mm, ahead_mm]) <= level_mm) & ~np.isnan(soil_mm)
    return _first_dates(below, run.weather.days[-1] + np.arange(len(below)))


def _first_dates(found: Bools, days: Ints) -> list[date | None]:
    """By station, from [day, station]."""
    return [date_of(days[one.argmax()]) if one.any() else None for one in found.T]

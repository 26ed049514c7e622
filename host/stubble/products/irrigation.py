"""`stubble irrigation`: when each field will have dried to a chosen level."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of
from stubble.network.folder import Network
from stubble.products.modelling.future_weather import normal_weather
from stubble.products.modelling.input_notices import AIR_AHEAD_NOTE
from stubble.products.modelling.run import ModelRun, carry_on
from stubble.products.modelling.season import Season
from stubble.science.models.budget import Weather

HORIZON_DAYS = 90
_RECENT_DAYS = 14
_COLUMNS = (
    *("district", "station", "name", "soil_mm", "soil_pct", "refill_mm", "last_irrigated"),
    *("level_pct", "reached_if_dry", "reached_if_normal", "status", "estimated_days"),
)


def irrigation(
    network: Network, crop_name: str, when: date, level_pct: float
) -> tuple[pd.DataFrame, list[str]]:
    season = Season(network, crop_name, when)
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
    season.note(
        f"With no normals, the days ahead are as warm as the last {_RECENT_DAYS} at {{}}, and "
        "there is no date under normal rain.",
        np.asarray(no_normals & known),
    )
    season.note(AIR_AHEAD_NOTE, run.choice.uses_air)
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
    product = season.product("outlook", _COLUMNS, own)
    notes = [f"Soil water and dates are estimates of the {product.model} model.", *product.notes]
    return product.table[list(_COLUMNS)], notes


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

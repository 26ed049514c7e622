"""VSMB and PAM2nd beside the generic model, each over all stations at once."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stubble.api.models import load_crop
from stubble.core.days import days_of_year
from stubble.science.models.budget import Sites, State, Weather
from stubble.science.models.names import Model
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate
from stubble_sim.bench.figure import Figure

_SOWING_DAY_OF_YEAR = 135


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time VSMB and PAM2nd beside the generic soil-water model."""
    years, repeats = (2, 1) if quick else (10, 3)
    for stations in (50,) if quick else (25, 500):
        seconds = _least_seconds(years, stations, repeats)
        for model in (Model.VSMB, Model.PAM2):
            yield Figure(
                f"{model.label}: wheat, {stations} stations, {years} years of simulated weather",
                seconds[model],
                "s",
                seconds[Model.GENERIC],
                "the generic model",
            )


def _least_seconds(years: int, stations: int, repeats: int) -> dict[Model, float]:
    crop = load_crop("wheat")
    random = np.random.default_rng(0)
    days = np.arange(365 * years)
    shape, day_of_year = (len(days), stations), days_of_year(days)[:, None]
    mean_c = 3 + 18 * np.cos(2 * np.pi * (day_of_year - 203) / 365) + random.normal(0, 4, shape)
    precip_mm = random.exponential(5, shape) * (random.random(shape) < 0.27)
    weather = Weather(days, mean_c + 6, mean_c - 6, precip_mm)
    capacity_mm = np.linspace(100, 250, stations)
    sites = Sites(np.linspace(49, 55, stations), capacity_mm, np.ones(stations, bool))
    since = day_of_year - _SOWING_DAY_OF_YEAR + random.integers(-10, 10, stations)
    start = State(capacity_mm / 2, np.zeros(stations))

    seconds = dict.fromkeys(Model, float("inf"))
    for model in [*Model] * repeats:
        config, began = (
            ModelConfig(np.full(stations, model.value), Parameters()),
            time.process_time(),
        )
        simulate(config, crop, sites, weather, since, start)
        seconds[model] = min(seconds[model], time.process_time() - began)
    return seconds

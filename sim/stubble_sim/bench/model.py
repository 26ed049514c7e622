"""The generic model beside pyfao56's daily balance, per station-day."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.api.models import load_crop
from stubble.core.days import days_of_year
from stubble.science.models.budget import Sites, State, Weather
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate
from stubble_sim.bench import network, products
from stubble_sim.bench.figure import Figure
from stubble_sim.servers import NotInstalled
from stubble_sim.weather import generate_days

_SOWING_DAY_OF_YEAR, _SEASON_DAYS = 135, 120


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Measure the generic model's station-days a second beside pyfao56's, or raise NotInstalled."""
    if find_spec("pyfao56") is None:
        raise NotInstalled("pyfao56 is not installed")
    count, years = products.size(quick)
    for stations in (count, 10 * count):
        ours, theirs = _generic(stations, years), _pyfao56()
        rounds = [(_rate(ours), _rate(theirs)) for _ in range(1 if quick else 3)]
        rate, baseline = map(max, zip(*rounds, strict=True))
        yield Figure(
            f"The generic model ({stations:,} stations, {years} years)",
            *(rate, "station-days/s", baseline, f"pyfao56, a season of {_SEASON_DAYS} days"),
            _peak_mb(ours),
        )


def _generic(count: int, years: int) -> Callable[[], int]:
    """Make a function that runs the generic model, and returns its number of station-days."""
    members, days, crop = network.stations(count), network.days_of(years), load_crop("wheat")
    made = generate_days(members, days, 1)
    weather = Weather(days, made["tmax_c"], made["tmin_c"], made["precip_mm"])
    latitude_deg, capacity_mm = np.array([(one.latitude, one.awc_mm) for one in members]).T
    sites = Sites(latitude_deg, capacity_mm, np.ones(count, bool))
    sowing = _SOWING_DAY_OF_YEAR + np.random.default_rng(0).integers(-10, 10, count)
    since = days_of_year(days)[:, None] - sowing
    start = State(capacity_mm / 2, np.zeros(count))
    config = ModelConfig(np.full(count, "generic"), Parameters())
    return lambda: simulate(config, crop, sites, weather, since, start).soil_mm.size


def _pyfao56() -> Callable[[], int]:
    """Make a function that runs pyfao56 on its default crop and soil, and returns its days.

    It is given reference ET, which spares it some work.
    """
    import pyfao56

    days = network.days_of(2)
    days = days[np.argmax(days_of_year(days) == _SOWING_DAY_OF_YEAR) :][:_SEASON_DAYS]
    keys = pd.DatetimeIndex(days.astype("M8[D]")).strftime("%Y-%j")
    rain_mm = generate_days(network.stations(1), days, 1)["precip_mm"][:, 0]
    weather = pyfao56.Weather()
    weather.wndht = 2.0
    weather.wdata = pd.DataFrame({"Rain": rain_mm, "ETref": 4.5, "Wndsp": 3.0, "RHmin": 40.0}, keys)
    model = pyfao56.Model(keys[0], keys[-1], pyfao56.Parameters(), weather)

    def run() -> int:
        model.run()
        return len(model.odata)

    return run


def _rate(run: Callable[[], int]) -> float:
    began_s = time.perf_counter()
    return run() / (time.perf_counter() - began_s)


def _peak_mb(run: Callable[[], int]) -> float:
    """Measure the memory that one more run allocates, its results included."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()

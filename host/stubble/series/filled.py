"""The whole network's daily weather as arrays, checked and filled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.memory import release_freed
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.science.climate.filling import Filled, FillInputs, Origin, fill
from stubble.science.climate.normals import MonthlyMeans
from stubble.science.quality.daily import DayChecks
from stubble.series.cache import Arrays, Cached
from stubble.series.daily import ESTIMATED, OTHERS, WEATHER
from stubble.series.imported_normals import imported_normals
from stubble.series.observations import CORRECTED, LATE_DAYS, DailyObservations, read_record

_WORTH_CACHING = 100_000  # station-days


@dataclass(frozen=True)
class FilledWeather:
    """Arrays are [day, station], from the first report to `LATE_DAYS` after the last."""

    stations: list[Station]
    days: Ints
    weather: Filled
    seen_mm: Floats
    simulated: Bools  # or estimated on a day when any station is

    @property
    def first_day(self) -> int:
        return int(self.days[0])

    @property
    def last_reported_day(self) -> int:
        return int(self.days[-1]) - LATE_DAYS


def load_history(network: Network) -> FilledWeather | None:
    """None if no station has a day. Always the whole record, so that every command fills alike."""
    cached = Cached(network, "history")
    if arrays := cached.read():
        return _unpacked(list(network.stations), arrays)
    record = read_record(network)
    if record is None:
        return None
    release_freed()
    checks = record.check(network, network.settings.fill_radius_km)
    checks.found.clear()  # for the memory
    history = filled_history(network, record, checks)
    if history.simulated.size >= _WORTH_CACHING:
        cached.write(_packed(history))
    return history


def filled_history(network: Network, record: DailyObservations, checks: DayChecks) -> FilledWeather:
    """Fills the record's own arrays."""
    # Rain that was taken out or corrected is no floor for an estimate.
    for cells in (
        *(one[0] for one in checks.taken["precip_mm"]),
        record.cells(f"precip_mm{CORRECTED}"),
    ):
        record.seen_mm[cells] = np.nan
    weather = fill(
        record.days,
        {name: record.values[name] for name in WEATHER},
        record.seen_mm,
        record.distance_km(),
        network.settings.fill_radius_km,
        FillInputs(
            checks.differences, imported_normals(network), record.totals(), record.reanalysis
        ),
    )
    simulated = record.simulated | weather.estimated & record.simulated.any(axis=1, keepdims=True)
    for name, origins in weather.origins.items():
        for mark, origin in ((CORRECTED, Origin.CORRECTED), (ESTIMATED, Origin.ARCHIVE)):
            cells = record.cells(name + mark)
            origins[cells] = np.where(origins[cells] == Origin.MEASURED, origin, origins[cells])
    return FilledWeather(record.stations, record.days, weather, record.seen_mm, simulated)


def other_days(network: Network, history: FilledWeather, names: Sequence[str]) -> dict[str, Floats]:
    """Any of `OTHERS`, such as humidity, on the history's days: checked, but not filled."""
    # All are read, since they are checked against each other. None is checked by neighbours.
    record = read_record(network, (*WEATHER, *OTHERS), history.days)
    assert record is not None
    record.check(network, radius_km=0)
    nothing = np.full(history.simulated.shape, np.nan)
    return {
        name: record.values[name] if name in record.values else nothing.copy() for name in names
    }


def _packed(history: FilledWeather) -> Arrays:
    weather = history.weather
    arrays: Arrays = {name: getattr(history, name) for name in ("days", "seen_mm", "simulated")}
    for name in WEATHER:
        arrays |= {name: weather.values[name], f"{name} origins": weather.origins[name]}
        arrays |= {
            "years": weather.monthly[name].years,
            f"{name} monthly": weather.monthly[name].values,
        }
    return arrays


def _unpacked(stations: list[Station], arrays: Arrays) -> FilledWeather:
    weather = Filled(
        {name: arrays[name] for name in WEATHER},
        {name: arrays[f"{name} origins"] for name in WEATHER},
        {name: MonthlyMeans(arrays["years"], arrays[f"{name} monthly"]) for name in WEATHER},
    )
    return FilledWeather(stations, arrays["days"], weather, arrays["seen_mm"], arrays["simulated"])

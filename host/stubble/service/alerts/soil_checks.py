"""Test each day for dry soil, and for a logger's water budget that differs from the host's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.days import date_of
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.alerts import Alert, Topic
from stubble.products.inputs import Inputs
from stubble.products.modelling.config import logger_config
from stubble.products.modelling.run import ModelRun, run_model
from stubble.science.climate.filling import Origin
from stubble.series.daily import days_of, logged_days
from stubble.series.filled import FilledWeather
from stubble.series.reader import RawReader
from stubble.service.alerts import conditions
from stubble.service.alerts.ledger import Finding
from stubble_protocol.days import DAY_S, day_end_s
from stubble_protocol.tables import BUDGET

# Assumed: an observer may enter a weekend's readings on Monday. Older days raise no alert.
_RECENT_DAYS = 4


def soil_findings(network: Network, last_day: int, open_alerts: list[Alert]) -> Iterator[Finding]:
    """Test for dry soil and drift at each station that measured weather in the last few days.

    `open_alerts` are needed to end those about a crop that is no longer watched.
    """
    settings = network.settings.alerts
    if not {"soil", "drift"} & set(settings.kinds):
        return
    own = {one.id: StationFolder(network, one).settings().crop.lower() for one in network.stations}
    named = [network.data_files.crop(one).name for one in settings.soil_crops]
    crops = {"soil": {key: named or [crop] for key, crop in own.items()}}
    crops["drift"] = {key: [crop] for key, crop in own.items()}
    for one in open_alerts:
        station = network.stations.find(one.station)
        if station and one.kind in crops and one.subject not in crops[one.kind][station.id]:
            end_s = _end_s(network, station, last_day)
            yield Finding(one.topic, False, end_s, "That crop is no longer watched.")

    inputs = Inputs(lambda: network)
    first_day = last_day - _RECENT_DAYS + 1
    if not (spans := inputs.read_path.timeline.spans(first_day, last_day)):
        return
    filled = inputs.read_path.filled(first_day, last_day := spans[-1][1])
    budgets = _own_budgets(network, first_day, last_day) if "drift" in settings.kinds else {}
    wanted = defaultdict(list)
    for column, day in _last_measured(filled).items():
        station = filled.stations[column]
        for kind in crops:
            if settings.watches(station.id, kind) and (kind == "soil" or station.id in budgets):
                for crop in crops[kind][station.id]:
                    wanted[kind, crop].append((column, day))
    for (kind, crop), places in wanted.items():
        config = logger_config(network.stations) if kind == "drift" else None
        run = run_model(inputs.models, network.data_files.crop(crop), first_day, last_day, config)
        unsure = run.unknown_in_past_year(run.row_of(last_day))
        for column, day in places:
            if kind == "soil":
                finding = _dry_soil(network, run, column, day, unsure[column])
            else:
                finding = _drift(network, run, column, budgets[run.stations[column].id])
            yield replace(finding, simulated=bool(run.simulated[run.row_of(day), column]))


def _last_measured(filled: FilledWeather) -> dict[int, int]:
    """Find each station's last day with a measured value, by its column."""
    measured = np.any([one == Origin.MEASURED for one in filled.origins.values()], axis=0)
    reporting = np.flatnonzero(measured.any(axis=0))
    return {int(at): int(filled.days[measured[:, at]][-1]) for at in reporting}


def _own_budgets(network: Network, first_day: int, last_day: int) -> dict[str, dict[int, float]]:
    """Read the soil water of the loggers' own budgets, by station and day."""
    reader = RawReader(network.store, (first_day - 2) * DAY_S, (last_day + 3) * DAY_S)
    budgets: dict[str, dict[int, float]] = {}
    for station in network.stations:
        rows = logged_days(reader, BUDGET.table, station.id).reindex(columns=["time_s", "soil_mm"])
        days = days_of(rows["time_s"], network.settings.day_shift_s(station))
        if (inside := days.between(first_day, last_day)).any():
            budgets[station.id] = dict(zip(days[inside], rows["soil_mm"][inside], strict=True))
    return budgets


def _dry_soil(network: Network, run: ModelRun, column: int, day: int, unsure: bool) -> Finding:
    station, at = run.stations[column], (run.row_of(day), column)
    below_pct = network.settings.alerts.soil_below_pct
    soil_mm = run.budget.soil_mm[at] if run.weather.known[at] else np.nan
    soil_pct = float(100 * soil_mm / run.sites.capacity_mm[column])
    message = (
        f"Modelled soil water under {run.crop.name} is {soil_pct:.0f} % of capacity "
        f"({soil_mm:.0f} mm) on {date_of(day)}; the set level is {below_pct:g} %."
    )
    message += " That day's weather is estimated." * bool(run.estimated[at])
    message += " It is uncertain: some of the past year's weather is not known." * bool(unsure)
    holds = conditions.dry_soil(soil_pct, below_pct)
    topic = Topic(station.id, "soil", run.crop.name)
    return Finding(topic, holds, _end_s(network, station, day), message, round(soil_pct, 1))


def _drift(network: Network, run: ModelRun, column: int, own_mm: dict[int, float]) -> Finding:
    station, day = run.stations[column], max(own_mm)
    rows = slice(run.row_of(day) - 1, run.row_of(day) + 1)
    # A station knows nothing of snow, so on a day that begins or ends with some it must differ.
    snow_mm = run.budget.snow_mm[rows.start - 1 : rows.stop, column]
    comparable = run.weather.known[rows, column] & (snow_mm[:-1] + snow_mm[1:] == 0)
    host_mm: Floats = np.where(comparable, run.budget.soil_mm[rows, column], np.nan)
    differences_mm = np.array([own_mm.get(one, np.nan) for one in (day - 1, day)]) - host_mm
    holds = conditions.drift(differences_mm, network.settings.alerts.drift_mm)
    message = (
        f"On {date_of(day)} the station's budget has {own_mm[day]:.1f} mm of soil water under "
        f"{run.crop.name}, and the host's generic one {host_mm[-1]:.1f} mm."
    )
    topic, value = Topic(station.id, "drift", run.crop.name), round(float(differences_mm[-1]), 1)
    return Finding(topic, holds, _end_s(network, station, day), message, value)


def _end_s(network: Network, station: Station, day: int) -> int:
    return day_end_s(day, network.settings.day_shift_s(station))

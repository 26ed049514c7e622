"""The simulated network that the benchmark works on."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import day_number
from stubble.network.folder import STATIONS_FILE, create_network
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.store import catalog
from stubble.store.base import Points
from stubble_protocol.days import DAY_S
from stubble_protocol.record import SIMULATED
from stubble_protocol.tables import FIVE_MINUTE_TABLE, FIVE_MINUTES_S
from stubble_sim.fleet import LAYOUT
from stubble_sim.weather import generate_days, generate_minutes

LAST_DAY = date(2021, 6, 20)
UTC_OFFSET_H = -6
_MISSING_SHARE = 0.01
_OUTAGE_DAYS, _DAYS_BETWEEN_OUTAGES = 30, 1500
_WILD_SHARE, _WILD_C = 0.0002, 25


def stations(count: int) -> list[Station]:
    """Make a number of stations, scattered over the same area of the southern Prairies."""
    places = np.random.default_rng(0).uniform((49, -114, 100), (54, -97, 250), (count, 3))
    return [
        Station(f"s{at}", f"s{at}", north, east, 500, UTC_OFFSET_H, "", str(at % 20), awc, {})
        for at, (north, east, awc) in enumerate(places.round(2).tolist())
    ]


def days_of(years: int) -> Ints:
    """List the day numbers of so many years, ending on `LAST_DAY`."""
    last = day_number(LAST_DAY)
    return np.arange(last + 1 - round(years * 365.25), last + 1)


def create(folder: Path, members: list[Station], store_address: str | None = None) -> Path:
    """Make a network folder with these stations and no weather, and return its path."""
    create_network(folder, Settings(store=store_address) if store_address else Settings())
    (folder / STATIONS_FILE).write_text(Stations(members).text())
    return folder


def daily_tables(members: list[Station], days: Ints) -> Iterator[pd.DataFrame]:
    """Generate each station's daily weather, with gaps and faults, in Stubble's CSV columns."""
    weather, dates = _as_recorded(generate_days(members, days, 1)), days.astype("M8[D]").astype(str)
    for at, one in enumerate(members):
        columns = {name: values[:, at] for name, values in weather.items()}
        yield pd.DataFrame({"station": one.id, "date": dates, **columns})


def log_source(station: Station) -> str:
    """Give the source name under which a simulated station's log is stored."""
    return catalog.log_source(station.id.encode())


def logs(members: list[Station], days: Ints) -> Iterator[Points]:
    """Generate each station's five-minute records, as the ingest would store them."""
    weather = generate_days(members, days, 1)
    for at, one in enumerate(members):
        yield log(one, days, {name: values[:, at] for name, values in weather.items()})


def log(station: Station, days: Ints, daily: dict[str, Floats]) -> Points:
    """Generate the records of the default program, from a station's daily weather."""
    minutes = generate_minutes(station, days, daily, UTC_OFFSET_H * 3600, 1)
    scans = {name: values.reshape(-1, 5) for name, values in minutes.values.items()}
    sequence = np.arange(minutes.count // 5)
    values = {name: one.mean(axis=1) for name, one in scans.items()} | {
        "air_temp_max_c": scans["air_temp_c"].max(axis=1),
        "air_temp_min_c": scans["air_temp_c"].min(axis=1),
        "wind_vector_m_s": 0.98 * scans["wind_m_s"].mean(axis=1),
        "wind_dir_deg": scans["wind_dir_deg"][:, 2],
        "wind_gust_m_s": scans["wind_m_s"].max(axis=1),
        "precip_mm": scans["precip_mm"].sum(axis=1),
        "battery_v": 4 + 0.1 * np.sin(2 * np.pi * sequence * FIVE_MINUTES_S / DAY_S),
        "samples": np.full(len(sequence), 5.0),
    }
    fields = {name: values[name].round(places) for name, _, places in LAYOUT.columns}
    for name, value in (("flags", SIMULATED), ("boot", 0), ("interval_s", FIVE_MINUTES_S)):
        fields[name] = np.full(len(sequence), float(value))
    time_s = minutes.start_s + (sequence + 1) * FIVE_MINUTES_S
    table = catalog.logged_table(FIVE_MINUTE_TABLE)
    return Points(table, station.id, log_source(station), time_s, sequence, fields)


def _as_recorded(weather: dict[str, Floats]) -> dict[str, Floats]:
    """Add gaps and wild values to generated weather, for the checks and the filling to work on."""
    random = np.random.default_rng(2)
    shape = weather["tmax_c"].shape
    silent = random.random(shape) < 1 / _DAYS_BETWEEN_OUTAGES
    for row, station in np.argwhere(silent):
        silent[row : row + _OUTAGE_DAYS, station] = True
    wild = random.random(shape) < _WILD_SHARE
    weather["tmax_c"][wild] = (weather["tmax_c"][wild] + _WILD_C).round(1)
    for values in weather.values():
        values[silent | (random.random(shape) < _MISSING_SHARE)] = np.nan
    return weather

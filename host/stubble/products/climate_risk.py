"""`stubble risk`: the odds that the years of the record give."""

import copy
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.network.folder import Network
from stubble.network.plantings import Planting, Plantings
from stubble.network.stations import Station
from stubble.products.modelling.run import require_history, run_model
from stubble.products.notes import SIMULATED_NOTE, listed
from stubble.products.risk.years import WEATHER_COLUMNS, crop_years, weather_years, year_start
from stubble.science.climate.seasons import percentiles

MIN_YEARS = 10
PERCENTILES = (10, 25, 50, 75, 90)
DATES = ("last_spring_frost", "first_autumn_frost", "maturity")
_MEASURES = [*WEATHER_COLUMNS, "maturity", "stress_mm"]
_COMMON_YEAR = 2002


@dataclass(frozen=True)
class Assessment:
    """`years` has a table for each station, in which dates are rows of the growing year."""

    years: list[tuple[Station, pd.DataFrame]]
    crop_name: str
    notes: list[str]


def assess(
    network: Network, station_id: str | None, crop_name: str, sown: date | None, frost_c: float
) -> Assessment:
    """`sown` gives the day of every year's sowing; else each year has its own, or the usual."""
    crop, stations = network.data_files.crop(crop_name), network.stations.choose(station_id)
    history = require_history(network, None, None)
    if sown:
        network = copy.copy(network)
        network.plantings = Plantings([Planting(one.id, crop.name, sown, {}) for one in stations])
    run = run_model(network, history, crop, history.first_day, history.last_reported_day)
    columns = [history.stations.index(one) for one in stations]
    years = [
        (
            station,
            weather_years(history, at, frost_c)
            .join(crop_years(history, run, at))
            .dropna(how="all"),
        )
        for station, at in zip(stations, columns, strict=True)
    ]
    when = f"on {sown.day} {sown:%B}" if sown else "as recorded, or on its usual day"
    notes = [SIMULATED_NOTE] if history.simulated[:, columns].any() else []
    notes.append(f"A frost is {frost_c:g} °C or colder. The crop is {crop.name}, sown {when}.")
    return Assessment(years, crop.name, notes)


def odds_table(assessment: Assessment, stress_mm: float) -> tuple[pd.DataFrame, list[str]]:
    """A row a station and percentile. The last two columns are chances, the same in each row."""
    parts, short = [], []
    for station, years in assessment.years:
        enough = years.count() >= MIN_YEARS
        short += [station.name] * (not enough.all())
        if not enough.any():
            continue
        years = years.where(np.broadcast_to(enough, years.shape))
        values = percentiles(_on_common_year(years, station)[_MEASURES].to_numpy(), PERCENTILES)
        part = _readable(pd.DataFrame(values, [_COMMON_YEAR] * len(values), _MEASURES), station, 5)
        part.insert(1, "years", len(years))
        part.insert(2, "percentile", PERCENTILES)
        part["ripe_before_frost_pct"] = np.round(100 * years["ripe_before_frost"].mean())
        part["under_stress_pct"] = np.round(100 * (years["stress_mm"].dropna() < -stress_mm).mean())
        parts.append(part.astype(dict.fromkeys(part.columns[-2:], "Int64")))
    if not parts:
        most = max(years.count().max() for _, years in assessment.years)
        raise StubbleError(
            f"the record is too short or too gappy: odds need {MIN_YEARS} sound years, "
            f"and it has {most}; --by-year lists them"
        )
    notes = [*assessment.notes, f"Under stress is over {stress_mm:g} mm short in the season."]
    if short:
        where = listed(short, len(assessment.years))
        notes.append(f"Odds need {MIN_YEARS} sound years, so some or all are lacking at {where}.")
    return pd.concat(parts), notes


def years_table(assessment: Assessment) -> pd.DataFrame:
    parts = []
    for station, years in assessment.years:
        part = _readable(years[_MEASURES], station, 0)
        part.insert(1, "year", years.index)
        parts.append(part.assign(ripe_before_frost=years["ripe_before_frost"].astype("boolean")))
    return pd.concat(parts)


def _on_common_year(years: pd.DataFrame, station: Station) -> pd.DataFrame:
    """So that a leap year's 20 May is everyone's 20 May."""
    march = np.array(
        [
            year_start(one, station.latitude, 9 if station.latitude < 0 else 3)
            - year_start(one, station.latitude)
            for one in [*years.index, _COMMON_YEAR]
        ]
    )
    extra = march[:-1] - march[-1]
    return years.assign(
        **{name: years[name] - extra * (years[name] >= march[:-1]) for name in DATES}
    )


def _readable(years: pd.DataFrame, station: Station, skip: int) -> pd.DataFrame:
    """Dates become ISO text, without its first `skip` characters; "none" is a year with none."""

    def text(year: int, row: float) -> str:
        if not np.isfinite(row):
            return "" if np.isnan(row) else "none"
        return str(date_of(year_start(year, station.latitude) + int(row)))[skip:]

    table = pd.DataFrame({"station": station.id}, years.index)
    for name, column in years.items():
        if name in DATES:
            table[name] = list(map(text, years.index, column))
        else:
            table[name] = column.round().astype("Int64")
    return table

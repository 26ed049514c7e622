"""`stubble risk`: the odds that the years of the record give."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.notices import SIMULATED, Notice, Places
from stubble.network.plantings import Planting, Plantings
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.growing_years import (
    WEATHER_COLUMNS,
    crop_years,
    weather_years,
    year_start,
)
from stubble.products.modelling.run import run_model
from stubble.products.options import CropName, OnlyStation, Option
from stubble.products.report import Report
from stubble.science.climate.seasons import percentiles

MIN_YEARS = 10
PERCENTILES = (10, 25, 50, 75, 90)
DATES = ("last_spring_frost", "first_autumn_frost", "maturity")
_MEASURES = [*WEATHER_COLUMNS, "maturity", "stress_mm"]
_COMMON_YEAR = 2002


class Row(NamedTuple):
    """One percentile of a station's years. With `by_year`, a row is one year instead."""

    station: str
    last_spring_frost: str
    first_autumn_frost: str
    frost_free_days: int
    gdd5: int
    chu: int
    dry_spell_days: int
    maturity: str
    stress_mm: int


# A table for each station, in which dates are rows of the growing year.
StationYears = list[tuple[Station, pd.DataFrame]]


@dataclass(frozen=True, kw_only=True)
class RiskReport(Report):
    """The odds, with the years that they are from."""

    years: StationYears
    crop_name: str


def climate_risk(
    models: ModelInputs,
    *,
    station: OnlyStation = None,
    crop: CropName = "wheat",
    sown: Annotated[date | None, Option("--planted", "MM-DD", "Each year.", any_year=True)] = None,
    frost_c: Annotated[
        float, Option("--frost-c", "C", "The minimum that is a frost.", limits=(-30, 10))
    ] = 0,
    stress_mm: Annotated[
        float, Option("--stress-mm", "MM", "The shortfall that counts as stress.", limits=(0, 2000))
    ] = 50,
    by_year: Annotated[bool, Option("--by-year", None, "List the years instead.")] = False,
) -> RiskReport:
    """Give the odds of frost, heat and drought, and of a crop ripening in time."""
    plant, stations = models.data_files.crop(crop), models.read_path.stations.choose(station)
    if sown:
        plantings = Plantings([Planting(one.id, plant.name, sown, {}) for one in stations])
        models = replace(models, plantings=plantings)
    tables: list[list[pd.DataFrame]] = [[] for _ in stations]
    simulated = False
    for filled in models.read_path.filled_eras():
        run = run_model(models, plant, filled.first_day, int(filled.days[-1]))
        for own, at in zip(tables, map(filled.stations.index, stations), strict=True):
            own.append(weather_years(filled, at, frost_c).join(crop_years(filled, run, at)))
            simulated |= bool(filled.simulated[:, at].any())
    years = [
        (one, pd.concat(own).dropna(how="all")) for one, own in zip(stations, tables, strict=True)
    ]
    notices = [SIMULATED] * simulated
    code = "risk.sown-on" if sown else "risk.sown-as-recorded"
    notices.append(Notice(code, frost_c=frost_c, crop=plant.name, sown=sown))
    rows, more = (_years_table(years), []) if by_year else _odds_table(years, stress_mm)
    return RiskReport(rows, notices + more, years=years, crop_name=plant.name)


def _odds_table(station_years: StationYears, stress_mm: float) -> tuple[pd.DataFrame, list[Notice]]:
    """Give a row a station and percentile. The last two columns are the same in each row."""
    parts, short = [], []
    for station, years in station_years:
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
        most = max(years.count().max() for _, years in station_years)
        raise StubbleError(
            f"the record is too short or too gappy: odds need {MIN_YEARS} sound years, "
            f"and it has {most}; --by-year lists them"
        )
    notices = [Notice("risk.stress", stress_mm=stress_mm)]
    if short:
        notices.append(
            Notice("risk.short", years=MIN_YEARS, places=Places(short, len(station_years)))
        )
    return pd.concat(parts), notices


def _years_table(station_years: StationYears) -> pd.DataFrame:
    parts = []
    for station, years in station_years:
        part = _readable(years[_MEASURES], station, 0)
        part.insert(1, "year", years.index)
        parts.append(part.assign(ripe_before_frost=years["ripe_before_frost"].astype("boolean")))
    return pd.concat(parts)


def _on_common_year(years: pd.DataFrame, station: Station) -> pd.DataFrame:
    """Shift leap years' dates, so that 20 May is the same row in every year."""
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

"""`stubble rank`: where a season ranks among all the years of the record."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError
from stubble.core.notices import SIMULATED, Notice, NoticeError, at_stations
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.growing_years import is_sound
from stubble.products.modelling.run import days_since_sowing
from stubble.products.modelling.season import percent
from stubble.products.modelling.soil_history import soil_history
from stubble.products.options import CropName, OnlyStation, Option
from stubble.products.report import Report
from stubble.science.climate.seasons import rank_among_years
from stubble.science.models.crop import Crop
from stubble.series.daily import WEATHER
from stubble.series.timeline import Era

MIN_YEARS = 10
_QUANTITIES = ("precip_mm", "et_mm", "soil_mm")


@dataclass(frozen=True)
class Seasons:
    """Each year's rain, ET and soil water over the same calendar days.

    `values` is by quantity, as [year, station].
    """

    stations: list[Station]
    firsts: list[date]
    last: date
    years: Ints
    values: dict[str, Floats]
    simulated: bool


Row = TypedDict(
    "Row",
    {
        "station": str,
        "from": date,
        "to": date,
        "quantity": str,
        "value": float,
        "rank": int,
        "years": int,
        "percentile": int,
        "normal": float,
        "pct_normal": float,
    },
)


@dataclass(frozen=True, kw_only=True)
class RankReport(Report):
    """The ranks, with every year's season that they are among."""

    seasons: Seasons


def rank(
    models: ModelInputs,
    *,
    station: OnlyStation = None,
    crop: CropName = "wheat",
    first: Annotated[date | None, Option("--from", "DATE", "Unless set, planting.")] = None,
    last: Annotated[date | None, Option("--date", "DATE", "Or the latest.")] = None,
) -> RankReport:
    """Rank a season's rain, ET and soil water among those of all years."""
    names = {one.id: one.name for one in models.read_path.stations.choose(station)}
    found = _seasons(models, crop, first, last)
    if not station:
        names = {one.id: one.name for one in found.stations if one.is_open_on(found.last)}
    table = _rank_table(found)
    table = table[table["station"].isin(names)]
    unranked = set(table["station"][table["rank"].isna()])
    short = at_stations(
        "rank.short", list(names.values()), map(unranked.__contains__, names), years=MIN_YEARS
    )
    if table["rank"].isna().all():
        raise NoticeError(*short or [Notice("none-open", date=found.last)])
    notices = [*[SIMULATED] * found.simulated, Notice("rank.key"), *short]
    return RankReport(table, notices, seasons=found)


def _seasons(models: ModelInputs, crop_name: str, first: date | None, last: date | None) -> Seasons:
    """Sum each year from `first`, else planting (before which, 1 January), to `last`."""
    crop = models.data_files.crop(crop_name)
    last_day = day_number(last) if last else None
    timeline = models.read_path.require_days(last_day, last_day)
    last = last or date_of(timeline.last_reported_day)
    if first and not 0 <= (last - first).days < 366:
        raise StubbleError(f"--from should be within the year before {last}")
    stations, day = list(models.read_path.stations), np.array([day_number(last)])
    ages = (days_since_sowing(models.plantings, one, crop, day)[0] for one in stations)
    firsts = [
        first or (date_of(day[0] - age) if age >= 0 else date(last.year, 1, 1)) for age in ages
    ]
    eras = [_era_seasons(models, crop, one, firsts, last) for one in timeline.weather_eras]
    years = np.concatenate([one.years for one in eras])
    values = {name: np.vstack([one.values[name] for one in eras]) for name in _QUANTITIES}
    return Seasons(stations, firsts, last, years, values, any(one.simulated for one in eras))


def _era_seasons(
    models: ModelInputs, crop: Crop, era: Era, firsts: list[date], last: date
) -> Seasons:
    filled = models.read_path.filled(era.first_day, era.last_day)
    history = soil_history(models, crop, era, era.first_day, era.last_day)
    years = np.arange(date_of(era.first_day).year, date_of(era.last_day).year + 1)
    values = {name: np.full((len(years), len(firsts)), np.nan) for name in _QUANTITIES}
    for row, year in enumerate(years.tolist()):
        begins = np.array([_in_year(one, one.year + year - last.year) for one in firsts])
        begins, end = begins - era.first_day, _in_year(last, year) - era.first_day
        if not 0 <= end < len(filled.days):
            continue
        days = slice(max(begins.min(), 0), end + 1)
        counted = np.arange(days.start, days.stop)[:, None] >= begins
        sound = {
            name: is_sound(filled.origins[name][days], counted) & (begins >= 0) for name in WEATHER
        }
        modelled = np.all(list(sound.values()), axis=0)
        precip_mm, et_mm = filled.values["precip_mm"][days], history.et_mm[days]
        for name, value, known in (
            ("precip_mm", precip_mm.sum(axis=0, where=counted), sound["precip_mm"]),
            ("et_mm", et_mm.sum(axis=0, where=counted), modelled),
            ("soil_mm", history.soil_mm[end], modelled),
        ):
            values[name][row] = np.where(known, value.round(3), np.nan)
    return Seasons(filled.stations, firsts, last, years, values, bool(filled.simulated.any()))


def _rank_table(found: Seasons) -> pd.DataFrame:
    parts = []
    for name, years in found.values.items():
        value, count = years[found.years == found.last.year][0], (~np.isnan(years)).sum(axis=0)
        enough = np.where(count >= MIN_YEARS, 1, np.nan)
        place, lower_pct = rank_among_years(years, value * enough)
        mean = np.nansum(years, axis=0) / np.maximum(count, 1) * enough
        columns = {
            "station": [one.id for one in found.stations],
            "from": found.firsts,
            "to": found.last,
            "quantity": name,
            "value": value.round(1),
            "rank": pd.Series(place, dtype="Int64"),
            "years": count,
            "percentile": pd.Series(lower_pct.round(), dtype="Int64"),
            "normal": mean.round(1),
            "pct_normal": percent(value, mean),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_index(kind="stable")


def _in_year(when: date, year: int) -> int:
    return day_number(date(year, when.month, 28 if (when.month, when.day) == (2, 29) else when.day))

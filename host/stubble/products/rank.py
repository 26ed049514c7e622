"""`stubble rank`: where a season stands among all the years of the record."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.modelling.run import require_history, run_model
from stubble.products.modelling.season import percent
from stubble.products.notes import SIMULATED_NOTE, listed
from stubble.products.risk.years import is_sound
from stubble.science.climate.seasons import standing
from stubble.series.daily import WEATHER
from stubble.series.filled import FilledWeather

MIN_YEARS = 10
QUANTITIES = {"precip_mm": "Precipitation", "et_mm": "Evapotranspiration", "soil_mm": "Soil water"}


@dataclass(frozen=True)
class Seasons:
    """`values` is by quantity, as [year, station], for the same calendar days in each year."""

    stations: list[Station]
    firsts: list[date]
    last: date
    years: Ints
    values: dict[str, Floats]
    simulated: bool


def seasons(
    network: Network,
    crop_name: str,
    first: date | None,
    last: date | None,
    history: FilledWeather | None = None,
) -> Seasons:
    """From `first`, else from planting (before which, from 1 January), to `last`, else today's."""
    crop = network.data_files.crop(crop_name)
    last_day = day_number(last) if last else None
    history = require_history(network, last_day, last_day, history)
    last = last or date_of(history.last_reported_day)
    if first and not 0 <= (last - first).days < 366:
        raise StubbleError(f"--from should be within the year before {last}")
    run = run_model(network, history, crop, history.first_day, history.last_reported_day)
    firsts = [
        first or (date_of(day_number(last) - since) if since >= 0 else date(last.year, 1, 1))
        for since in run.days_since_sowing[run.row_of(day_number(last))]
    ]
    years = np.arange(date_of(history.first_day).year, date_of(history.last_reported_day).year + 1)
    values = {name: np.full((len(years), len(firsts)), np.nan) for name in QUANTITIES}
    for start in set(firsts):
        columns = [at for at, one in enumerate(firsts) if one == start]
        for row, year in enumerate(years.tolist()):
            begin, end = _in_year(start, start.year + year - last.year), _in_year(last, year)
            if begin < history.first_day or end > history.last_reported_day:
                continue
            days = slice(begin - history.first_day, end - history.first_day + 1), columns
            sound = {name: is_sound(history.weather.origins[name][days]) for name in WEATHER}
            modelled = np.all(list(sound.values()), axis=0)
            days = slice(run.row_of(begin), run.row_of(end) + 1), columns
            for name, value, known in (
                ("precip_mm", run.weather.precip_mm[days].sum(axis=0), sound["precip_mm"]),
                ("et_mm", run.budget.et_mm[days].sum(axis=0), modelled),
                ("soil_mm", run.budget.soil_mm[days][-1], modelled),
            ):
                values[name][row, columns] = np.where(known, value.round(3), np.nan)
    return Seasons(history.stations, firsts, last, years, values, bool(history.simulated.any()))


def rank_table(found: Seasons, stations: list[Station]) -> tuple[pd.DataFrame, list[str]]:
    """A row a station and quantity, and notes."""
    parts = []
    for name, years in found.values.items():
        value, count = years[found.last.year - found.years[0]], (~np.isnan(years)).sum(axis=0)
        enough = np.where(count >= MIN_YEARS, 1, np.nan)
        rank, lower_pct = standing(years, value * enough)
        mean = np.nansum(years, axis=0) / np.maximum(count, 1) * enough
        columns = {
            "station": [one.id for one in found.stations],
            "from": found.firsts,
            "to": found.last,
            "quantity": name,
            "value": value.round(1),
            "rank": pd.Series(rank, dtype="Int64"),
            "years": count,
            "percentile": pd.Series(lower_pct.round(), dtype="Int64"),
            "normal": mean.round(1),
            "pct_normal": percent(value, mean),
        }
        parts.append(pd.DataFrame(columns))
    names = {one.id: one.name for one in stations}
    table = pd.concat(parts).sort_index(kind="stable")
    table = table[table["station"].isin(names)]
    notes = [SIMULATED_NOTE] if found.simulated else []
    notes.append("Rank 1 is the highest. The percentile is the share of years that were lower.")
    if lacking := [names[one] for one in table["station"][table["rank"].isna()].unique()]:
        notes.append(
            f"A rank needs {MIN_YEARS} sound years, this one among them: the record is too short "
            f"or too gappy at {listed(lacking, len(names))}."
        )
    return table, notes


def _in_year(when: date, year: int) -> int:
    return day_number(date(year, when.month, 28 if (when.month, when.day) == (2, 29) else when.day))

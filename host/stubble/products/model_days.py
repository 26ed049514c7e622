"""`stubble run`: the model's days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import date_of, day_number
from stubble.core.notices import SIMULATED, Notice, at_stations
from stubble.network.stations import Station
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.run import ModelRun, run_model
from stubble.products.options import (
    CropName,
    FirstDay,
    LastDay,
    OnlyStation,
    OtherModel,
    OtherPetMethod,
    check_order,
)
from stubble.products.report import Report


class Row(NamedTuple):
    """One station's day. Some models add columns of their own."""

    station: str
    date: str
    stage: float
    pet_mm: float
    et_mm: float
    stress_mm: float
    soil_mm: float
    soil_pct: float
    precip_mm: float
    runoff_mm: float
    drainage_mm: float
    snow_mm: float
    snow_loss_mm: float
    estimated: bool
    irrigation_mm: float
    correction_mm: float
    model: str


def model_days(
    models: ModelInputs,
    *,
    crop: CropName,
    model: OtherModel = None,
    demand: OtherPetMethod = None,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Report:
    """Run the crop model, and give a row for each station and day."""
    check_order(first, last)
    plant = models.data_files.crop(crop)
    chosen = models.read_path.stations.choose(station)
    first_day, last_day = (day_number(one) if one else None for one in (first, last))
    spans = models.read_path.require_days(first_day, last_day).spans(first_day, last_day)
    models = models.using(model, demand)
    reports = [_days_of(run_model(models, plant, *span), span[0], chosen) for span in spans]
    notices = [one for report in reports for one in report.notices]
    start, end = date_of(spans[0][0]), date_of(spans[-1][1])
    if (first and first < start) or (last and last > end):
        notices.append(Notice("part-of-span", first=start, last=end))
    years = (
        year for span in spans for year in range(date_of(span[0]).year, date_of(span[1]).year + 1)
    )
    recorded = (models.plantings.is_recorded(one, plant, year) for year in years for one in chosen)
    if plant.is_annual and not all(recorded):
        notices.append(Notice("some-plantings-assumed"))
    return Report(pd.concat([one.rows for one in reports], ignore_index=True), notices)


def _days_of(run: ModelRun, first_day: int, chosen: list[Station]) -> Report:
    budget = run.budget
    values = {
        "stage": run.stage(),
        "pet_mm": budget.pet_mm,
        "et_mm": budget.et_mm,
        "stress_mm": budget.stress_mm,
        "soil_mm": budget.soil_mm,
        "soil_pct": 100 * budget.soil_mm / run.sites.capacity_mm,
        "precip_mm": run.weather.precip_mm,
        "runoff_mm": budget.runoff_mm,
        "drainage_mm": budget.drainage_mm,
        "snow_mm": budget.snow_mm,
        "snow_loss_mm": budget.snow_loss_mm,
    }
    rows = slice(run.row_of(first_day), None)
    position = {one.id: at for at, one in enumerate(run.stations)}
    at = rows, [position[one.id] for one in chosen]
    dates = run.weather.days[rows].astype("M8[D]").astype(str)
    known = run.weather.known[at]
    table = pd.DataFrame(
        {
            "station": np.repeat([one.id for one in chosen], len(dates)),
            "date": np.tile(dates, len(chosen)),
            **{
                name: np.where(known, one[at], np.nan).T.ravel().round(3)
                for name, one in values.items()
            },
            "estimated": run.estimated[at].T.ravel(),
            "irrigation_mm": budget.irrigation_mm[at].T.ravel(),
            "correction_mm": budget.correction_mm[at].T.ravel().round(3),
            "model": np.repeat(run.config.models[at[1]], len(dates)),
            **{
                name: np.where(known, one[at], np.nan).T.ravel().round(3)
                for name, one in budget.details.items()
            },
        }
    )
    is_open = np.stack([one.open_on(run.weather.days[rows]) for one in chosen], axis=1)
    table = table if is_open.all() else table[is_open.T.ravel()]
    notices = [SIMULATED] if run.simulated[:, at[1]].any() else []
    shown = np.zeros(run.estimated.shape, bool)
    shown[at] = is_open
    notices += run.input_notices(shown)
    names = [one.name for one in chosen]
    gaps = run.unknown_in_past_year(rows.start)[at[1]] | (is_open & ~known).any(axis=0)
    notices += at_stations("soil-uncertain", names, gaps & is_open.any(axis=0))
    return Report(table, notices + at_stations("reanalysis", names, run.reanalysed[at[1]]))

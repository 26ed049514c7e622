"""`stubble run`: the model's days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import date_of, day_number
from stubble.core.notices import SIMULATED, Notice, at_stations
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.run import run_model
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
    filled = models.read_path.require_filled(first_day, last_day)
    span = filled.first_day, filled.last_reported_day
    first_day = span[0] if first_day is None else max(first_day, span[0])
    last_day = span[1] if last_day is None else min(last_day, span[1])
    run = run_model(models.using(model, demand), plant, first_day, last_day)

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
    notices = [SIMULATED] if run.simulated[:, at[1]].any() else []
    shown = np.zeros(run.estimated.shape, bool)
    shown[at] = True
    notices += run.input_notices(shown)
    names = [one.name for one in chosen]
    gaps = run.unknown_in_past_year(rows.start)[at[1]] | ~np.all(known, axis=0)
    notices += at_stations("soil-uncertain", names, gaps)
    used = slice(*np.searchsorted(filled.days, run.weather.days[[0, -1]] + [0, 1]))
    notices += at_stations("reanalysis", names, filled.reanalysed(used)[:, at[1]].any(axis=0))
    if (first and str(first) < dates[0]) or (last and str(last) > dates[-1]):
        notices.append(Notice("part-of-span", first=date_of(first_day), last=date_of(last_day)))
    years = range(date_of(first_day).year, date_of(last_day).year + 1)
    recorded = (models.plantings.is_recorded(one, plant, year) for one in chosen for year in years)
    if plant.is_annual and not all(recorded):
        notices.append(Notice("some-plantings-assumed"))
    return Report(table, notices)

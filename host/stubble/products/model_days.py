"""`stubble run`: the model's days."""

from datetime import date

import numpy as np
import pandas as pd

from stubble.core.days import day_number
from stubble.network.folder import Network
from stubble.products.modelling.run import require_history, run_model
from stubble.products.notes import REANALYSIS_NOTE, SIMULATED_NOTE, UNSURE_NOTE, listed
from stubble.series.filled import FilledWeather


def daily_rows(
    network: Network,
    crop_name: str,
    station_id: str | None,
    first: date | None,
    last: date | None,
    history: FilledWeather | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row a station and day of the record, and notes on them."""
    crop = network.data_files.crop(crop_name)
    chosen = network.stations.choose(station_id)
    first_day, last_day = (day_number(one) if one else None for one in (first, last))
    history = require_history(network, first_day, last_day, history)
    span = history.first_day, history.last_reported_day
    first_day = span[0] if first_day is None else max(first_day, span[0])
    last_day = span[1] if last_day is None else min(last_day, span[1])
    run = run_model(network, history, crop, first_day, last_day)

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
            "model": np.repeat(run.choice.models[at[1]], len(dates)),
            **{
                name: np.where(known, one[at], np.nan).T.ravel().round(3)
                for name, one in budget.details.items()
            },
        }
    )
    notes = [SIMULATED_NOTE] if run.simulated[:, at[1]].any() else []
    shown = np.zeros(run.estimated.shape, bool)
    shown[at] = True
    notes += run.input_notes(shown)
    gaps = run.unknown_in_past_year(rows.start)[at[1]] | ~np.all(known, axis=0)
    if unsure := [one.name for one, has_gap in zip(chosen, gaps, strict=True) if has_gap]:
        notes.append(UNSURE_NOTE.format(listed(unsure, len(chosen))))
    used = slice(*np.searchsorted(history.days, run.weather.days[[0, -1]] + [0, 1]))
    reanalysed = np.asarray(history.weather.reanalysed(used).any(axis=0))
    if names := [one.name for one in chosen if reanalysed[position[one.id]]]:
        notes.append(REANALYSIS_NOTE.format(listed(names, len(chosen))))
    if (first and str(first) < dates[0]) or (last and str(last) > dates[-1]):
        notes.append(f"The record covers only {dates[0]} to {dates[-1]} of those dates.")
    years = range(int(dates[0][:4]), int(dates[-1][:4]) + 1)
    recorded = (network.plantings.is_recorded(one, crop, year) for one in chosen for year in years)
    if crop.is_annual and not all(recorded):
        notes.append("Where no planting date is recorded, the usual one is assumed.")
    return table, notes

"""`stubble verify`: every model, and plain baselines, against the same measurements."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import day_number
from stubble.products.modelling.config import adopted_parameters
from stubble.products.modelling.run import ModelRun
from stubble.products.scoring.cases import Case
from stubble.science.models.names import Model, PetMethod
from stubble.science.scores import ET, SOIL, modelless_baselines, units_notes


def paired(
    cases: list[Case], models: Sequence[Model], both_demands: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Each measurement beside each `model`'s or baseline's value; and notes."""
    parts, notes = [], []
    for case in cases:
        values: dict[str, Floats] = {}
        for model in models:
            run = case.run(model)
            values[model.value] = case.modelled(run.budget, run.sites.capacity_mm, case.cells(run))
            notes += case.notes(run)
        if both_demands:
            others, more = _under_other_demand(case, models, run)
            values, notes = values | others, notes + more
        notes += _fitted_notes(case, models)
        values |= _baselines(case, run.sites.capacity_mm, run.budget.pet_mm[case.cells(run)])
        parts += [case.table.assign(model=name, modelled=one) for name, one in values.items()]
    pairs = pd.concat(parts, ignore_index=True).dropna(subset="modelled")
    return pairs, list(dict.fromkeys(units_notes(pairs) + notes))


def _under_other_demand(
    case: Case, models: Sequence[Model], usual: ModelRun
) -> tuple[dict[str, Floats], list[str]]:
    """Nothing where the stations measure too little for it to differ. PAM2nd has no use for it."""
    (other,) = (one for one in PetMethod if one != usual.choice.demand)
    values, notes = {}, []
    for model in (one for one in models if one != Model.PAM2):
        run = case.run(model, other)
        cells = case.cells(run)
        if np.array_equal(run.budget.pet_mm[cells], usual.budget.pet_mm[case.cells(usual)]):
            break
        values[f"{model} with {other}"] = case.modelled(run.budget, run.sites.capacity_mm, cells)
        notes = case.notes(run)
    return values, notes


def _baselines(case: Case, capacity_mm: Floats, pet_mm: Floats) -> dict[str, Floats]:
    """NaN where one has nothing to say."""
    table, records = case.table, case.records
    is_soil, is_et = (table["variable"].to_numpy() == one for one in (SOIL, ET))
    imported = pd.DataFrame({"column": records.column, "day": records.day, "mm": records.soil_mm})
    by_day = table[["column", "day"]].reset_index().sort_values("day")
    earlier = pd.merge_asof(by_day, imported.dropna().sort_values("day"), on="day", by="column")
    last_mm = earlier.sort_values("index")["mm"].to_numpy()
    return modelless_baselines(table) | {
        "last measurement": np.where(is_soil, 100 * last_mm / capacity_mm[table["column"]], np.nan),
        "potential ET": np.where(is_et, pet_mm, np.nan),
    }


def _fitted_notes(case: Case, models: Sequence[Model]) -> list[str]:
    table = case.table
    return [
        f"The {fit.model.label} parameters for {fit.crop} were fitted to these stations and dates, "
        "so that score is flattered. `stubble calibrate` gives the score on data left out."
        for fit in adopted_parameters(case.network).fit
        if fit.crop == case.crop.name
        and fit.model in models
        and (
            table["station"].isin(fit.stations)
            & table["day"].between(day_number(fit.first), day_number(fit.last))
        ).any()
    ]

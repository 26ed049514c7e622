"""`stubble verify`: every model, and plain baselines, against the same measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import day_number
from stubble.core.notices import Notice
from stubble.core.sheets.options import ReadOptions
from stubble.products.modelling.config import ModelInputs, adopted_parameters
from stubble.products.modelling.field_cases import Case, read_cases, units_notice
from stubble.products.modelling.run import ModelRun
from stubble.products.options import (
    DatesAs,
    Grouping,
    Measurements,
    OnlyModels,
    Option,
    OtherPetMethod,
)
from stubble.products.report import Report
from stubble.science.models.names import Model, PetMethod
from stubble.science.scores import ET, SOIL, modelless_baselines, score_table


class Row(TypedDict):
    """One model's or baseline's errors in one variable."""

    variable: str
    model: str
    count: int
    bias: float
    mae: float
    rmse: float


@dataclass(frozen=True, kw_only=True)
class ScoresReport(Report):
    """The scores, with each measurement beside each model's value, and stations' names by id."""

    pairs: pd.DataFrame
    names: dict[str, str]


def verify(
    models: ModelInputs,
    *,
    path: Measurements,
    chosen: OnlyModels = None,
    demand: OtherPetMethod = None,
    by: Annotated[Grouping | None, Option("--by", None, "Score each.")] = None,
    date_order: DatesAs = None,
) -> ScoresReport:
    """Score the models against field measurements. Nothing is stored."""
    cases, notices = read_cases(models.using(None, demand), path, ReadOptions(date_order))
    pairs, more = _paired(cases, list(dict.fromkeys(chosen or Model)), demand is None)
    names = {one.id: one.name for one in models.read_path.stations}
    return ScoresReport(
        score_table(pairs, by and by.value), notices + more, pairs=pairs, names=names
    )


def _paired(
    cases: list[Case], models: Sequence[Model], both_demands: bool
) -> tuple[pd.DataFrame, list[Notice]]:
    """Set each measurement beside each `model`'s or baseline's value."""
    parts, notices = [], []
    for case in cases:
        values: dict[str, Floats] = {}
        for model in models:
            run = case.run(model)
            values[model.value] = case.modelled(run.budget, run.sites.capacity_mm, case.cells(run))
            notices += case.notices(run)
        if both_demands:
            others, more = _under_other_demand(case, models, run)
            values, notices = values | others, notices + more
        notices += _fitted_notices(case, models)
        values |= _baselines(case, run.sites.capacity_mm, run.budget.pet_mm[case.cells(run)])
        parts += [case.table.assign(model=name, modelled=one) for name, one in values.items()]
    pairs = pd.concat(parts, ignore_index=True).dropna(subset="modelled")
    return pairs, [units_notice(pairs), *notices]


def _under_other_demand(
    case: Case, models: Sequence[Model], usual: ModelRun
) -> tuple[dict[str, Floats], list[Notice]]:
    """Run the models with the other PET method, if the stations measure enough for it.

    PAM2nd is left out, as it uses neither.
    """
    (other,) = (one for one in PetMethod if one != usual.config.demand)
    values, notices = {}, []
    for model in (one for one in models if one != Model.PAM2):
        run = case.run(model, other)
        cells = case.cells(run)
        if np.array_equal(run.budget.pet_mm[cells], usual.budget.pet_mm[case.cells(usual)]):
            break
        values[f"{model} with {other}"] = case.modelled(run.budget, run.sites.capacity_mm, cells)
        notices = case.notices(run)
    return values, notices


def _baselines(case: Case, capacity_mm: Floats, pet_mm: Floats) -> dict[str, Floats]:
    """Give each baseline's value for each measurement, or NaN where it has none."""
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


def _fitted_notices(case: Case, models: Sequence[Model]) -> list[Notice]:
    table = case.table
    return [
        Notice("scores.flattered", model=fit.model, crop=fit.crop)
        for fit in adopted_parameters(case.inputs).fit
        if fit.crop == case.crop.name
        and fit.model in models
        and (
            table["station"].isin(fit.stations)
            & table["day"].between(day_number(fit.first), day_number(fit.last))
        ).any()
    ]

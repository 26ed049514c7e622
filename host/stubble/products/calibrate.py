"""`stubble calibrate`: a few parameters of each model, fitted, and scored on data left out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of, months_of, years_of
from stubble.core.errors import StubbleError
from stubble.core.notices import Notice
from stubble.core.sheets.options import ReadOptions
from stubble.network.parameters import Fit, ParameterFile
from stubble.products.modelling.config import ModelInputs, adopted_parameters
from stubble.products.modelling.field_cases import Case, read_cases, units_notice
from stubble.products.modelling.run import ModelRun
from stubble.products.options import DatesAs, LeaveOut, Measurements, OnlyModels, OtherPetMethod
from stubble.products.report import Report
from stubble.science.models.budget import each_array, of_stations
from stubble.science.models.forcing import forcing_of
from stubble.science.models.names import Model
from stubble.science.models.soil_water import Parameters, run_soil
from stubble.science.parameter_search import least_loss
from stubble.science.scores import SOIL, scores

# All assumed, but for the depths of FAO-56's Table 22.
BOUNDS: dict[Model, dict[str, tuple[float, float]]] = {
    Model.GENERIC: {"demand_scale": (0.5, 2), "drying_threshold": (0.1, 1)},
    Model.VSMB: {"demand_scale": (0.5, 2), "deep_root_scale": (0.1, 5)},
    Model.PAM2: {
        "stomatal_resistance_s_m": (20, 400),
        "soil_resistance_s_m": (10, 1000),
        "root_depth_m": (0.3, 1.2),
    },
}
MIN_MEASUREMENTS, MAX_FOLDS = 10, 12
_POINTS_LIKE_ONE_MM = 10
_CELLS_AT_ONCE = 600_000


class Row(TypedDict):
    """One model's errors before fitting, on data left out, or on all the data."""

    crop: str
    variable: str
    model: str
    fit: str
    count: int
    bias: float
    mae: float
    rmse: float
    values: str


@dataclass(frozen=True, kw_only=True)
class CalibrationReport(Report):
    """The scores, and the adopted parameters with the values fitted to all data laid over them."""

    file: ParameterFile


def calibrate(
    models: ModelInputs,
    *,
    path: Measurements,
    chosen: OnlyModels = None,
    demand: OtherPetMethod = None,
    leave_out: LeaveOut = None,
    date_order: DatesAs = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> CalibrationReport:
    """Fit the models to field measurements, and score them on data that was left out."""
    cases, file_notices = read_cases(models.using(None, demand), path, ReadOptions(date_order))
    chosen = list(dict.fromkeys(chosen or Model))
    parts: list[pd.DataFrame] = []
    notices, file = [], adopted_parameters(models)
    for case, (folds, how) in [(case, _folds(case, leave_out)) for case in cases]:
        notices += how
        for model in chosen:
            progress(len(parts), len(cases) * len(chosen))
            run = case.run(model)
            pairs, fitted, helps = _cross_validated(case, model, _Trials(case, model, run), folds)
            parts.append(pairs)
            notices += case.notices(run) + _bound_notices(case, model, fitted)
            if helps:
                file = file.with_fit(_fit(case, model), fitted)
            else:
                notices.append(Notice("fit.no-good", crop=case.crop.name, model=model))
    progress(1, 1)
    pairs = pd.concat(parts, ignore_index=True)
    table = scores(pairs, ["crop", "variable", "model", "fit", "values"])
    table["values"] = table.pop("values")
    return CalibrationReport(table, [*file_notices, units_notice(pairs), *notices], file=file)


class _Trials:
    """One model at the measured stations, under many sets of parameters side by side."""

    def __init__(self, case: Case, model: Model, run: ModelRun) -> None:
        self._case, self._model = case, model
        self._base = getattr(run.config.parameters, model)
        self.bounds: Floats = np.array(list(BOUNDS[model].values()), float).T
        # Built in, not adopted: those may have been fitted to what is now left out.
        built_in = getattr(Parameters(), model)
        self.usual: Floats = np.array(
            [getattr(built_in, name) or getattr(case.crop, name) for name in BOUNDS[model]], float
        )
        self._rows, columns = case.cells(run)
        stations, self._columns = np.unique(columns, return_inverse=True)
        self._start = of_stations(run.start, stations)
        forcing = forcing_of(
            case.crop,
            of_stations(run.sites, stations),
            of_stations(run.weather, stations),
            run.days_since_sowing[:, stations],
            self._start,
            of_stations(run.management, stations),
            run.config.demand,
        )
        # Nothing moves before the first weather or field record.
        begun = forcing.known | ~np.isnan(forcing.management.soil_mm)
        first = int((begun | (forcing.management.irrigation_mm > 0)).any(axis=1).argmax())
        self._forcing = each_array(forcing, lambda one: one[first:] if one.ndim > 1 else one)
        self._rows = self._rows - first

    def modelled(self, trials: Floats) -> Floats:
        """Run each set of parameters, and give the modelled values as [trial, measurement]."""
        at_once = max(1, _CELLS_AT_ONCE // self._forcing.known.size)
        batches = (trials[at : at + at_once] for at in range(0, len(trials), at_once))
        return np.vstack([self._batch(one) for one in batches])

    def losses(self, trials: Floats) -> Floats:
        """Run each set of parameters, and give its loss at each measurement."""
        return self.loss(self.modelled(trials))

    def loss(self, modelled: Floats) -> Floats:
        """Give the absolute error of soil water, and the squared error of ET."""
        error = modelled - self._case.table["measured"].to_numpy()
        is_soil = self._case.table["variable"] == SOIL
        return np.where(is_soil, abs(error) / _POINTS_LIKE_ONE_MM, error**2)

    def _batch(self, trials: Floats) -> Floats:
        stations = len(self._start.soil_mm)
        columns = np.tile(np.arange(stations), len(trials))
        # The models take a value for each column wherever they take one of these.
        values = dict(zip(BOUNDS[self._model], trials.repeat(stations, axis=0).T, strict=True))
        forcing, start = of_stations(self._forcing, columns), of_stations(self._start, columns)
        parameters = self._base.model_copy(update=values)
        budget = run_soil(self._model, parameters, self._case.crop, forcing, start)
        cells = self._rows, self._columns + stations * np.arange(len(trials))[:, None]
        return self._case.modelled(budget, forcing.capacity_mm, cells)


def _cross_validated(
    case: Case, model: Model, trials: _Trials, folds: Ints
) -> tuple[pd.DataFrame, dict[str, float], bool]:
    """Measured beside modelled; the values fitted to all; and whether fitting beat not fitting."""
    subsets = folds != np.arange(folds.max() + 2)[:, None]  # the last leaves none out
    best = least_loss(trials.losses, trials.bounds, trials.usual, subsets)
    best = np.array([[float(f"{value:.3g}") for value in row] for row in best])
    modelled = trials.modelled(np.vstack([best, trials.usual]))
    left_out, unfitted = modelled[folds, np.arange(len(folds))], modelled[-1]
    fitted, usual = (
        dict(zip(BOUNDS[model], x.tolist(), strict=True)) for x in (best[-1], trials.usual)
    )
    pairs = pd.concat(
        case.table.assign(model=model.value, fit=name, values=_listed(values), modelled=one)
        for name, values, one in (
            ("none", usual, unfitted),
            ("left out", {}, left_out),
            ("all data", fitted, modelled[-2]),
        )
    )
    return pairs, fitted, bool(trials.loss(left_out).sum() < trials.loss(unfitted).sum())


def _folds(case: Case, leave_out: str | None) -> tuple[Ints, list[Notice]]:
    """For each measurement, the round in which it is left out; and notices that say how."""
    table, crop_name = case.table, case.crop.name
    if len(table) < MIN_MEASUREMENTS:
        raise StubbleError(
            f"fitting needs {MIN_MEASUREMENTS} measurements of a crop; {crop_name} has {len(table)}"
        )
    days = table["day"].to_numpy()
    kinds = {
        "station": table["column"].to_numpy(),
        "year": years_of(days),
        "month": months_of(days),
    }
    for kind in [leave_out] if leave_out else kinds:
        groups, which = np.unique(kinds[kind], return_inverse=True)
        if len(groups) > 1:
            groups_of = Notice(f"fit.groups.{kind}", count=len(groups))
            code = "fit.left-out-in-rounds" if len(groups) > MAX_FOLDS else "fit.left-out"
            notices = [Notice(code, crop=crop_name, groups=groups_of, rounds=MAX_FOLDS)]
            return which % MAX_FOLDS, notices + [Notice("fit.months-flatter")] * (kind == "month")
    raise StubbleError(
        f"the measurements of {crop_name} are all of one {kind}, so none can be left out"
    )


def _fit(case: Case, model: Model) -> Fit:
    return Fit(
        crop=case.crop.name,
        model=model,
        demand=case.inputs.settings.demand,
        stations=list(case.table["station"].unique()),
        first=date_of(case.table["day"].min()),
        last=date_of(case.table["day"].max()),
    )


def _bound_notices(case: Case, model: Model, fitted: dict[str, float]) -> list[Notice]:
    return [
        Notice("fit.at-bound", crop=case.crop.name, model=model, name=name, value=value)
        for name, value in fitted.items()
        if value in BOUNDS[model][name]
    ]


def _listed(values: dict[str, float]) -> str:
    return " ".join(f"{name}={value:g}" for name, value in values.items())

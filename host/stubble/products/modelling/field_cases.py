"""A file of field measurements, and runs of the models that have not seen them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of
from stubble.core.errors import FileError, quoted
from stubble.core.notices import SIMULATED, Notice, file_warnings
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.field_records import read_field_file
from stubble.products.modelling.config import ModelInputs, model_config
from stubble.products.modelling.run import ModelRun, run_model
from stubble.science.models.budget import Budget
from stubble.science.models.crop import Crop
from stubble.science.models.names import Model, PetMethod
from stubble.science.scores import ET, SOIL, averaged
from stubble.series.field_records import FieldRecords


@dataclass(frozen=True)
class Case:
    """One crop's field measurements, against which models are scored.

    `table` has `station`, `column`, `crop`, `day`, `variable` and `measured`.
    """

    inputs: ModelInputs
    crop: Crop
    table: pd.DataFrame
    records: FieldRecords

    def run(self, model: Model, demand: PetMethod | None = None) -> ModelRun:
        """Run a model over the days of the measurements, without letting it see them."""
        config = model_config(self.inputs, self.crop.name)
        models = np.full(len(config.models), model.value)
        config = replace(config, models=models, demand=demand or config.demand)
        span = int(self.table["day"].min()), int(self.table["day"].max())
        return run_model(self.inputs, self.crop, *span, config, self.records)

    def cells(self, run: ModelRun) -> tuple[Ints, Ints]:
        """Find each measurement's row and column in a run's arrays."""
        return self.table["day"].to_numpy() - run.weather.days[0], self.table["column"].to_numpy()

    def modelled(self, budget: Budget, capacity_mm: Floats, cells: tuple[Ints, Ints]) -> Floats:
        """Pick the modelled soil water or ET that matches each measurement.

        The last axis of the cells is that of the measurements.
        """
        soil_pct = 100 * budget.soil_mm[cells] / capacity_mm[cells[1]]
        return np.where(self.table["variable"] == SOIL, soil_pct, budget.et_mm[cells])

    def notices(self, run: ModelRun) -> list[Notice]:
        """Say what the run was fed at the measured stations, over the measured days."""
        days = np.zeros(run.estimated.shape, bool)
        days[self.cells(run)] = True
        days = np.logical_or.accumulate(days) & np.logical_or.accumulate(days[::-1])[::-1]
        return [SIMULATED] * bool((run.simulated & days).any()) + run.input_notices(days)


def read_cases(
    models: ModelInputs, path: Path, options: ReadOptions
) -> tuple[list[Case], list[Notice]]:
    """Read a file of field measurements into a case for each crop, with notices."""
    table, notices = _measurements(models, path, options)
    timeline, days = models.read_path.require_days(), table["day"].to_numpy()
    usable = np.zeros(len(days), bool)
    for first, last in timeline.spans(int(days.min()), int(days.max())):
        inside, filled = (days >= first) & (days <= last), models.read_path.filled(first, last)
        cells = days[inside] - first, table["column"].to_numpy()[inside]
        usable[inside] = ~np.isnan(sum(one[cells] for one in filled.values.values()))
    if not usable.any():
        span = f"{date_of(timeline.first_day)} to {date_of(timeline.last_reported_day)}"
        raise FileError(
            path, None, f"no measurement is of a day with weather; the record is {span}"
        )
    if not usable.all():
        notices.append(Notice("scores.no-weather", count=np.sum(~usable)))

    cases = []
    for crop_name, own in table[usable].groupby("crop"):
        records, hidden = _without(models.field_records(str(crop_name)), own)
        if hidden:
            notices.append(Notice("scores.imported-too", count=hidden))
        crop = models.data_files.crop(str(crop_name))
        cases.append(Case(models, crop, own.reset_index(drop=True), records))
    return cases, notices


def _measurements(
    models: ModelInputs, path: Path, options: ReadOptions
) -> tuple[pd.DataFrame, list[Notice]]:
    stations = models.read_path.stations
    rows, warnings = read_field_file(path, stations, options)
    notices = file_warnings(warnings)
    crop_names = models.data_files.crop_names()
    if len(stray := rows[~rows["crop"].isin(list(crop_names))]):
        cause = f"no crop {quoted(stray['crop'].iloc[0])}; the crops are: {', '.join(crop_names)}"
        raise FileError(path, int(stray["line"].iloc[0]), cause)
    rows = rows.reindex(columns=["station", "crop", "day", "soil_mm", SOIL, ET])
    rows["column"] = rows["station"].map({one.id: at for at, one in enumerate(stations)})
    capacity_mm = rows["station"].map({one.id: one.awc_mm for one in stations})
    rows[SOIL] = (100 * rows["soil_mm"] / capacity_mm).fillna(rows[SOIL])
    table = averaged(rows, ["crop", "station", "column", "day"])
    if table.empty:
        raise FileError(path, None, "there is no value of soil_mm, soil_pct or et_mm to score")
    if len(table) < rows[[SOIL, ET]].count().sum():
        notices.append(Notice("scores.replicates"))
    return table, notices


def _without(records: FieldRecords, scored: pd.DataFrame) -> tuple[FieldRecords, int]:
    """Hide the scored soil measurements from the field records, and count them.

    A model that was reset by a measurement would match it, and the next day's as well.
    """
    soil = scored[scored["variable"] == SOIL]
    imported = pd.MultiIndex.from_arrays([records.column, records.day])
    hidden = imported.isin(pd.MultiIndex.from_frame(soil[["column", "day"]]))
    hidden &= ~np.isnan(records.soil_mm)
    return replace(records, soil_mm=np.where(hidden, np.nan, records.soil_mm)), int(hidden.sum())


def units_notice(pairs: pd.DataFrame) -> Notice:
    """Say in which units the errors of these pairs of measured and modelled values are."""
    units = [Notice(f"scores.unit.{one}") for one in pairs["variable"].unique()]
    return Notice("scores.units", units=units)

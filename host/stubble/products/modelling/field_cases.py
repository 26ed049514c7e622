"""A file of field measurements, and runs of the models that have not seen them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of
from stubble.core.errors import FileError, quoted
from stubble.core.sheets.options import ReadOptions
from stubble.ingest.formats.field_records import read_field_file
from stubble.network.folder import Network
from stubble.products.modelling.config import network_choice
from stubble.products.modelling.run import ModelRun, require_history, run_model
from stubble.products.notes import SIMULATED_NOTE
from stubble.science.models.budget import Budget
from stubble.science.models.crop import Crop
from stubble.science.models.names import Model, PetMethod
from stubble.science.scores import ET, SOIL, averaged
from stubble.series.field_records import FieldRecords, field_records
from stubble.series.filled import FilledWeather


@dataclass(frozen=True)
class Case:
    """One crop. `table` has `station`, `column`, `crop`, `day`, `variable` and `measured`."""

    network: Network
    history: FilledWeather
    crop: Crop
    table: pd.DataFrame
    records: FieldRecords

    def run(self, model: Model, demand: PetMethod | None = None) -> ModelRun:
        choice = network_choice(self.network, self.crop.name)
        models = np.full(len(choice.models), model.value)
        choice = replace(choice, models=models, demand=demand or choice.demand)
        span = int(self.table["day"].min()), int(self.table["day"].max())
        return run_model(self.network, self.history, self.crop, *span, choice, self.records)

    def cells(self, run: ModelRun) -> tuple[Ints, Ints]:
        return self.table["day"].to_numpy() - run.weather.days[0], self.table["column"].to_numpy()

    def modelled(self, budget: Budget, capacity_mm: Floats, cells: tuple[Ints, Ints]) -> Floats:
        """The last axis of the cells is that of the measurements."""
        soil_pct = 100 * budget.soil_mm[cells] / capacity_mm[cells[1]]
        return np.where(self.table["variable"] == SOIL, soil_pct, budget.et_mm[cells])

    def notes(self, run: ModelRun) -> list[str]:
        """On the days that lead up to the measurements, at their stations."""
        days = np.zeros(run.estimated.shape, bool)
        days[self.cells(run)] = True
        days = np.logical_or.accumulate(days) & np.logical_or.accumulate(days[::-1])[::-1]
        return [SIMULATED_NOTE] * bool((run.simulated & days).any()) + run.input_notes(days)


def read_cases(network: Network, path: Path, reading: ReadOptions) -> tuple[list[Case], list[str]]:
    table, notes = _measurements(network, path, reading)
    history = require_history(network, None, None)
    row = table["day"].to_numpy() - history.first_day
    usable = (row >= 0) & (table["day"].to_numpy() <= history.last_reported_day)
    cells = row[usable], table["column"].to_numpy()[usable]
    usable[usable] = ~np.isnan(sum(one[cells] for one in history.weather.values.values()))
    if not usable.any():
        span = f"{date_of(history.first_day)} to {date_of(history.last_reported_day)}"
        raise FileError(
            path, None, f"no measurement is of a day with weather; the record is {span}"
        )
    if not usable.all():
        notes.append(f"Measurements of days with no weather, left out: {np.sum(~usable):,}.")

    cases = []
    for crop_name, own in table[usable].groupby("crop"):
        records, hidden = _without(field_records(network, str(crop_name)), own)
        if hidden:
            notes.append(
                f"Measurements that are imported too, and reset no model here: {hidden:,}."
            )
        crop = network.data_files.crop(str(crop_name))
        cases.append(Case(network, history, crop, own.reset_index(drop=True), records))
    return cases, notes


def _measurements(
    network: Network, path: Path, reading: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    rows, notes = read_field_file(path, network.stations, reading)
    crop_names = network.data_files.crop_names()
    if len(stray := rows[~rows["crop"].isin(list(crop_names))]):
        cause = f"no crop {quoted(stray['crop'].iloc[0])}; the crops are: {', '.join(crop_names)}"
        raise FileError(path, int(stray["line"].iloc[0]), cause)
    rows = rows.reindex(columns=["station", "crop", "day", "soil_mm", SOIL, ET])
    rows["column"] = rows["station"].map({one.id: at for at, one in enumerate(network.stations)})
    capacity_mm = rows["station"].map({one.id: one.awc_mm for one in network.stations})
    rows[SOIL] = (100 * rows["soil_mm"] / capacity_mm).fillna(rows[SOIL])
    table = averaged(rows, ["crop", "station", "column", "day"])
    if table.empty:
        raise FileError(path, None, "there is no value of soil_mm, soil_pct or et_mm to score")
    if len(table) < rows[[SOIL, ET]].count().sum():
        notes.append("Replicates of one field and day are averaged.")
    return table, notes


def _without(records: FieldRecords, scored: pd.DataFrame) -> tuple[FieldRecords, int]:
    """A model that was reset by a measurement would match it, and the next day's as well."""
    soil = scored[scored["variable"] == SOIL]
    imported = pd.MultiIndex.from_arrays([records.column, records.day])
    hidden = imported.isin(pd.MultiIndex.from_frame(soil[["column", "day"]]))
    hidden &= ~np.isnan(records.soil_mm)
    return replace(records, soil_mm=np.where(hidden, np.nan, records.soil_mm)), int(hidden.sum())

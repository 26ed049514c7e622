"""Which model each station runs, with which parameters, and on what measured air."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.errors import FileError, quoted
from stubble.core.toml import fault_at
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE
from stubble.network.parameters import ParameterFile, read_parameters
from stubble.network.plantings import Plantings
from stubble.network.sections.model import WIND_HEIGHTS_M, ModelSettings
from stubble.network.stations import Stations
from stubble.science.data_files import DataFiles
from stubble.science.models.air import AIR_VARIABLES, Air, measured_air
from stubble.science.models.boundary_layer import mixed_layer
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import ModelConfig, Parameters
from stubble.series.field_records import FieldRecords, field_records
from stubble.series.filled import FilledWeather
from stubble.series.read_path import ReadPath
from stubble.series.upper_air import stored_profiles


@dataclass(frozen=True)
class ModelInputs:
    """What the crop models run on. `folder` holds any file of parameters that `settings` name."""

    read_path: ReadPath
    plantings: Plantings
    data_files: DataFiles
    settings: ModelSettings
    folder: Path

    def using(self, model: Model | None, demand: PetMethod | None = None) -> Self:
        """Give the same inputs with this model or PET method in place of the settings'."""
        changes: dict[str, object] = {"demand": demand} if demand else {}
        if model:
            changes |= {"name": model, "stations": {}}
        return replace(self, settings=self.settings.model_copy(update=changes)) if changes else self

    @cached_property
    def last_run(self) -> dict[tuple[str, int], Any]:
        """The latest season's run, by crop and day, which the bulletin and the outlook share."""
        return {}

    def field_records(self, crop_name: str) -> FieldRecords:
        """Read the soil measurements and irrigation of each station's field of this crop."""
        return field_records(self.read_path.store, self.read_path.stations, crop_name)


def adopted_parameters(models: ModelInputs) -> ParameterFile:
    """Read the file of model parameters that the settings name, or give the defaults."""
    if not (name := models.settings.parameters):
        return ParameterFile()
    if not (models.folder / name).is_file():
        cause = f"there is no file of parameters {quoted(name)}"
        raise fault_at(models.folder / SETTINGS_FILE, ["model", "parameters"], cause)
    return read_parameters(models.folder / name, models.data_files.crop_names())


def model_config(models: ModelInputs, crop_name: str) -> ModelConfig:
    """Work out each station's model, and the crop's parameters, from the settings."""
    settings = models.settings
    own = {station_id.lower(): model for station_id, model in settings.stations.items()}
    if stray := [one for one in settings.stations if not models.read_path.stations.find(one)]:
        cause = f"a model is set for {quoted(stray[0])}, which is not in {STATIONS_FILE}"
        raise fault_at(models.folder / SETTINGS_FILE, ["model", "stations"], cause)
    names = np.array(
        [own.get(one.id.lower(), settings.name).value for one in models.read_path.stations]
    )
    return ModelConfig(names, adopted_parameters(models).of(crop_name), settings.demand)


def logger_config(stations: Stations) -> ModelConfig:
    """Give the model config that loggers run on board, whatever the settings say."""
    return ModelConfig(np.full(len(stations), Model.GENERIC.value), Parameters())


def measured_air_of(models: ModelInputs, filled: FilledWeather) -> tuple[Air, Bools]:
    """Read humidity, wind, sunshine and upper air on the filled weather's days.

    It also gives the stations whose humidity was faulty and had to be set aside.
    """
    tmax_c, tmin_c = (filled.values[name] for name in ("tmax_c", "tmin_c"))
    measured = models.read_path.other_days(filled, AIR_VARIABLES)
    air, faulty = measured_air(tmax_c, tmin_c, measured, _wind_heights_m(models))
    if profiles := stored_profiles(models.read_path.store, filled):
        dawn, afternoon = mixed_layer(profiles[0], tmin_c), mixed_layer(profiles[1], tmax_c)
        air = replace(air, dawn=dawn, afternoon=afternoon)
    return air, faulty


def _wind_heights_m(models: ModelInputs) -> Floats:
    heights_m = []
    for station in models.read_path.stations:
        text = station.own_columns.get("wind_height_m", "")
        try:
            heights_m.append(float(text.replace(",", ".") or models.settings.wind_height_m))
        except ValueError:
            heights_m.append(np.nan)
        if not WIND_HEIGHTS_M[0] <= heights_m[-1] <= WIND_HEIGHTS_M[1]:
            limits = "{:g} to {:g} m".format(*WIND_HEIGHTS_M)
            cause = f"wind_height_m of {station.id} is {quoted(text)}, and should be {limits}"
            raise FileError(models.folder / STATIONS_FILE, None, cause)
    return np.array(heights_m)

"""Which model each station runs, with which parameters, and on what measured air."""

from dataclasses import replace

import numpy as np

from stubble.core.arrays import Bools, Floats
from stubble.core.errors import FileError, quoted
from stubble.core.toml import fault_at
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE, Network
from stubble.network.parameters import ParameterFile, read_parameters
from stubble.network.sections.model import WIND_HEIGHTS_M
from stubble.science.models.air import AIR_VARIABLES, Air, measured_air
from stubble.science.models.boundary_layer import mixed_layer
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import ModelConfig, Parameters
from stubble.series.filled import FilledWeather, other_days
from stubble.series.upper_air import stored_profiles


def prefer(network: Network, model: Model | None, demand: PetMethod | None = None) -> None:
    """For as long as the network is open, these stand before the settings."""
    changes: dict[str, object] = {"demand": demand} if demand else {}
    if model:
        changes |= {"name": model, "stations": {}}
    chosen = network.settings.model.model_copy(update=changes)
    network.settings = network.settings.model_copy(update={"model": chosen})


def adopted_parameters(network: Network) -> ParameterFile:
    if not (name := network.settings.model.parameters):
        return ParameterFile()
    if not (network.folder / name).is_file():
        cause = f"there is no file of parameters {quoted(name)}"
        raise fault_at(network.folder / SETTINGS_FILE, ["model", "parameters"], cause)
    return read_parameters(network.folder / name, network.data_files.crop_names())


def network_choice(network: Network, crop_name: str) -> ModelConfig:
    settings = network.settings.model
    own = {station_id.lower(): model for station_id, model in settings.stations.items()}
    if stray := [one for one in settings.stations if not network.stations.find(one)]:
        cause = f"a model is set for {quoted(stray[0])}, which is not in {STATIONS_FILE}"
        raise fault_at(network.folder / SETTINGS_FILE, ["model", "stations"], cause)
    models = np.array([own.get(one.id.lower(), settings.name).value for one in network.stations])
    return ModelConfig(models, adopted_parameters(network).of(crop_name), settings.demand)


def logger_choice(network: Network) -> ModelConfig:
    """What a station's own budget runs, whatever the settings."""
    return ModelConfig(np.full(len(network.stations), Model.GENERIC.value), Parameters())


def network_air(network: Network, history: FilledWeather) -> tuple[Air, Bools]:
    """On the history's days; with the stations whose humidity had to be set aside."""
    tmax_c, tmin_c = (history.weather.values[name] for name in ("tmax_c", "tmin_c"))
    measured = other_days(network, history, AIR_VARIABLES)
    air, faulty = measured_air(tmax_c, tmin_c, measured, _wind_heights_m(network))
    if profiles := stored_profiles(network, history):
        dawn, afternoon = mixed_layer(profiles[0], tmin_c), mixed_layer(profiles[1], tmax_c)
        air = replace(air, dawn=dawn, afternoon=afternoon)
    return air, faulty


def _wind_heights_m(network: Network) -> Floats:
    heights_m = []
    for station in network.stations:
        text = station.own_columns.get("wind_height_m", "")
        try:
            heights_m.append(float(text.replace(",", ".") or network.settings.model.wind_height_m))
        except ValueError:
            heights_m.append(np.nan)
        if not WIND_HEIGHTS_M[0] <= heights_m[-1] <= WIND_HEIGHTS_M[1]:
            limits = "{:g} to {:g} m".format(*WIND_HEIGHTS_M)
            cause = f"wind_height_m of {station.id} is {quoted(text)}, and should be {limits}"
            raise FileError(network.folder / STATIONS_FILE, None, cause)
    return np.array(heights_m)

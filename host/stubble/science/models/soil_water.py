"""Run the generic, VSMB or PAM2nd soil-water model, whichever each station uses."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.schema import Section
from stubble.science.models.budget import Budget, Management, Sites, State, Weather, of_stations
from stubble.science.models.crop import Crop
from stubble.science.models.forcing import Forcing, forcing_of
from stubble.science.models.generic import Bucket, GenericParameters
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.pam2 import Pam2Parameters, Zones
from stubble.science.models.soil import SoilModel, run_water_balance
from stubble.science.models.vsmb import Layers, VsmbParameters

_SOIL_MODELS: dict[str, Callable[[Any, Crop, Forcing, State], SoilModel]] = {
    Model.GENERIC: Bucket,
    Model.VSMB: Layers,
    Model.PAM2: Zones,
}


class Parameters(Section):
    """The adjustable parameters of all the soil-water models, by model."""

    generic: GenericParameters = GenericParameters()
    vsmb: VsmbParameters = VsmbParameters()
    pam2: Pam2Parameters = Pam2Parameters()


@dataclass(frozen=True)
class ModelConfig:
    """Which soil-water model each station uses, with the parameters and the PET method."""

    models: NDArray[np.str_]
    parameters: Parameters
    demand: PetMethod = PetMethod.BAIER_ROBERTSON

    @property
    def uses_air(self) -> Bools:
        """Whether each station's model uses humidity, wind or sunshine."""
        return np.asarray((self.models == Model.PAM2) | (self.demand == PetMethod.PENMAN_MONTEITH))


def simulate(
    config: ModelConfig,
    crop: Crop,
    sites: Sites,
    weather: Weather,
    days_since_sowing: Ints,
    start: State,
    management: Management | None = None,
) -> Budget:
    """Run each station's soil-water model on daily weather, from a starting state."""
    forcing = forcing_of(crop, sites, weather, days_since_sowing, start, management, config.demand)
    return run_chosen(config, crop, forcing, start)


def run_chosen(config: ModelConfig, crop: Crop, forcing: Forcing, start: State) -> Budget:
    """Run each station's soil-water model on a forcing that has been computed already.

    One forcing can be reused with any starting soil water.
    """
    names = list(dict.fromkeys(config.models.tolist()))
    if len(names) == 1:
        return run_soil(names[0], getattr(config.parameters, names[0]), crop, forcing, start)
    parts = []
    for name in names:
        at = np.flatnonzero(config.models == name)
        own = of_stations(forcing, at), of_stations(start, at)
        parts.append((at, run_soil(name, getattr(config.parameters, name), crop, *own)))
    return _merge_stations(parts, forcing.known.shape)


def run_soil(model: str, parameters: Section, crop: Crop, forcing: Forcing, start: State) -> Budget:
    """Run one named soil-water model at every station, on a forcing computed already."""
    return run_water_balance(_SOIL_MODELS[model](parameters, crop, forcing, start), forcing)


def _merge_stations(parts: list[tuple[Ints, Budget]], shape: tuple[int, ...]) -> Budget:
    """Merge the budgets of groups of stations. A model's details are NaN at the other stations."""
    common = [one.name for one in fields(Budget) if one.name != "details"]
    whole: dict[str, Floats] = {}
    for at, budget in parts:
        own = {one: getattr(budget, one) for one in common} | budget.details
        for name, values in own.items():
            whole.setdefault(name, np.full(shape, np.nan))[:, at] = values
    arrays: dict[str, Any] = {name: whole.pop(name) for name in common}
    return Budget(**arrays, details=whole)

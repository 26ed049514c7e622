"""The three models behind one call."""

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
from stubble.science.models.soil import Soil, balance
from stubble.science.models.vsmb import Layers, VsmbParameters

_SOILS: dict[str, Callable[[Any, Crop, Forcing, State], Soil]] = {
    Model.GENERIC: Bucket,
    Model.VSMB: Layers,
    Model.PAM2: Zones,
}


class Parameters(Section):
    generic: GenericParameters = GenericParameters()
    vsmb: VsmbParameters = VsmbParameters()
    pam2: Pam2Parameters = Pam2Parameters()


@dataclass(frozen=True)
class ModelConfig:
    """`models` has a name for each station."""

    models: NDArray[np.str_]
    parameters: Parameters
    demand: PetMethod = PetMethod.BAIER_ROBERTSON

    @property
    def uses_air(self) -> Bools:
        """By station: whether more than temperature and precipitation goes in."""
        return np.asarray((self.models == Model.PAM2) | (self.demand == PetMethod.PENMAN_MONTEITH))


def simulate(
    choice: ModelConfig,
    crop: Crop,
    sites: Sites,
    weather: Weather,
    days_since_sowing: Ints,
    start: State,
    management: Management | None = None,
) -> Budget:
    forcing = forcing_of(crop, sites, weather, days_since_sowing, start, management, choice.demand)
    return run_chosen(choice, crop, forcing, start)


def run_chosen(choice: ModelConfig, crop: Crop, forcing: Forcing, start: State) -> Budget:
    """A forcing serves for any soil water at the start."""
    names = list(dict.fromkeys(choice.models.tolist()))
    if len(names) == 1:
        return run_soil(names[0], getattr(choice.parameters, names[0]), crop, forcing, start)
    parts = []
    for name in names:
        at = np.flatnonzero(choice.models == name)
        own = of_stations(forcing, at), of_stations(start, at)
        parts.append((at, run_soil(name, getattr(choice.parameters, name), crop, *own)))
    return _side_by_side(parts, forcing.known.shape)


def run_soil(model: str, parameters: Section, crop: Crop, forcing: Forcing, start: State) -> Budget:
    return balance(_SOILS[model](parameters, crop, forcing, start), forcing)


def _side_by_side(parts: list[tuple[Ints, Budget]], shape: tuple[int, ...]) -> Budget:
    """One model's details are NaN at the stations of another."""
    common = [one.name for one in fields(Budget) if one.name != "details"]
    whole: dict[str, Floats] = {}
    for at, budget in parts:
        for name, values in (
            {one: getattr(budget, one) for one in common} | budget.details
        ).items():
            whole.setdefault(name, np.full(shape, np.nan))[:, at] = values
    arrays: dict[str, Any] = {name: whole.pop(name) for name in common}
    return Budget(**arrays, details=whole)

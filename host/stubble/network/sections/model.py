"""The [model] table of stubble.toml."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from stubble.core.schema import Section
from stubble.science.models.names import Model, PetMethod

TEXT = """\
# [model]
# The soil-water model: "generic", "vsmb" or "pam2". A station may have another.
# name = "generic"
# stations = { morden = "vsmb" }
# "penman-monteith" can be used on days with measured humidity and sunshine.
# demand = "baier-robertson"
# A file of parameters in this folder, such as `stubble calibrate` writes.
# parameters = "calibrated.toml"
# The anemometers' height. A column wind_height_m in stations.csv sets it for one station.
# wind_height_m = 2
"""
WIND_HEIGHTS_M = (0.5, 100)


def _lower_case(name: Any) -> Any:
    return name.strip().lower() if isinstance(name, str) else name


class ModelSettings(Section):
    """The settings that choose the soil-water model, its PET method and its parameters."""

    name: Annotated[Model, BeforeValidator(_lower_case)] = Model.GENERIC
    stations: dict[str, Annotated[Model, BeforeValidator(_lower_case)]] = Field(
        default_factory=dict
    )
    demand: Annotated[PetMethod, BeforeValidator(_lower_case)] = PetMethod.BAIER_ROBERTSON
    parameters: str = ""
    wind_height_m: float = Field(default=2, ge=WIND_HEIGHTS_M[0], le=WIND_HEIGHTS_M[1])

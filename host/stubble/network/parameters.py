"""A file of the models' parameters: for every crop, and for single crops."""

import json
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from stubble.core.schema import Section
from stubble.core.toml import explain, fault_at, read_toml, toml_string
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import Parameters

FORMAT = 1
_Tables = dict[str, dict[str, Any]]


class Fit(Section):
    """What some parameters were fitted to, so that a score on the same data can say so."""

    crop: str
    model: Model
    demand: PetMethod
    stations: list[str]
    first: date
    last: date


class ParameterFile(Section):
    """The tables stay as written, since one crop's keys are laid over those for all."""

    generic: dict[str, Any] = Field(default_factory=dict)
    vsmb: dict[str, Any] = Field(default_factory=dict)
    pam2: dict[str, Any] = Field(default_factory=dict)
    crop: dict[str, _Tables] = Field(default_factory=dict)
    fit: list[Fit] = Field(default_factory=list)

    def of(self, crop_name: str | None) -> Parameters:
        tables: _Tables = {model: getattr(self, model) for model in Model}
        for model, own in self.crop.get(crop_name or "", {}).items():
            tables[model] = tables.get(model, {}) | own
        return Parameters.model_validate(tables)

    def with_fit(self, fit: Fit, values: dict[str, float]) -> "ParameterFile":
        own = self.crop.get(fit.crop, {})
        own = own | {fit.model.value: own.get(fit.model, {}) | values}
        others = [one for one in self.fit if (one.crop, one.model) != (fit.crop, fit.model)]
        return self.model_copy(update={"crop": self.crop | {fit.crop: own}, "fit": [*others, fit]})

    def text(self) -> str:
        tables = [(f"[{model}]", getattr(self, model)) for model in Model]
        for crop_name, own in self.crop.items():
            key = (
                crop_name if crop_name.isascii() and crop_name.isalnum() else toml_string(crop_name)
            )
            tables += [(f"[crop.{key}.{model}]", values) for model, values in own.items()]
        tables += [("[[fit]]", one.model_dump()) for one in self.fit]
        blocks = [f"# Parameters of Stubble's soil-water models.\nformat = {FORMAT}\n"]
        for title, values in tables:
            if values:
                lines = (f"{name} = {_toml(value)}\n" for name, value in values.items())
                blocks.append(f"{title}\n{''.join(lines)}")
        return "\n".join(blocks)


def read_parameters(path: Path, crop_names: list[str] | None = None) -> ParameterFile:
    """Every crop's values are checked, whichever is asked for later."""
    file = read_toml(path, ParameterFile, FORMAT)
    for name in (None, *file.crop):
        if name is not None and crop_names and name not in crop_names:
            cause = f"there is no crop {name!r}; the crops are: {', '.join(crop_names)}"
            raise fault_at(path, [f"crop.{name}"], cause)
        try:
            file.of(name)
        except ValidationError as error:
            model, *keys = error.errors()[0]["loc"]
            table = f"crop.{name}.{model}" if name else model
            raise fault_at(path, [table, *keys[:1]], explain(error)) from None
    return file


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {_toml(one)}" for name, one in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return toml_string(value)
    return value.isoformat() if isinstance(value, date) else json.dumps(value)

"""The TOML file of the models' parameters, for all crops and for single crops."""

from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from stubble.core.schema import Section
from stubble.core.toml import explain, fault_at, read_toml
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import Parameters

FORMAT = 1
_Tables = dict[str, dict[str, Any]]


class Fit(Section):
    """A record of the data that parameters were fitted to, so that a score on it can say so."""

    crop: str
    model: Model
    demand: PetMethod
    stations: list[str]
    first: date
    last: date


class ParameterFile(Section):
    """The contents of a file of model parameters.

    Its tables are kept as written, since one crop's keys override those for all crops.
    """

    generic: dict[str, Any] = Field(default_factory=dict)
    vsmb: dict[str, Any] = Field(default_factory=dict)
    pam2: dict[str, Any] = Field(default_factory=dict)
    crop: dict[str, _Tables] = Field(default_factory=dict)
    fit: list[Fit] = Field(default_factory=list)

    def of(self, crop_name: str | None) -> Parameters:
        """Give the models' parameters for a crop: its own values over those for all crops."""
        tables: _Tables = {model: getattr(self, model) for model in Model}
        for model, crop_tables in self.crop.get(crop_name or "", {}).items():
            tables[model] = tables.get(model, {}) | crop_tables
        return Parameters.model_validate(tables)

    def with_fit(self, fit: Fit, values: dict[str, float]) -> "ParameterFile":
        """Copy the file, adding newly fitted values for one crop and model."""
        crop_tables = self.crop.get(fit.crop, {})
        crop_tables = crop_tables | {fit.model.value: crop_tables.get(fit.model, {}) | values}
        others = [one for one in self.fit if (one.crop, one.model) != (fit.crop, fit.model)]
        return self.model_copy(
            update={"crop": self.crop | {fit.crop: crop_tables}, "fit": [*others, fit]}
        )

    def text(self) -> str:
        """Format the parameters as the text of a TOML file."""
        import tomlkit  # Late, since most commands only read TOML.

        content = self.model_dump()
        content["crop"] = {
            name: kept
            for name, crop_tables in self.crop.items()
            if (kept := _without_empty(crop_tables))
        }
        heading = "# Parameters of Stubble's soil-water models.\n"
        return heading + tomlkit.dumps({"format": FORMAT} | _without_empty(content))


def read_parameters(path: Path, crop_names: list[str] | None = None) -> ParameterFile:
    """Read a file of model parameters, and check the values of every crop in it.

    If `crop_names` is given, a table for any other crop is an error.
    """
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


def _without_empty(tables: dict[str, Any]) -> dict[str, Any]:
    return {name: table for name, table in tables.items() if table}

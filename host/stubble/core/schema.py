"""The base of everything that is read from a TOML file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of a TOML file, in which an unknown or misspelt key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

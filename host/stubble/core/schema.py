"""The base of everything that is read from a TOML file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A misspelt key is an error, not a default taken in silence."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

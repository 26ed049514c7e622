"""An insect's life stages, by degree-days."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from stubble.core.schema import Section
from stubble.science.models.heat import HeatUnit

PEST_FORMAT = 1


class LifeStage(Section):
    """An insect's life stage, and the sum of heat units at which it begins."""

    name: str
    heat_units: float = Field(ge=0)


class Pest(Section):
    """An insect's development parameters, as read from its TOML file."""

    name: str
    start_month: int = Field(default=1, ge=1, le=12)
    start_day: int = Field(default=1, ge=1, le=28)
    heat: HeatUnit
    stages: list[LifeStage] = Field(default=[], max_length=20)

    @model_validator(mode="after")
    def _stages_follow_each_other(self) -> Self:
        sums = [stage.heat_units for stage in self.stages]
        if sums and (sums[0] != 0 or any(later <= one for one, later in pairwise(sums))):
            raise ValueError("the stages' heat_units should begin at 0 and rise")
        return self

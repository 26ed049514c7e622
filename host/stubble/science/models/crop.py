"""A crop's parameters, which feed both the host's budget and the station's."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from stubble.core.schema import Section
from stubble.science.models.heat import HeatUnit
from stubble_protocol.setup import MAX_COEFFICIENT, MAX_PHASES, MAX_WARM_DAYS

CROP_FORMAT = 1
_SHORTEST_PHASE_HEAT_UNITS = 2


class Response(Section):
    """A crop's development response to day length or temperature, after Robertson (1968).

    It is constant + linear·x + quadratic·x², where x = min(value, cap) − base, and is never below
    zero.
    """

    base: float = 0
    constant: float = 0
    linear: float = 0
    quadratic: float = 0
    cap: float | None = None

    def rescaled(self, zero: float, unit: float) -> "Response":
        """Express the same curve as a function of (value − zero) / unit."""
        return Response(
            base=(self.base - zero) / unit,
            constant=self.constant,
            linear=self.linear * unit,
            quadratic=self.quadratic * unit**2,
            cap=None if self.cap is None else (self.cap - zero) / unit,
        )


class Stage(Section):
    """A crop's growth stage, with its water demand and what drives its development.

    `factor` is the crop's demand over potential ET. `heat_units` is the sum at which the stage is
    reached. The three responses are Robertson's, for the phase that follows it.
    """

    name: str
    factor: float = Field(ge=0, le=2)
    heat_units: float | None = Field(default=None, ge=0, le=20_000)
    day_length: Response = Response(constant=1)
    tmax: Response = Response()
    tmin: Response = Response()


class Perennial(Section):
    """How a perennial crop leaves dormancy, and for how many days of the season it is cut.

    Stage 0 is dormancy, which a run of warm days ends. A cut returns the crop to stage 1.
    """

    warm_days: int = Field(default=5, ge=1, le=MAX_WARM_DAYS)
    cutting_days: int = Field(default=0, ge=0, le=365)


class Crop(Section):
    """A crop's parameters, as read from its TOML file."""

    name: str = ""
    sowing_month: int = Field(ge=1, le=12)
    sowing_day: int = Field(ge=1, le=28)
    season_days: int = Field(ge=1, le=365)
    snow_kept: float = Field(ge=0, le=1)
    bare_factor: float = Field(ge=0, le=2)
    killing_frost_c: float = Field(default=-2, ge=-40, le=10)
    # For VSMB and PAM2nd. The defaults are a small grain's: FAO-56's depth, cut to the profile,
    # and height, and barley's least resistance in Brimelow and others (2010).
    root_depth_m: float = Field(default=1.2, ge=0.1, le=10)
    height_m: float = Field(default=1, ge=0.01, le=20)
    stomatal_resistance_s_m: float = Field(default=50, ge=5, le=1000)
    heat: HeatUnit | None = None
    perennial: Perennial | None = None
    stages: list[Stage] = Field(min_length=1, max_length=MAX_PHASES + 1)

    @property
    def ripe(self) -> int:
        """The number of the crop's last stage; 0 for a field with no crop."""
        return len(self.stages) - 1

    @property
    def is_annual(self) -> bool:
        """Whether the crop is sown each year: neither a perennial nor fallow."""
        return self.ripe > 0 and not self.perennial

    @property
    def cutting_days(self) -> int:
        """For how many days of its season a perennial is cut when ready; 0 if it is never cut."""
        return self.perennial.cutting_days if self.perennial else 0

    def phases_per_heat_unit(self) -> list[float]:
        """List the share of each growth phase that one heat unit completes; 0 for dormancy."""
        sums = [stage.heat_units or 0 for stage in self.stages]
        return [1 / (end - start) if end > start else 0 for start, end in pairwise(sums)]

    def responses(self) -> list[tuple[Response, Response, Response]]:
        """List each growth phase's responses to day length, maximum and minimum temperature.

        They are rescaled from hours and °F to days and units of 100 °C.
        """
        return [
            (one.day_length.rescaled(0, 24), one.tmax.rescaled(32, 180), one.tmin.rescaled(32, 180))
            for one in self.stages[:-1]
        ]

    @model_validator(mode="after")
    def _check_development_method(self) -> Self:
        if not self.heat:
            if self.perennial or any(stage.heat_units is not None for stage in self.stages):
                raise ValueError("a perennial, or a stage with heat_units, needs a table [heat]")
            return self
        first = 1 if self.perennial else 0
        if self.ripe <= first:
            raise ValueError(f"a crop like this needs at least {first + 2} stages")
        least = 0.0
        for at, stage in enumerate(self.stages):
            if stage.model_fields_set & {"day_length", "tmax", "tmin"}:
                raise ValueError(f"stage {stage.name!r} has Robertson's terms as well as [heat]")
            if at <= first and stage.heat_units:
                raise ValueError(f"stage {stage.name!r} begins the count, so its heat_units are 0")
            if at > first and (stage.heat_units or 0) < least:
                raise ValueError(f"stage {stage.name!r} needs heat_units of {least:g} or more")
            least = (stage.heat_units or 0) + _SHORTEST_PHASE_HEAT_UNITS
        return self

    @model_validator(mode="after")
    def _check_station_limits(self) -> Self:
        for stage, responses in zip(self.stages, self.responses(), strict=False):
            for one in responses:
                terms = (one.constant, one.linear, one.quadratic)
                if (
                    max(abs(one.base), abs(one.cap or 0)) > 1.25
                    or max(map(abs, terms)) > MAX_COEFFICIENT
                ):
                    raise ValueError(f"stage {stage.name!r} has a term too large for hours and °F")
        return self

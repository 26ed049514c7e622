"""What can be mapped. Classes are fixed, so that one week's map compares with another's."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError, quoted

_NEUTRAL = "#ebebe4"
_PALING = 0.14


@dataclass(frozen=True)
class Field:
    """A column that can be mapped, with its classes and their colours.

    A class runs from one break up to, but not including, the next.

    `unit` is a template, which `wording.unit` fills in.
    """

    title: str
    unit: str
    column: str
    weekly: bool
    of_crop: bool
    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    decimals: int = 0

    @property
    def labels(self) -> list[str]:
        """Each class's range in words, such as "10 to 20"."""
        between = [f"{low:g} to {high:g}" for low, high in pairwise(self.breaks)]
        return [f"under {self.breaks[0]:g}", *between, f"{self.breaks[-1]:g} or more"]

    def colour_of(self, value: float) -> str:
        """Give the colour of the class in which a value falls."""
        return self.colours[bisect_right(self.breaks, value)]

    def text(self, value: float) -> str:
        """Write a value for a map's label, with a true minus sign."""
        return f"{value:z.{self.decimals}f}".replace("-", "−")


def _classes(
    scheme: str, positions: Floats, *breaks: float
) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """Colours from a scheme that suits colour-blind readers, paled enough to write on."""
    colours = colormaps[scheme](positions)[:, :3]
    # White is for where there is no analysis.
    return breaks, tuple(
        _NEUTRAL if one.min() > 0.92 else to_hex(one + _PALING * (1 - one)) for one in colours
    )


# The breaks are assumed: round numbers that span a Prairie season.
_SOIL = _classes("BrBG", np.r_[0.08:0.38:5j, 0.62:0.9:5j], *range(10, 100, 10))
_RAIN = _classes("YlGnBu", np.linspace(0.05, 0.8, 8), 1, 5, 10, 15, 25, 40, 60)
_SEASON_RAIN = _classes("YlGnBu", np.linspace(0.05, 0.8, 9), 10, 25, 50, 75, 100, 150, 200, 300)
_RAIN_NORMAL = _classes("BrBG", np.r_[0.12:0.34:3j, 0.5, 0.68:0.88:3j], 40, 60, 85, 115, 150, 200)
_HEAT = _classes(
    "inferno_r", np.linspace(0, 0.7, 13), *range(100, 700, 100), 800, 1000, 1250, 1500, 1800, 2200
)
_HEAT_NORMAL = _classes("RdBu", np.linspace(0.88, 0.12, 7), 70, 85, 95, 105, 115, 130)
_STRESS = _classes("OrRd", np.linspace(0.92, 0.05, 7), -30, -20, -15, -10, -5, -0.5)

FIELDS = {
    "soil": Field("Soil water", "% of capacity, modelled", "soil_pct", False, True, *_SOIL),
    "rain": Field("Week's precipitation", "mm", "precip_mm", True, False, *_RAIN, 1),
    "season-rain": Field(
        "Season's precipitation", "mm since {start}", "season_precip_mm", False, True, *_SEASON_RAIN
    ),
    "rain-normal": Field(
        "Precipitation against normal",
        "% of normal since {start}",
        "season_precip_pct_normal",
        False,
        True,
        *_RAIN_NORMAL,
    ),
    "heat": Field("Heat units", "{heat_unit} since {start}", "heat_units", False, True, *_HEAT),
    "heat-normal": Field(
        "Heat against normal",
        "% of normal since {start}",
        "heat_units_pct_normal",
        False,
        True,
        *_HEAT_NORMAL,
    ),
    "stress": Field(
        "Moisture stress", "mm, modelled; 0 is none", "stress_mm", True, True, *_STRESS
    ),
}


def field_named(name: str, pests: dict[str, str]) -> Field:
    """Look up a quantity that can be mapped, such as soil water or a pest's degree-days."""
    fields = FIELDS | {
        key.replace("_", "-"): Field(
            title, "degree-days this year", f"{key}_degree_days", False, False, *_HEAT
        )
        for key, title in pests.items()
    }
    if field := fields.get(name.lower().replace("_", "-")):
        return field
    raise StubbleError(f"no field {quoted(name)}; the fields are: {', '.join(fields)}")

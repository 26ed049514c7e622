"""Heat units: degree-days, corn heat units and potato P-days, all as sums of like terms."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from stubble.core.arrays import Floats
from stubble.core.schema import Section

_NO_CAP_C = 125.0


class Term(NamedTuple):
    """One term of a daily heat-unit formula: linear·x + quadratic·x² − fall·y², at least zero.

    Of the temperature that lies `share` of the way from the minimum to the maximum, x is the
    part between base and cap, and y the part above the cap.
    """

    share: float
    base_c: float
    cap_c: float
    linear: float
    quadratic: float = 0
    fall: float = 0


# Brown (1969): the mean of 3.33 x − 0.084 x² by day and 1.8 x by night.
_CORN = [Term(1, 10, _NO_CAP_C, 3.33 / 2, -0.084 / 2), Term(0, 4.44, _NO_CAP_C, 1.8 / 2)]
# Sands, Hackett and Nix (1979): 0 at 7 °C, 10 at 21 °C and 0 at 30 °C, over four parts of the day.
_POTATO = [
    Term(share, 7, 21, hours / 24 * 280 / 196, hours / 24 * -10 / 196, hours / 24 * 10 / 81)
    for share, hours in ((0, 5), (1 / 3, 8), (2 / 3, 8), (1, 3))
]


class HeatUnit(Section):
    """A way of counting heat: degree-days above a base, corn heat units or potato P-days."""

    unit: Literal["degree-days", "corn-heat-units", "p-days"] = "degree-days"
    base_c: float = Field(default=5, ge=-20, le=40)
    cap_c: float | None = Field(default=None, le=70)
    bound_extremes: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.unit != "degree-days" and self.model_fields_set - {"unit"}:
            raise ValueError(f"in {self.unit} have fixed thresholds, so give only the unit")
        if self.cap_c is not None and self.cap_c <= self.base_c:
            raise ValueError("should have cap_c above base_c")
        return self

    @property
    def label(self) -> str:
        """The heat unit's short name, such as "CHU" or "GDD 5 °C"."""
        fixed = {"corn-heat-units": "CHU", "p-days": "P-days"}
        return fixed.get(self.unit, f"GDD {self.base_c:g} °C")

    def terms(self) -> list[Term]:
        """List the terms whose sum is one day's heat units."""
        if self.unit != "degree-days":
            return _CORN if self.unit == "corn-heat-units" else _POTATO
        cap_c = _NO_CAP_C if self.cap_c is None else self.cap_c
        shares = (0, 1) if self.bound_extremes else (0.5,)
        return [Term(share, self.base_c, cap_c, 1 / len(shares)) for share in shares]

    def daily(self, tmax_c: Floats, tmin_c: Floats) -> Floats:
        """Compute each day's heat units from its maximum and minimum temperature in °C."""
        total = np.zeros(np.shape(tmax_c))
        for term in self.terms():
            temperature_c = tmin_c + term.share * (tmax_c - tmin_c)
            x = np.clip(temperature_c, term.base_c, term.cap_c) - term.base_c
            y = np.maximum(temperature_c - term.cap_c, 0)
            total += np.maximum((term.linear + term.quadratic * x) * x - term.fall * y * y, 0)
        return total

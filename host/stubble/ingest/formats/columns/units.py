"""Units as files spell them."""

import re
from dataclasses import dataclass

import numpy as np

from stubble.core import variables
from stubble.core.arrays import Floats
from stubble.core.sheets.header import compact


@dataclass(frozen=True)
class Unit:
    """A unit that a file may use. A value in it is (value + `offset`) × `scale` in Stubble's."""

    name: str
    scale: float = 1
    offset: float = 0

    @property
    def converts(self) -> bool:
        """Whether this unit differs from Stubble's own."""
        return (self.scale, self.offset) != (1, 0)

    def to_metric(self, values: Floats) -> Floats:
        """Convert values from this unit to Stubble's."""
        with np.errstate(over="ignore"):
            return np.round((values + self.offset) * self.scale, 4) if self.converts else values

    def from_metric(self, value: float) -> float:
        """Convert a value from Stubble's unit to this one."""
        return value / self.scale - self.offset


def _lengths(own_mm: float) -> dict[str, Unit]:
    return {
        "mm|millimet(er|re)s?": Unit("mm", 1 / own_mm),
        "cm|centimet(er|re)s?": Unit("cm", 10 / own_mm),
        "in|ins|inch|inches|po": Unit("inches", 25.4 / own_mm),
        "01mm|tenths(of)?mm": Unit("tenths of a mm", 0.1 / own_mm),
    }


MEAN_W_M2 = Unit("a mean in W/m²", 0.0864)
FRACTION = Unit("a fraction", 100)
# Of soil water with no stated unit, whose values must tell.
PCT_OR_FRACTION = Unit("% or a fraction")
_SOIL_WATER_UNITS = {
    "(vol|vwc|vv)?(pct|percent)(by)?(vol|volume|vwc|vv)?": Unit("%"),
    "fraction|frac|vv|wfv|(m|cm|in)3(per)?(m|cm|in)3": FRACTION,
}
_DEGREES = "(deg|degs|degrees?|o)?"
# By the ending of a variable's name, whose own unit comes first. Factors are from NIST SP 811.
_UNITS = {
    "_c": {
        f"{_DEGREES}(c|celsius|celcius)": Unit("°C"),
        f"{_DEGREES}(f|fahrenheit)": Unit("°F", 5 / 9, -32),
        f"{_DEGREES}(k|kelvin)": Unit("K", 1, -273.15),
        "01(deg)?c|tenths(of)?(deg)?c": Unit("tenths of a °C", 0.1),
    },
    "_mm": _lengths(1),
    "_cm": dict(sorted(_lengths(10).items(), key=lambda item: item[1].converts)),
    "_m_s": {
        "ms|ms1|mps|msec|met(er|re)s?(per)?sec(ond)?": Unit("m/s"),
        "kmh|kmh1|kph|kmhr|kmph|kmperhour": Unit("km/h", 1 / 3.6),
        "mph|mih|miles(per)?hour": Unit("mph", 0.44704),
        "kt|kts|kn|knots?": Unit("knots", 1852 / 3600),
    },
    "_hpa": {
        "hpa|mb|mbar|millibars?": Unit("hPa"),
        "kpa": Unit("kPa", 10),
        "pa": Unit("Pa", 0.01),
        "inhg|in|inches": Unit("inHg", 33.86389),
        "mmhg|torr": Unit("mmHg", 1.333224),
    },
    "_wetness_pct": {
        "pct|percent": Unit("%"),
        "fraction": FRACTION,
        "0(to)?15": Unit("a scale of 0 to 15", 100 / 15),
    },
    "cm_pct": _SOIL_WATER_UNITS,
    "_pct": {"pct|percent|pctrh": Unit("%"), "fraction": FRACTION},
    "_deg": {
        "(decimal)?(deg|degs|degrees?)": Unit("degrees"),
        "10sdeg": Unit("tens of degrees", 10),
    },
    "_w_m2": {"wm2?|w|watts?m2": Unit("W/m²"), "kwm2|kw": Unit("kW/m²", 1000)},
    "_mj_m2": {
        "mj(m2)?(d1?|day)?": Unit("MJ/m²"),
        "kj(m2)?(d1?|day)?": Unit("kJ/m²", 0.001),
        "lys?|langleys?": Unit("langleys", 0.04184),
        "wm2|w": MEAN_W_M2,
    },
    "_v": {"v|volts?": Unit("V")},
    "_m": {"m|met(er|re)s?": Unit("m"), "ft|feet": Unit("feet", 0.3048)},
    "_days": {"days?": Unit("days")},
}


def _units(variable: str) -> dict[str, Unit]:
    if known := next((units for end, units in _UNITS.items() if variable.endswith(end)), None):
        return known
    own = variables.variable(variable).unit
    return {compact(own): Unit(own)}


def own_unit(variable: str) -> Unit:
    """Give the unit in which Stubble stores a variable."""
    return next(iter(_units(variable).values()))


def unit_named(text: str, variable: str) -> Unit | None:
    """Find the unit that a text spells, or None if it is not a unit of this variable."""
    symbols = {"%": "pct", "°": "deg", "º": "deg", '"': "in", "%rh": "pct", "% rh": "pct"}
    spelt = symbols.get(text.strip().lower()) or compact(text.replace("%", "pct"))
    units = _units(variable).items()
    return next((unit for spellings, unit in units if re.fullmatch(spellings, spelt)), None)

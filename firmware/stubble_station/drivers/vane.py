"""Wind vanes that are read as a voltage: degrees clockwise from north, from 0 to below 360."""

import errno

from stubble_station.drivers import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Voltmeter

# From north, in steps of 22.5°, as in the data sheet of Argent's assembly 80422.
# fmt: off
_POSITIONS_OHMS = (
    33000, 6570, 8200, 891, 1000, 688, 2200, 1410,
    3900, 3140, 16000, 14120, 120000, 42120, 64900, 21880,
)
# fmt: on
_TOLERANCE = 0.025  # a fraction of the supply, for errors of the ADC, resistors and supply


class PotentiometerVane(Sensor):
    """A wind vane whose voltage is proportional to its angle. `span_v` is the voltage at 360°."""

    def __init__(self, volts: "Voltmeter", span_v: float) -> None:
        self._volts = volts
        self._span_v = span_v

    def read(self) -> tuple[float]:
        """Measure the wind direction in degrees."""
        turn = self._volts() / self._span_v
        if not -_TOLERANCE <= turn <= 1 + _TOLERANCE:
            raise OSError(errno.EIO)
        return (360 * turn if 0 < turn < 1 else 0.0,)


class ResistorVane(Sensor):
    """A wind vane that switches among 16 resistances, as Argent's and SparkFun's do.

    It is wired from the input to ground, with `fixed_ohms` from the input to the supply.
    """

    def __init__(self, volts: "Voltmeter", supply_v: float, fixed_ohms: float = 10000) -> None:
        self._volts = volts
        self._supply_v = supply_v
        self._fixed_ohms = fixed_ohms

    def read(self) -> tuple[float]:
        """Measure the wind direction in degrees, as the nearest of the 16 positions."""
        ratio = self._volts() / self._supply_v
        # A voltage nearer to a rail than to any position means a cut or shorted cable.
        least_error = min(_TOLERANCE, ratio, 1 - ratio)
        nearest = -1
        for position, ohms in enumerate(_POSITIONS_OHMS):
            error = abs(ratio - ohms / (ohms + self._fixed_ohms))
            if error < least_error:
                nearest, least_error = position, error
        if nearest < 0:
            raise OSError(errno.EIO)
        return (nearest * 22.5,)

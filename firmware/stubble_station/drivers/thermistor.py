"""Temperature from an NTC thermistor to ground, with a fixed resistor to the supply."""

import errno
import math

from stubble_station.drivers import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Voltmeter

_RAIL = 0.005  # a fraction of the supply; an input this near to a rail is open or shorted
_ZERO_C_K = 273.15
_COLDEST_K = 193  # -80 °C
_HOTTEST_K = 423  # 150 °C


class Thermistor(Sensor):
    """An NTC thermistor in a voltage divider.

    `a`, `b` and `c` are the Steinhart-Hart coefficients: 1/T = a + b ln R + c ln³ R, in K and
    ohms.
    """

    def __init__(
        self, volts: "Voltmeter", supply_v: float, fixed_ohms: float, a: float, b: float, c: float
    ) -> None:
        self._volts = volts
        self._supply_v = supply_v
        self._fixed_ohms = fixed_ohms
        self._coefficients = a, b, c

    def read(self) -> tuple[float]:
        """Measure the temperature in °C. Raise OSError if the cable is open or shorted."""
        ratio = self._volts() / self._supply_v
        if not _RAIL < ratio < 1 - _RAIL:
            raise OSError(errno.EIO)
        a, b, c = self._coefficients
        log_ohms = math.log(self._fixed_ohms * ratio / (1 - ratio))
        per_k = a + (b + c * log_ohms * log_ohms) * log_ohms
        # A converter's offset can keep a faulty cable off the rail.
        if not _COLDEST_K * per_k < 1 < _HOTTEST_K * per_k:
            raise OSError(errno.EIO)
        return (1 / per_k - _ZERO_C_K,)

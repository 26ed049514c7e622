"""Sensor drivers: one module for each kind of sensor.

A sensor gives a tuple of readings in its natural units, with None for one that it lacks. It
raises OSError if it does not answer. The program applies multipliers, offsets and ranges.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Generator, Sequence  # noqa: UP035

    Readings = Sequence[float | None]
    # Yields how many milliseconds to wait before it is resumed, and returns the readings.
    Measurement = Generator[int, None, Readings]
    Voltmeter = Callable[[], float]


class Sensor:
    """The base of drivers whose sensor answers within about 20 ms."""

    def read(self) -> "Readings":
        """Take one measurement, and return its readings."""
        raise NotImplementedError


class SlowSensor:
    """The base of drivers whose sensor needs more than about 20 ms.

    All slow sensors wait at the same time, and a measurement may outlast a scan.
    """

    def measure(self) -> "Measurement":
        """Take one measurement, as a generator that yields waits in ms and returns the readings."""
        raise NotImplementedError

"""Sensors whose voltage is linear in their reading, such as a pyranometer or a battery divider."""

from stubble_station.drivers import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Readings, Voltmeter


class Voltage(Sensor):
    """A sensor that is read as a plain voltage; the program's multiplier and offset convert it."""

    def __init__(self, volts: "Voltmeter") -> None:
        self._volts = volts

    def read(self) -> "Readings":
        """Measure the input in volts."""
        return (self._volts(),)

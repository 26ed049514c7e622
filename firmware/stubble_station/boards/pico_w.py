"""Board support for the Raspberry Pi Pico W."""

import errno

from machine import ADC, Pin

from stubble_station.boards.wired import WiredBoard
from stubble_station.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Voltmeter

# fmt: off
PINS = {
    "P1": 2, "P1S": 3, "P2": 6, "P2S": 7, "A1": 26, "A2": 27, "A3": 28,
    "SDA": 4, "SCL": 5, "W1": 15, "TX": 8, "RX": 9, "DIR": 10,
}
# fmt: on


class PicoW(WiredBoard):
    """A Pico W, whose analog inputs are measured against its 3.3 V supply."""

    def voltmeter(self, channel: str) -> "Voltmeter":
        """Return a function that reads an analog terminal in volts."""
        converter = ADC(Pin(self.pins[channel]))

        def volts() -> float:
            counts = converter.read_u16()
            if counts >= 64_000:
                raise OSError(errno.ENODEV)
            return counts * (3.3 / 65535)

        return volts


def make(settings: Settings) -> PicoW:
    """Build the Pico W board with its standard pin assignment."""
    return PicoW(settings, PINS)

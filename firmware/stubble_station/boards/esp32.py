"""Board support for the ESP32 (WROOM). Its analog inputs are on ADC1, since Wi-Fi takes ADC2."""

import errno

from machine import ADC, Pin

from stubble_station.boards.wired import WiredBoard
from stubble_station.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Voltmeter

# fmt: off
PINS = {
    "P1": 25, "P1S": 26, "P2": 27, "P2S": 14, "A1": 34, "A2": 35, "A3": 32,
    "SDA": 21, "SCL": 22, "W1": 4, "TX": 17, "RX": 16, "DIR": 18,
}
# fmt: on


class Esp32(WiredBoard):
    """An ESP32, whose analog inputs use the factory's ADC calibration."""

    def voltmeter(self, channel: str) -> "Voltmeter":
        """Return a function that reads an analog terminal in volts."""
        converter = ADC(Pin(self.pins[channel]), atten=ADC.ATTN_11DB)

        def volts() -> float:
            if converter.read_u16() >= 65_520:
                raise OSError(errno.ENODEV)
            # Unlike the raw counts, this has the factory's calibration.
            microvolts: int = converter.read_uv()  # type: ignore[attr-defined]
            return microvolts / 1e6

        return volts


def make(settings: Settings) -> Esp32:
    """Build the ESP32 board with its standard pin assignment."""
    return Esp32(settings, PINS)

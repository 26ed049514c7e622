"""Board support that the Pico W and the ESP32 share. Each one's module adds its pins and ADC."""

import machine
from machine import I2C, Pin

from stubble_protocol.tables import POWER_ON, WATCHDOG
from stubble_station.boards import WATCHDOG_MS, Board
from stubble_station.drivers.pulse import Switch
from stubble_station.link.wifi import WiFi
from stubble_station.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

    from stubble_station.drivers import Sensor, SlowSensor, Voltmeter


class WiredBoard(Board):
    """A microcontroller board with sensor terminals, Wi-Fi and a watchdog."""

    def __init__(self, settings: Settings, pins: dict[str, int]) -> None:
        super().__init__(WiFi(settings.wifi_name, settings.wifi_password))
        self.pins = pins
        self._shared: dict[str, Any] = {}
        self._watchdog: machine.WDT | None = None

    def voltmeter(self, channel: str) -> "Voltmeter":
        """Return a function that reads an analog terminal in volts.

        The function raises OSError at full scale, to which an unplugged input is pulled.
        """
        raise NotImplementedError

    def sensor(self, spec: "dict[str, Any]") -> "Sensor | SlowSensor":
        """Build the driver for one row of a program's input table."""
        from stubble_station.drivers.factory import make_sensor

        return make_sensor(self, spec)

    def shared(self, name: str, make: "Callable[[], Any]") -> "Any":
        """Return a named bus or device, calling `make` the first time. It outlives the program."""
        if name not in self._shared:
            self._shared[name] = make()
        return self._shared[name]

    def i2c(self) -> I2C:
        """Return the shared I²C bus, which runs at 100 kHz."""
        sda, scl = self.pins["SDA"], self.pins["SCL"]
        bus: I2C = self.shared(
            "I2C", lambda: I2C(0, sda=Pin(sda), scl=Pin(scl), freq=100_000, timeout=50_000)
        )
        return bus

    def switch(self, channel: str) -> Switch:
        """Return the shared reed-switch counter of a pulse terminal."""
        switch: Switch = self.shared(
            channel, lambda: Switch(self.pins[channel], self.pins[channel + "S"])
        )
        return switch

    def feed_watchdog(self) -> None:
        """Feed the hardware watchdog. The first call starts it."""
        if self._watchdog is None:
            self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self._watchdog.feed()

    def set_chip_clock(self, unix_s: int) -> None:
        """Set the microcontroller's real-time clock to this Unix time."""
        from stubble_station.calendar import calendar

        machine.RTC().datetime(calendar(unix_s) + (0,))

    def reset_cause(self) -> int:
        """Return WATCHDOG after a watchdog reset, and POWER_ON after any other."""
        return WATCHDOG if machine.reset_cause() == machine.WDT_RESET else POWER_ON

"""Board support: one module for each board, whose `make(settings)` returns a Board."""

import errno
import select
import sys

from stubble_protocol.tables import POWER_ON
from stubble_station.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import I2C

    from stubble_station.drivers import Sensor, SlowSensor

# The Pico's watchdog can wait 8,388 ms at most.
WATCHDOG_MS = 8000


class Board:
    """The base of every board: a serial console and a network link. `wired.py` adds pins."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._console = select.poll()
        self._console.register(sys.stdin, select.POLLIN)

    def sensor(self, spec: "dict[str, Any]") -> "Sensor | SlowSensor":
        """Build the driver for one row of a program's input table."""
        raise NotImplementedError

    def i2c(self) -> "I2C":
        """Return the I²C bus, or raise OSError if the board has none."""
        raise OSError(errno.ENODEV)

    def wait(self, wait_ms: int) -> bool:
        """Sleep for up to `wait_ms`. Return True at once if the console has input."""
        for _ in self._console.ipoll(wait_ms):
            return True
        return False

    def read_console(self) -> bytes:
        """Read one byte from the serial console."""
        data: bytes = sys.stdin.buffer.read(1)
        return data

    def feed_watchdog(self) -> None:
        """Feed the watchdog, if the board has one. The first call starts it."""

    def set_chip_clock(self, unix_s: int) -> None:
        """Set the microcontroller's real-time clock, which TLS uses to check certificates."""

    def reset_cause(self) -> int:
        """Return the hardware's cause of the last reset, as a code of the health table."""
        return POWER_ON

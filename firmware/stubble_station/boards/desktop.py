"""The plain unix port of MicroPython: a console and a network, but no pins and so no readings."""

import errno

from stubble_station.boards import Board
from stubble_station.drivers import Sensor
from stubble_station.link.sockets import SocketLink
from stubble_station.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stubble_station.drivers import Readings


class _Absent(Sensor):
    def read(self) -> "Readings":
        raise OSError(errno.ENODEV)


class Desktop(Board):
    """A board with no pins, on which every sensor is absent."""

    def sensor(self, spec: "dict[str, Any]") -> Sensor:
        """Return a sensor that never answers."""
        return _Absent()


def make(_settings: Settings) -> Desktop:
    """Build the desktop board, which uses the computer's own network."""
    return Desktop(SocketLink())

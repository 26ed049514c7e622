"""Stands in for `network`: Wi-Fi that is lost in an outage, and must then be joined again."""

import world
from faulty_line import OUTAGE

STA_IF = 0
_JOIN_MS = 2000


class WLAN:
    """A Wi-Fi interface that takes two seconds to join, and counts how long its radio is on."""

    def __init__(self, _interface: int) -> None:
        self._on_since_ms: int | None = None
        self._joined_ms: int | None = None

    def active(self, on: bool | None = None) -> bool:
        """Turn the radio on or off if `on` is given, and return whether it is on."""
        self._count_time_on()
        if on is not None:
            self._on_since_ms = world.now_ms if on else None
        return self._on_since_ms is not None

    def connect(self, _name: str, _password: str) -> None:
        """Begin to join the network, with any name and password."""
        self._joined_ms = world.now_ms + _JOIN_MS

    def disconnect(self) -> None:
        """Disconnect the virtual radio from its Wi-Fi network."""
        self._joined_ms = None

    def isconnected(self) -> bool:
        """Return whether the network is joined. An outage ends the connection."""
        if world.wires.link_faults & OUTAGE or not self.active():
            self._joined_ms = None
        return self._joined_ms is not None and world.now_ms >= self._joined_ms

    def status(self, _what: str) -> int:
        """Return a fixed signal strength, in dBm."""
        return -67

    def ifconfig(self) -> tuple[str, ...]:
        """Return the loopback address as the address, mask, gateway and DNS server."""
        return ("127.0.0.1",) * 4

    def _count_time_on(self) -> None:
        if self._on_since_ms is not None:
            world.state["radio_ms"] += world.now_ms - self._on_since_ms
            self._on_since_ms = world.now_ms

"""The Wi-Fi of the Pico W and the ESP32."""

import network

from stubble_station.link.sockets import SocketLink


class WiFi(SocketLink):
    """A socket link over the board's Wi-Fi radio, as a client of one access point."""

    def __init__(self, name: str, password: str) -> None:
        self._credentials = name, password
        self._wlan = network.WLAN(network.STA_IF)

    def turn_on(self) -> None:
        """Power up the radio and begin to join the network, without waiting."""
        self._wlan.active(True)
        self._wlan.connect(*self._credentials)

    def turn_off(self) -> None:
        """Leave the network and power down the radio."""
        if self._wlan.active():
            self._wlan.disconnect()
            self._wlan.active(False)
        # On the Pico W, only this cuts the radio chip's power.
        if hasattr(self._wlan, "deinit"):
            self._wlan.deinit()

    def is_up(self) -> bool:
        """Return whether the radio has joined the network."""
        return self._wlan.isconnected()

    def signal_dbm(self) -> int | None:
        """Return the received signal strength, or None if the network is not joined."""
        return int(self._wlan.status("rssi")) if self.is_up() else None

    def name_server(self) -> str | None:
        """Return the address of the network's DNS server."""
        server: str | None = self._wlan.ifconfig()[3]
        return server

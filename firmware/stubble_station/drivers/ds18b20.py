"""Maxim DS18B20 on 1-Wire: temperature in °C.

It needs its own supply wire, as nothing here holds the bus up for parasite power.
"""

import errno

from stubble_station.drivers import SlowSensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from onewire import OneWire

    from stubble_station.drivers import Measurement

_MATCH_ROM = b"\x55"
_SKIP_ROM = b"\xcc"
_CONVERT = b"\x44"
_READ_SCRATCHPAD = b"\xbe"
_CONVERT_MS = 760  # 750 at most
_POWER_ON_C_X16 = 85 * 16


class Ds18b20(SlowSensor):
    """A DS18B20 temperature probe.

    `rom` is its eight-byte code, family first. Without one, it must be alone on the bus.
    """

    def __init__(self, bus: "OneWire", rom: bytes | None = None) -> None:
        self._bus = bus
        self._select = _MATCH_ROM + rom if rom else _SKIP_ROM

    def measure(self) -> "Measurement":
        """Start a conversion, yield the time that it needs, and return the temperature in °C."""
        self._command(_CONVERT)
        yield _CONVERT_MS
        self._command(_READ_SCRATCHPAD)
        data = bytearray(9)
        self._bus.readinto(data)
        crc = 0
        for byte in data:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x8C if crc & 1 else crc >> 1
        # A shorted bus reads as zeros, which pass the CRC, so check the config's fixed bits too.
        if crc or data[4] & 0x9F != 0x1F:
            raise OSError(errno.EIO)
        temp_c_x16 = ((data[1] << 8 | data[0]) ^ 0x8000) - 0x8000
        # Below 12 bits of resolution the lowest bits are undefined.
        temp_c_x16 &= -1 << (3 - (data[4] >> 5))
        if temp_c_x16 == _POWER_ON_C_X16 or not -55 * 16 <= temp_c_x16 <= 125 * 16:
            raise OSError(errno.EIO)
        return (temp_c_x16 / 16,)

    def _command(self, command: bytes) -> None:
        if not self._bus.reset():
            raise OSError(errno.ENODEV)
        self._bus.write(self._select)
        self._bus.write(command)

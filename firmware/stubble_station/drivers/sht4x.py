"""Sensirion SHT40, SHT41 and SHT45 on I²C: °C and % relative humidity. The heater stays off."""

import errno
import time

from machine import I2C

from stubble_station.drivers import Sensor

_MEASURE_PRECISELY = b"\xfd"
_MEASURE_MS = 10  # 8.3 at most


class Sht4x(Sensor):
    """An SHT4x temperature and humidity sensor."""

    def __init__(self, bus: I2C, address: int = 0x44) -> None:
        self._bus = bus
        self._address = address
        self._data = bytearray(6)

    def read(self) -> tuple[float, float]:
        """Measure temperature (°C) and relative humidity (%)."""
        self._bus.writeto(self._address, _MEASURE_PRECISELY)
        time.sleep_ms(_MEASURE_MS)
        self._bus.readfrom_into(self._address, self._data)
        # The scale runs past both ends, so fog can read above 100 %.
        rh_pct = min(100.0, max(0.0, 125 * self._fraction(3) - 6))
        return 175 * self._fraction(0) - 45, rh_pct

    def _fraction(self, at: int) -> float:
        """Check the CRC of one word of the reply, and return it as a fraction of full scale."""
        data = self._data
        crc = 0xFF
        for i in range(at, at + 2):
            crc ^= data[i]
            for _ in range(8):
                crc = crc << 1 ^ 0x131 if crc & 0x80 else crc << 1
        if crc != data[at + 2]:
            raise OSError(errno.EIO)
        return (data[at] << 8 | data[at + 1]) / 65535

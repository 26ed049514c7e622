"""Bosch BME280 on I²C: temperature, humidity and pressure.

Registers and calibration polynomials are from its data sheet (BST-BME280-DS002). It runs
as that advises for weather: one forced measurement a scan, no oversampling, no filter.
"""

import errno
import struct
import time

from machine import I2C
from micropython import const

from stubble_station.drivers import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Readings

_CHIP_ID = const(0x60)
_REG_CALIBRATION_1 = const(0x88)
_REG_ID = const(0xD0)
_REG_CALIBRATION_2 = const(0xE1)
_REG_CTRL_HUM = const(0xF2)
_REG_CTRL_MEAS = const(0xF4)
_REG_DATA = const(0xF7)
_HUMIDITY_ONCE = b"\x01"
_MEASURE_ONCE = b"\x25"
_MEASURE_MS = const(10)  # 9.3 at most
_NOT_MEASURED = const(0x80000)


class Bme280(Sensor):
    """A BME280 temperature, humidity and pressure sensor."""

    def __init__(self, bus: I2C, address: int = 0x76) -> None:
        self._bus = bus
        self._address = address
        self._data = bytearray(8)
        self._trim: Trim | None = None

    def read(self) -> "Readings":
        """Measure temperature (°C), relative humidity (%) and pressure (hPa)."""
        # After a failure, read the calibration again: the chip may have been replaced.
        trim, self._trim = self._trim, None
        trim = trim or self._read_trim()
        bus, address, data = self._bus, self._address, self._data
        bus.writeto_mem(address, _REG_CTRL_HUM, _HUMIDITY_ONCE)
        bus.writeto_mem(address, _REG_CTRL_MEAS, _MEASURE_ONCE)
        time.sleep_ms(_MEASURE_MS)
        bus.readfrom_mem_into(address, _REG_DATA, data)
        pressure = data[0] << 12 | data[1] << 4 | data[2] >> 4
        temperature = data[3] << 12 | data[4] << 4 | data[5] >> 4
        humidity = data[6] << 8 | data[7]
        if temperature == _NOT_MEASURED:
            raise OSError(errno.EIO)
        fine = trim.fine_temperature(temperature)
        self._trim = trim
        return (
            fine / 5120,
            None if humidity == _NOT_MEASURED >> 4 else trim.humidity(humidity, fine) / 10,
            None if pressure == _NOT_MEASURED else trim.pressure(pressure, fine) / 10,
        )

    def _read_trim(self) -> "Trim":
        read, address = self._bus.readfrom_mem, self._address
        if read(address, _REG_ID, 1)[0] != _CHIP_ID:
            raise OSError(errno.ENODEV)
        return Trim(read(address, _REG_CALIBRATION_1, 26), read(address, _REG_CALIBRATION_2, 7))


class Trim:
    """One chip's factory calibration, applied in integers."""

    def __init__(self, first: bytes, second: bytes) -> None:
        self._t: tuple[int, ...] = struct.unpack_from("<Hhh", first)
        self._p: tuple[int, ...] = struct.unpack_from("<H8h", first, 6)
        h2, h3, h4_high, nibbles, h5_high, h6 = struct.unpack("<hBbBbb", second)
        h4, h5 = h4_high * 16 + (nibbles & 15), h5_high * 16 + (nibbles >> 4)
        self._h: tuple[int, ...] = (first[25], h2, h3, h4, h5, h6)

    def fine_temperature(self, raw: int) -> int:
        """Convert a raw temperature to 1/5120 °C."""
        t1, t2, t3 = self._t
        x = raw - t1 * 16
        return (x * t2 >> 14) + (x * x * t3 >> 34)

    def pressure(self, raw: int, fine: int) -> int:
        """Convert a raw pressure to 0.1 hPa, given the fine temperature."""
        p1, p2, p3, p4, p5, p6, p7, p8, p9 = self._p
        t = fine // 2 - 64000
        offset = p4 * 16 + (t * p5 >> 13) + (t * t * p6 >> 29)
        gain_q16 = p1 * ((1 << 24) + (t * p2 >> 10) + (t * t * p3 >> 29)) >> 8
        if gain_q16 <= 0:
            raise OSError(errno.EIO)
        pa = (((1 << 20) - raw - offset) * 6250 << 16) // gain_q16
        pa_x16 = pa * 16 + p7 + (pa * p8 >> 15) + (pa * pa * p9 >> 31)
        return (pa_x16 + 80) // 160

    def humidity(self, raw: int, fine: int) -> int:
        """Convert a raw humidity to 0.1 %, given the fine temperature."""
        h1, h2, h3, h4, h5, h6 = self._h
        t = fine - 76800
        gain_q16 = 65536 + (h6 * t * (65536 + (h3 * t >> 10)) >> 26)
        pct_q16 = (raw - h4 * 64 - (h5 * t >> 14)) * h2 * gain_q16 >> 16
        pct_q16 -= h1 * pct_q16 * pct_q16 >> 35
        return min(1000, max(0, (pct_q16 * 10 + 32768) >> 16))

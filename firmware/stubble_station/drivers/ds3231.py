"""Maxim DS3231 on I²C: a battery-backed clock, kept in UTC, for the years 2000 to 2099."""

import errno

from stubble_station.calendar import calendar, unix_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_ADDRESS = 0x68
_REG_TIME = 0x00
_REG_CONTROL = 0x0E
_REG_STATUS = 0x0F
_STOPPED = 0x80  # in control, "stop when on the battery"; in status, "has stopped"
_TWELVE_HOUR = 0x40
_PM = 0x20


class Ds3231:
    """A DS3231 real-time clock."""

    def __init__(self, bus: "I2C") -> None:
        self._bus = bus

    def read_s(self) -> int:
        """Read the time in Unix seconds. Raise OSError if the clock has stopped or is invalid."""
        # In one transfer, so that no second passes between the registers.
        data = self._bus.readfrom_mem(_ADDRESS, _REG_TIME, _REG_STATUS + 1)
        if data[_REG_STATUS] & _STOPPED:
            raise OSError(errno.EIO)
        if data[2] & _TWELVE_HOUR:
            hour = _from_bcd(data[2] & 0x1F, 1, 12) % 12 + (12 if data[2] & _PM else 0)
        else:
            hour = _from_bcd(data[2], 0, 23)
        year = 2000 + _from_bcd(data[6], 0, 99)
        month = _from_bcd(data[5] & 0x7F, 1, 12)  # without the century bit
        day = _from_bcd(data[4], 1, 31)
        minute, second = _from_bcd(data[1], 0, 59), _from_bcd(data[0], 0, 59)
        unix_s = unix_seconds(year, month, day, hour, minute, second)
        if calendar(unix_s)[2] != day:  # past the month's end
            raise OSError(errno.EIO)
        return unix_s

    def set(self, unix_s: int) -> None:
        """Set the time from Unix seconds, and keep the clock running on its battery."""
        year, month, day, weekday, hour, minute, second = calendar(unix_s)
        if not 2000 <= year <= 2099:
            raise OSError(errno.EINVAL)
        fields = (second, minute, hour, weekday + 1, day, month, year - 2000)
        bus = self._bus
        bus.writeto_mem(_ADDRESS, _REG_TIME, bytes(n // 10 << 4 | n % 10 for n in fields))
        # Clear the stopped bit last, so that a failed write never leaves the time looking valid.
        control, status = bus.readfrom_mem(_ADDRESS, _REG_CONTROL, 2)
        bus.writeto_mem(_ADDRESS, _REG_CONTROL, bytes((control & ~_STOPPED, status & ~_STOPPED)))


def _from_bcd(bcd: int, least: int, most: int) -> int:
    number = (bcd >> 4) * 10 + (bcd & 15)
    if bcd & 15 > 9 or not least <= number <= most:
        raise OSError(errno.EIO)
    return number

"""A virtual SHT4x temperature and humidity sensor."""

import errno

from chips.bench import clock, remainder


def word(ticks):
    """Encode a 16-bit reading, followed by its CRC."""
    # Starting from 0xFF is the same as inverting the first byte.
    crc = int(remainder(f"{ticks ^ 0xFF00:016b}", "100110001"), 2)
    return bytes([ticks >> 8, ticks & 255, crc])


class Chip:
    """An SHT4x that measures a fixed temperature and humidity."""

    def __init__(self, temp_c=20.0, rh_pct=50.0):
        ticks = round((temp_c + 45) / 175 * 65535), round((rh_pct + 6) / 125 * 65535)
        self.reply = word(ticks[0]) + word(ticks[1])
        self._ready_us = None

    def write(self, data):
        assert data == b"\xfd", data
        self._ready_us = clock.us + 8300

    def read(self, count):
        if self._ready_us is None or clock.us < self._ready_us:
            raise OSError(errno.ENODEV)  # no acknowledgement
        self._ready_us = None
        return self.reply[:count]

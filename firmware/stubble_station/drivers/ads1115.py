"""Texas Instruments ADS1115 on I²C: four 16-bit inputs, each measured against ground."""

import errno
import time

from machine import I2C

_REG_RESULT = 0
_REG_CONFIG = 1
_START = _IDLE = 0x8000  # one bit, as written and as read
_SINGLE_SHOT = 0x4183  # input 0 against ground, 128 samples a second, no comparator
_FULL_SCALES_MV = (6144, 4096, 2048, 1024, 512, 256)
_CONVERT_MS = 9  # nominally 7.8, but the chip's clock may be 10 % slow
_POLLS = 4


class Ads1115:
    """An ADS1115 analog-to-digital converter, used in single-shot mode."""

    def __init__(self, bus: I2C, address: int = 0x48) -> None:
        self._bus = bus
        self._address = address
        self._data = bytearray(2)

    def volts(self, input: int, full_scale_v: float = 4.096) -> float:
        """Measure input 0 to 3 in volts.

        The chip's offset can put a grounded input just below zero.
        """
        full_scale_mv = round(full_scale_v * 1000)
        if not 0 <= input <= 3 or full_scale_mv not in _FULL_SCALES_MV:
            raise OSError(errno.EINVAL)
        config = _SINGLE_SHOT | input << 12 | _FULL_SCALES_MV.index(full_scale_mv) << 9
        if not self._read(_REG_CONFIG) & _IDLE:
            # A busy chip ignores a start, and gives another input's result. Stop it for next time.
            self._configure(config)
            raise OSError(errno.EAGAIN)
        self._configure(config | _START)
        time.sleep_ms(_CONVERT_MS)
        for _ in range(_POLLS):
            # Compare the whole register: a chip that lost power is idle too, with a result of 0.
            if self._read(_REG_CONFIG) == config | _IDLE:
                counts = (self._read(_REG_RESULT) ^ 0x8000) - 0x8000
                if not -32768 < counts < 32767:
                    raise OSError(errno.EIO)
                return counts * full_scale_v / 32768
            time.sleep_ms(1)
        raise OSError(errno.ETIMEDOUT)

    def _configure(self, config: int) -> None:
        data = self._data
        data[0], data[1] = config >> 8, config & 0xFF
        self._bus.writeto_mem(self._address, _REG_CONFIG, data)

    def _read(self, register: int) -> int:
        data = self._data
        self._bus.readfrom_mem_into(self._address, register, data)
        return data[0] << 8 | data[1]

"""A virtual ADS1115 analog-to-digital converter."""

from chips.bench import clock

_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)


class Chip:
    """An ADS1115 whose oscillator runs at `speed` times the nominal rate."""

    def __init__(self, inputs_v, speed=0.9):
        self.inputs_v = inputs_v
        self.speed = speed
        self.after_start = lambda: None
        self.started = []
        self.power_on()

    def power_on(self):
        self.config = 0x0583
        self._result = self._pointer = 0
        self._pending = None

    def _busy(self):
        if self._pending and clock.us >= self._pending[0]:
            self._result, self._pending = self._pending[1], None
        return self._pending or not self.config & 0x100

    def write(self, data):
        self._pointer = data[0]
        if len(data) == 1:
            return
        assert len(data) == 3 and data[0] == 1, data
        busy = self._busy()
        config = self.config = (data[1] & 0x7F) << 8 | data[2]
        if data[1] & 0x80 and not busy:
            assert config >> 12 >= 4, "a differential input"
            code = round(self.inputs_v[(config >> 12) - 4] / _RANGES_V[config >> 9 & 7] * 32768)
            takes_us = 25 + 1e6 / _RATES_HZ[config >> 5 & 7] / self.speed
            self._pending = clock.us + takes_us, max(-32768, min(32767, code)) & 0xFFFF
            self.started.append(config | 0x8000)
            self.after_start()

    def read(self, count):
        assert count == 2 and self._pointer in (0, 1)
        status = self.config | (0 if self._busy() else 0x8000)
        return (status if self._pointer else self._result).to_bytes(2, "big")

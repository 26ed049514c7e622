"""A clock, an I²C bus and a scheduler. Importing this replaces `time` and `machine`."""

import errno
import sys

_PERIOD = 1 << 30


class Clock:
    """A virtual clock that starts just before the ticks wrap.

    It has no dates, so no driver can depend on an epoch.
    """

    def __init__(self):
        self.us = (_PERIOD - 150) * 1000

    def sleep_us(self, us):
        self.us += us

    def sleep_ms(self, ms):
        self.us += ms * 1000

    def ticks_ms(self):
        return self.us // 1000 % _PERIOD

    def ticks_diff(self, later, earlier):
        return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


class Machine:
    """Stands in for `machine`, with just the names that drivers import."""

    I2C = Pin = UART = object


clock = Clock()
sys.modules["time"] = clock
sys.modules["machine"] = Machine


class I2c:
    """An I²C bus at 100 kHz.

    A chip has `write(data)` and `read(count)`. Remove it from `chips` to unplug it.
    """

    def __init__(self, chips):
        self.chips = chips

    def _chip(self, address, count):
        clock.us += 90 * (count + 1)
        if address not in self.chips:
            raise OSError(errno.ENODEV)
        return self.chips[address]

    def writeto(self, address, data):
        self._chip(address, len(data)).write(bytes(data))

    def readfrom_into(self, address, buffer):
        buffer[:] = self._chip(address, len(buffer)).read(len(buffer))

    def writeto_mem(self, address, register, data):
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem_into(self, address, register, buffer):
        self.writeto(address, bytes([register]))
        self.readfrom_into(address, buffer)

    def readfrom_mem(self, address, register, count):
        buffer = bytearray(count)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)


def remainder(bits, polynomial):
    """Compute a CRC by its definition: long division over GF(2), on strings of 0 and 1."""
    bits = [int(bit) for bit in bits] + [0] * (len(polynomial) - 1)
    for i in range(len(bits) - len(polynomial) + 1):
        if bits[i]:
            for j, bit in enumerate(polynomial):
                bits[i + j] ^= int(bit)
    return "".join(str(bit) for bit in bits[1 - len(polynomial) :])


def reflected_crc(data, polynomial):
    """Compute a CRC of bytes that are sent lowest bit first."""
    bits = "".join(str(byte >> i & 1) for byte in data for i in range(8))
    return sum(int(bit) << i for i, bit in enumerate(remainder(bits, polynomial)))


def call(function, *arguments, limit_ms=20):
    """Call a function within a time limit. Return its result, or "missing" for an OSError."""
    began_us = clock.us
    try:
        return function(*arguments)
    except OSError:
        return "missing"
    finally:
        assert clock.us - began_us <= limit_ms * 1000, f"blocked for {clock.us - began_us} us"


def together(measurements, late_ms=0, limit_ms=20, between=lambda: None):
    """Run generators side by side, each resumed `late_ms` after it asked to be."""
    results = [None] * len(measurements)
    due_us = dict.fromkeys(range(len(measurements)), clock.us)
    for _ in range(20_000):
        if not due_us:
            return results
        i = min(due_us, key=lambda i: (due_us[i], i))
        clock.us = max(clock.us, due_us.pop(i))
        try:
            step = call(next, measurements[i], limit_ms=limit_ms)
        except StopIteration as stop:
            results[i] = stop.value
        else:
            if step == "missing":
                results[i] = step
            else:
                due_us[i] = clock.us + (step + late_ms) * 1000
        between()
    raise AssertionError("a wait without a deadline")

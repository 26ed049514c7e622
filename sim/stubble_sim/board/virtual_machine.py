"""Stands in for `machine`: pins, converters, the watchdog, and the chips on the I²C bus."""

import errno
import gc
import time
from binascii import unhexlify

import virtual_time
import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

PWRON_RESET, WDT_RESET = 1, 3
_IS_ESP32 = world.BOARD["board"] == "esp32"
# As the manual's wiring table has them.
_TERMINALS = dict(
    zip(
        (25, 26, 27, 14, 34, 35, 32) if _IS_ESP32 else (2, 3, 6, 7, 26, 27, 28),
        ("P1", "P1S", "P2", "P2S", "A1", "A2", "A3"),
    )
)
_BME280_ADDRESS, _DS3231_ADDRESS = 0x76, 0x68
_BME280_MEASURE_MS = 9
_SKIPPED = b"\x80\x00\x00\x80\x00\x00\x80\x00"
_HEAP_EVERY_MS = 3_600_000


def reset() -> None:
    """End this boot, as a software reset does."""
    raise world.PoweredOff("reset")


def reset_cause() -> int:
    """Return PWRON_RESET after a power cut, and WDT_RESET after any other restart."""
    return PWRON_RESET if world.state["cause"] == "power" else WDT_RESET


class WDT:
    """A watchdog that ends the boot if it is not fed in time."""

    def __init__(self, timeout: int) -> None:
        if timeout > 8388 and not _IS_ESP32:
            raise ValueError("timeout exceeds 8388")
        self._timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        """Restart the watchdog's timeout."""
        world.watchdog_due_ms = world.now_ms + self._timeout_ms


class RTC:
    """The microcontroller's real-time clock."""

    def datetime(self, when: tuple[int, ...]) -> None:
        """Set the clock from a tuple in MicroPython's order."""
        year, month, day, _, hour, minute, second, _ = when
        virtual_time.chip_clock_s = (
            _unix_s(year, month, day, hour, minute, second) - world.now_ms // 1000
        )


class Pin:
    """A GPIO pin, connected to one of the station's terminals."""

    IN, OUT = 0, 1
    PULL_UP = 1
    IRQ_FALLING = 4

    def __init__(
        self, number: int, _mode: int = IN, _pull: int | None = None, value: int = 0
    ) -> None:
        self.terminal = _TERMINALS.get(number, "")

    def value(self, _level: int = 0) -> int:
        """Return 0 if a sensor's sense wire grounds this pin, and 1 otherwise."""
        return 0 if world.wires.plugged.get(self.terminal) else 1

    def irq(self, handler: "Callable[[object], None]", trigger: int, **more: bool) -> None:
        """Register a falling-edge handler. The ESP32 refuses `hard`, as the real one does."""
        if more and _IS_ESP32:
            raise TypeError("extra keyword arguments given")
        if trigger & Pin.IRQ_FALLING:
            world.handlers[self.terminal] = handler, self


class UART:
    """A UART with nothing connected to it."""

    def __init__(self, _number: int, **_settings: object) -> None:
        pass

    def init(self, **_settings: object) -> None:
        """Raise OSError, so that any SDI-12 probe is missing."""
        raise OSError(errno.ENODEV)


class ADC:
    """An analog input that reads the simulated voltage of its terminal.

    The battery's input is read at every scan, so it also counts late scans and samples the heap.
    """

    ATTN_11DB = 3
    read_ms = 0
    heap_due_ms = 0

    def __init__(self, pin: Pin, atten: int = 0) -> None:
        self._terminal = pin.terminal

    def read_u16(self) -> int:
        """Return the terminal's voltage as a count from 0 to 65535."""
        if self._terminal == "A3":
            now_ms = world.now_ms
            if ADC.read_ms and now_ms - ADC.read_ms > world.BOARD["scan_s"] * 1000 + 1000:
                world.state["late_scans"] += 1
            ADC.read_ms = now_ms
            if now_ms >= ADC.heap_due_ms:
                ADC.heap_due_ms = now_ms + _HEAP_EVERY_MS
                gc.collect()
                used = gc.mem_alloc() - world.hardware_heap_bytes
                world.report("hour %d %d" % (now_ms // 60_000, used))
        return world.wires.counts[self._terminal]

    def read_uv(self) -> int:
        """Return the terminal's voltage in microvolts."""
        return world.wires.counts[self._terminal] * 3_300_000 // 65535


class I2C:
    """An I²C bus with a virtual BME280 and, if the scenario has one, a DS3231.

    The BME280 gives a result only if a measurement was started and has had time to finish.
    """

    def __init__(self, _bus: int, timeout: int = 50_000, **_wiring: object) -> None:
        self._timeout_ms = timeout // 1000
        self._memory = bytearray(256)
        for register, content in world.BOARD["bme280_memory"]:
            data = unhexlify(content)
            self._memory[register : register + len(data)] = data
        self._result = self._next_result = _SKIPPED
        self._ready_ms = 0

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        """Write to a chip's register, which may start a measurement or set the clock."""
        self._address_chip(address)
        if address == _DS3231_ADDRESS:
            _write_ds3231(register, data)
            return
        self._memory[register] = control = data[0]
        if register == 0xF4 and control & 3 in (1, 2):
            measured = world.wires.registers
            self._next_result = (
                (measured if control & 0x1C else _SKIPPED)[:3]
                + (measured if control & 0xE0 else _SKIPPED)[3:6]
                + (measured if self._memory[0xF2] & 7 else _SKIPPED)[6:]
            )
            self._ready_ms = world.now_ms + _BME280_MEASURE_MS

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        """Read `count` bytes of a chip's registers."""
        data = bytearray(count)
        self.readfrom_mem_into(address, register, data)
        return bytes(data)

    def readfrom_mem_into(self, address: int, register: int, data: bytearray) -> None:
        """Fill `data` from a chip's registers."""
        self._address_chip(address)
        if world.now_ms >= self._ready_ms:
            self._result = self._next_result
        self._memory[0xF7:0xFF] = self._result
        memory = _ds3231_memory() if address == _DS3231_ADDRESS else self._memory
        data[:] = memory[register : register + len(data)]

    def writeto(self, address: int, _data: bytes) -> None:
        """Raise OSError, since no chip on this bus takes a write without a register."""
        raise OSError(errno.EIO)

    def _address_chip(self, address: int) -> None:
        """Apply the scenario's bus faults, and raise OSError unless a chip has this address."""
        if world.hang_ms:
            world.advance(world.hang_ms)
        if world.wires.chip == 2:
            world.advance(self._timeout_ms)
            raise OSError(errno.ETIMEDOUT)
        present = (
            world.BOARD["ds3231"]
            if address == _DS3231_ADDRESS
            else address == _BME280_ADDRESS and world.wires.chip
        )
        if not present:
            raise OSError(errno.EIO)


def _unix_s(year: int, month: int, day: int, hour: int, minute: int, second: int) -> int:
    year, month = (year - 1, month + 12) if month < 3 else (year, month)
    days = (
        year * 365 + year // 4 - year // 100 + year // 400 + (153 * month - 457) // 5 + day - 719469
    )
    return days * 86400 + hour * 3600 + minute * 60 + second


def _ds3231_memory() -> bytearray:
    """Build the DS3231's registers. It runs through power cuts, and reads as stopped until set."""
    memory = bytearray(19)
    offset_ms = world.state["ds3231_ms"]
    memory[15] = 0x80 if offset_ms is None else 0
    year, month, day, hour, minute, second = time.gmtime(((offset_ms or 0) + world.now_ms) // 1000)[
        :6
    ]
    for at, value in enumerate((second, minute, hour, 1, day, month, year % 100)):
        memory[at] = value // 10 << 4 | value % 10
    return memory


def _write_ds3231(register: int, data: bytes) -> None:
    if register == 0:
        second, minute, hour, _, day, month, year = (
            (byte >> 4) * 10 + (byte & 15) for byte in data[:7]
        )
        world.state["ds3231_ms"] = (
            _unix_s(2000 + year, month, day, hour, minute, second) * 1000 - world.now_ms
        )

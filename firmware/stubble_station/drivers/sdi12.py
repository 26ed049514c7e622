"""SDI-12 probes of version 1.3 or later, read with the measurement commands that carry a CRC.

Sending a command blocks for up to 70 ms, since the wire must be let go within 7.5 ms of its
end and a generator may be resumed late. Replies wait in the UART's buffer.
"""

import errno
import time

from machine import UART, Pin

from stubble_station.drivers import SlowSensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Generator, TypeVar  # noqa: UP035

    from stubble_station.drivers import Measurement

    T = TypeVar("T")

_CHARACTER_US = 8334
_QUIET_MS = 30  # a reply's first character arrives within 24 ms
_AWAKE_MS = 80  # after 87 ms of silence, a command needs a new break
_POLL_MS = 100
_ABANDONED_MS = 60_000
_LONGEST_REPLY = 81  # address, 75 characters of values, CRC, CR LF


class Sdi12Bus:
    """An SDI-12 data line, shared by its probes.

    It is a UART at 1200 baud 7E1, behind an inverting buffer that drives the line while
    `direction` is high.
    """

    def __init__(self, uart: UART, direction: Pin) -> None:
        self._uart = uart
        self._direction = direction
        direction.value(0)
        # The first probe holds the bus for its whole measurement, which any break would abort.
        self.queue: list[Sdi12] = []
        self.used_ms = time.ticks_ms()

    def send(self, command: bytes, wake: bool) -> None:
        """Send a command, after a break if `wake` is set, and release the line."""
        uart = self._uart
        try:
            self._direction.value(1)
            if wake:
                # sendbreak() lasts 10.8 ms on a Pico, and a break needs 12. A zero at half
                # speed is nine bits of spacing on any port: 15 ms.
                uart.init(baudrate=600, bits=7, parity=0, stop=1)
                uart.write(b"\0")
                time.sleep_us(2 * _CHARACTER_US + 1800)  # a UART may start one bit late
                uart.init(baudrate=1200, bits=7, parity=0, stop=1)
                time.sleep_us(7000)  # with that stop bit, over 8.33 ms of marking
            uart.write(command)
            # Timed, because in some versions flush() returns a character early, or far too late.
            time.sleep_us(len(command) * _CHARACTER_US + 1500)
        finally:
            self._direction.value(0)
        self.receive()  # Discard the echo, and whatever came before it.

    def receive(self) -> bytes:
        """Return the bytes that have arrived, without waiting."""
        # Asked for more than it has, a Pico waits for as long as characters keep coming.
        waiting = self._uart.any()
        return (waiting and self._uart.read(waiting)) or b""


class Sdi12(SlowSensor):
    """An SDI-12 probe, which gives the first `count` values of its measurement.

    The measurement is aMC!, or aMC1! to aMC9! if `command` is 1 to 9.
    """

    def __init__(self, bus: Sdi12Bus, address: str, count: int, command: int = 0) -> None:
        self._bus = bus
        self._address = address.encode()
        self._count = count
        self._start = ("MC%d!" % command if command else "MC!").encode()

    def measure(self) -> "Measurement":
        """Wait for the bus, start a measurement and collect its values, yielding waits in ms."""
        bus, queue = self._bus, self._bus.queue
        if self not in queue:
            queue.append(self)
        try:
            while self in queue and queue[0] is not self:
                yield _POLL_MS
                # MicroPython does not close a generator that is dropped.
                if queue and time.ticks_diff(time.ticks_ms(), bus.used_ms) > _ABANDONED_MS:
                    bus.used_ms = time.ticks_ms()
                    if queue[0] is not self:
                        queue.pop(0)
            wait_s, offered, received = yield from self._transact(self._start, _parse_start_reply)
            if not offered:
                raise OSError(errno.EIO)
            if wait_s:
                request = self._address + b"\r\n"
                began_ms = time.ticks_ms()
                while (
                    request not in received
                    and time.ticks_diff(time.ticks_ms(), began_ms) <= wait_s * 1000
                ):
                    yield _POLL_MS
                    received = received[-2:] + self._receive()
                yield _QUIET_MS  # for the probe to let go of the wire
            values: list[float | None] = []
            page = 0
            while len(values) < min(offered, self._count):
                more = yield from self._transact(("D%d!" % page).encode(), _parse_values)
                if not more:  # the measurement was aborted
                    raise OSError(errno.EIO)
                values.extend(more)
                page += 1
            return tuple((values + [None] * self._count)[: self._count])
        finally:
            if self in queue:
                queue.remove(self)

    def _transact(
        self, command: bytes, parse: "Callable[[bytes, bytes], T]"
    ) -> "Generator[int, None, T]":
        """Send a command until its reply parses: three breaks, with three tries after each.

        Even a slow probe is awake by the third try.
        """
        sent_ms = time.ticks_ms()
        for attempt in range(9):
            self._receive()
            wake = attempt % 3 == 0 or time.ticks_diff(time.ticks_ms(), sent_ms) > _AWAKE_MS
            self._bus.send(self._address + command, wake)
            sent_ms = time.ticks_ms()
            received = b""
            # Read until silence, not until CR LF, so that a retry never collides with a bad reply.
            while len(received) <= _LONGEST_REPLY:
                yield _QUIET_MS
                more = self._receive()
                if not more:
                    break
                received += more
            # Skip a late echo, which ends in "!" as no reply does, and any zero byte that was
            # caused by switching the line's direction.
            lines = received[received.rfind(b"!") + 1 :].lstrip(b"\0").split(b"\r\n", 1)
            if len(lines) == 2 and lines[0].startswith(self._address):
                try:
                    return parse(lines[0], lines[1])
                except ValueError:
                    pass
        raise OSError(errno.ETIMEDOUT)

    def _receive(self) -> bytes:
        """Return the bytes that have arrived. Raise OSError if this probe has lost the bus."""
        bus = self._bus
        if not bus.queue or bus.queue[0] is not self:
            raise OSError(errno.ETIMEDOUT)
        bus.used_ms = time.ticks_ms()
        return bus.receive()


def _parse_start_reply(line: bytes, after: bytes) -> tuple[int, int, bytes]:
    """Parse `atttn` into seconds to wait and number of values, and pass on the bytes after it.

    Those bytes may hold the service request.
    """
    if len(line) != 5 or not line[1:].isdigit():
        raise ValueError
    return int(line[1:4].decode()), line[4] - ord("0"), after


def _parse_values(line: bytes, _after: bytes) -> list[float]:
    """Check a data reply's CRC and parse its values. Raise ValueError if it is malformed."""
    crc = 0
    for byte in line[:-3]:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    if line[-3:] != bytes((0x40 | crc >> 12, 0x40 | crc >> 6 & 0x3F, 0x40 | crc & 0x3F)):
        raise ValueError
    # Values are separated only by their signs.
    fields = line[1:-3].replace(b"-", b"+-").split(b"+")
    if fields.pop(0):
        raise ValueError
    for field in fields:
        if not field.lstrip(b"-").replace(b".", b"", 1).isdigit():
            raise ValueError
    return [float(field.decode()) for field in fields]

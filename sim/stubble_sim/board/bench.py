"""The bench board: a real board whose sensors, time and link are simulated over the serial line.

It is installed only for a run, in a folder of its own, so the board's own log is not touched. It
prints each query as a line, and the simulator replies with a line of JSON.
"""

import errno
import json
import sys
from binascii import hexlify, unhexlify

import audit_trail

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_MINUTE_MS = 60_000
_LAG_MS = 1000
_DRAIN_MS = 280_000
_TICKS_MASK = (1 << 30) - 1
_HALF = 1 << 29
# A line must fit the smallest receive buffer.
_READ_BYTES = 96


class _PoweredOff(BaseException):
    """Stops the firmware. Its argument is True at the end of the run, and False for a power cut."""


class _SerialLine:
    """The serial connection to the simulator, which also replaces the `time` module."""

    def __init__(self, start_s: int, minutes: int, feed: "Callable[[], None]") -> None:
        self.now_ms = self.minute = self.scanned_ms = 0
        self.start_s = start_s
        self.minutes = minutes
        self.values: dict[str, float] = {}
        self.link_is_up = True
        self.console = b""
        self._ended = False
        self._feed = feed

    def ask(self, question: str) -> "Any":
        """Send the simulator a query, and return its reply."""
        self._feed()
        print(question)
        return json.loads(sys.stdin.readline())

    def ticks_ms(self) -> int:
        return self.now_ms & _TICKS_MASK

    def ticks_add(self, ticks: int, delta: int) -> int:
        return (ticks + delta) & _TICKS_MASK

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + _HALF) & _TICKS_MASK) - _HALF

    def sleep_ms(self, duration_ms: int) -> None:
        """Advance virtual time, fetching the weather and faults of each minute that begins."""
        self.now_ms += duration_ms
        while self.minute < self.minutes and self.now_ms > self.minute * _MINUTE_MS + _LAG_MS:
            self.values, self.link_is_up, back_at_ms = self.ask("minute %d" % self.minute)
            self.minute += 1
            if back_at_ms:
                self.now_ms, self.minute, self.scanned_ms = back_at_ms, back_at_ms // _MINUTE_MS, 0
                raise _PoweredOff(False)
        after_ms = self.now_ms - self.minutes * _MINUTE_MS
        if after_ms > _DRAIN_MS:
            raise _PoweredOff(True)
        if after_ms > _LAG_MS and not self._ended:
            self._ended = self.link_is_up = True
            self.console = self.ask("ended").encode()


def _make_board(line: _SerialLine) -> "Any":
    """Build a Board whose sensors, link and console all use the serial line."""
    from stubble_station.boards import Board
    from stubble_station.drivers import Sensor
    from stubble_station.link import Link, Stream

    class LineSensor(Sensor):
        def __init__(self, spec: "dict[str, Any]") -> None:
            self._variables = spec["variables"]
            self._is_gauge = spec["sensor"] == "tipping_bucket"

        def read(self) -> list[float | None]:
            if self._is_gauge:
                if (
                    line.scanned_ms
                    and line.now_ms - line.scanned_ms > line.values["scan_ms"] + 1000
                ):
                    print("late")
                line.scanned_ms = line.now_ms
            readings: list[float | None] = []
            for variable in self._variables:
                value = line.values.get(variable[0]) if variable else None
                readings.append(None if value is None else (value - variable[2]) / variable[1])
                if self._is_gauge and value:
                    line.values[variable[0]] = 0
            return readings

    class LineStream(Stream):
        is_awaited = False

        def write(self, data: bytes) -> int:
            return int(self._checked("write %d %s" % (line.now_ms, hexlify(data).decode())))

        def read(self) -> bytes:
            return unhexlify(self._checked("read %d" % _READ_BYTES)) if self.is_awaited else b""

        def wait(self, wait_ms: int, to_write: bool) -> None:
            self.is_awaited = True
            line.sleep_ms(line.ask("wait %d" % wait_ms))

        def close(self) -> None:
            line.ask("close")

        def _checked(self, question: str) -> "Any":
            answer = line.ask(question)
            if answer is None:
                raise OSError(errno.ECONNRESET)
            self.is_awaited = bool(answer) and question[0] == "r"
            return answer

    class LineLink(Link):
        def is_up(self) -> bool:
            return line.link_is_up

        def open_tcp(self, address: str, port: int, tls: object) -> Stream:
            line.ask("open")
            return LineStream()

    class Bench(Board):
        def sensor(self, spec: "dict[str, Any]") -> Sensor:
            return LineSensor(spec)

        def wait(self, wait_ms: int) -> bool:
            if not line.console:
                line.sleep_ms(wait_ms)
            return bool(line.console)

        def read_console(self) -> bytes:
            byte, line.console = line.console[:1], line.console[1:]
            return byte

    return Bench(LineLink())


def run(start_s: int, minutes: int, feed: "Callable[[], None]") -> None:
    """Run the firmware for `minutes` of virtual time, restarting it after each power cut.

    `feed` feeds the real board's watchdog.
    """
    line: Any = _SerialLine(start_s, minutes, feed)
    sys.modules["time"] = line
    audit_trail.watch_appends(print, lambda: start_s + line.now_ms // 1000)
    try:
        from stubble_protocol.tables import POWER_ON
        from stubble_station.settings import Settings
        from stubble_station.station import Station

        while True:
            try:
                Station(Settings("settings.json"), _make_board(line), POWER_ON).run()
            except _PoweredOff as off:
                if off.args[0]:
                    break
        audit_trail.list_log(print)
    finally:
        audit_trail.stop_watching()
        del sys.modules["time"]
    print("off end")

"""Hardware in the loop: the simulator's end of the line to board/bench.py on a real board."""

import json
import select
import socket
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from stubble.core.errors import StubbleError
from stubble.loggers import installer
from stubble.loggers.bundle import firmware_files
from stubble.loggers.cable import Cable
from stubble_sim import micropython
from stubble_sim.board import faulty_line
from stubble_sim.plan import SEND_NOW, Plan, SimulatedBoard
from stubble_sim.signals import TIP_MM, closures
from stubble_sim.timeline import Event

_MINUTE_MS = 60_000
_SILENCE_S = 20
_ENTER = """
if "bench" not in os.listdir():
    os.mkdir("bench")
home = os.getcwd()
os.chdir("bench")
def empty():
    wipe("log")
    for name in os.listdir():
        os.rmdir(name) if name == "log" else os.remove(name)
empty()
"""
# It borrows the class that main.py mounts the firmware with.
_RUN = """
import vfs
if "/code" in sys.path:
    sys.path.remove("/code")
    vfs.umount("/code")
gc.threshold(4096)
try:
    exec(open("main.py").read().split("from stubble_station")[0])
    import bench
    bench.run({start_s}, {minutes}, feed)
except Exception as error:
    print("failed", repr(error))
empty()
os.chdir(home)
os.rmdir("bench")
for name in list(sys.modules):
    if name.startswith("stubble_") or name in ("bench", "audit_trail"):
        del sys.modules[name]
"""


class BenchBoard(SimulatedBoard):
    """A real board on a serial port, to which the simulator supplies weather and a network."""

    def __init__(
        self, plan: Plan, folder: Path, on_event: Callable[[Event], None], port: str
    ) -> None:
        super().__init__(plan, folder, on_event)
        self._port = port
        self._events = list(self.timeline.events)
        self._line = faulty_line.FaultyLine(None, 0)
        self._faults = self._stepped_s = 0
        rain_mm = self.timeline.values["precip_mm"]
        self._rain_mm = np.where(np.isnan(rain_mm), np.nan, closures(rain_mm / TIP_MM) * TIP_MM)

    def run(self) -> None:
        """Copy the firmware to a scratch folder on the board, and play the weather to it."""
        self.folder.mkdir(exist_ok=True)
        more = {name: micropython.BOARD_FOLDER / name for name in ("bench.py", "audit_trail.py")}
        files = self.files | firmware_files(more)
        with Cable(self._port) as cable:
            if status := cable.running_status():
                cable.ask("stop", blocks=0, settled=dict.fromkeys(status["tables"], 0))
            if owner := installer.prepare(cable).owner:
                cable.launch(installer.RESTART)
                raise StubbleError(
                    f"the board on {self._port} holds the log of station {owner}; use a spare one"
                )
            cable.execute(_ENTER)
            installer.copy_files(cable, files, lambda _: None)
            cable.execute(installer.switch_code(list(files)))
            cable.launch(
                _RUN.format(start_s=self.timeline.start_s, minutes=self.timeline.minutes)
                + installer.RESTART
            )
            try:
                with cable.watched():
                    self._converse(cable)
            finally:
                self._close()
        self.minutes_done = self.timeline.minutes

    def _converse(self, cable: Cable) -> None:
        text, heard_s = b"", time.monotonic()
        while not self._stopped:
            line, newline, rest = text.partition(b"\n")
            if not newline:
                if more := cable.serial.read(cable.serial.in_waiting or 1):
                    text, heard_s = text + more, time.monotonic()
                elif time.monotonic() > heard_s + _SILENCE_S:
                    raise StubbleError(f"the board on {self._port} has fallen silent")
                continue
            text = rest
            match words := line.decode(errors="replace").split():
                case ["off", "end"]:
                    return
                case ["failed", *cause]:
                    raise StubbleError(f"the board on {self._port} failed: {' '.join(cause)}")
                case ["late"]:
                    self.vitals.late_scans += 1
                case ["minute" | "ended" | "open" | "close" | "write" | "read" | "wait", *_]:
                    answer = json.dumps(self._answer(words), separators=(",", ":"))
                    cable.serial.write(answer.encode() + b"\n")
                case _:
                    self.ledger.hear(words)
        # Not JSON, so the board gives up and tidies its flash.
        cable.serial.write(b"stop\n")

    def _answer(self, words: list[str]) -> object:
        """Answer one request from the board. None tells it that its connection is broken."""
        try:
            match words:
                case ["minute", minute]:
                    return self._minute(int(minute))
                case ["ended"]:
                    self._happen_before((self.timeline.minutes + 1) * _MINUTE_MS)
                    self._faults = 0
                    return SEND_NOW
                case ["open"]:
                    self._open()
                case ["close"]:
                    self._close()
                case ["write", now_ms, data]:
                    told_ms = (self.timeline.start_s + self._stepped_s) * 1000 + int(now_ms)
                    (self.folder / "now").write_text(f"{told_ms}\n")
                    return self._line.write(bytes.fromhex(data), self._faults) or 0
                case ["read", size]:
                    received = self._line.read(int(size))
                    return None if received == b"" else (received or b"").hex()
                case ["wait", wait_ms]:
                    return self._line.wait(select.POLLIN, int(wait_ms))
        except OSError:
            pass
        return None

    def _minute(self, minute: int) -> object:
        self.minutes_done = minute
        self._faults = int(self.timeline.link_faults[minute])
        back_at_ms = self._happen_before(minute * _MINUTE_MS + 1002)
        now = {name: values[minute] for name, values in self.timeline.values.items()}
        now |= {"precip_mm": self._rain_mm[minute], "scan_ms": self.timeline.longest_scan_s * 1000}
        values = {
            name: round(float(value), 2) for name, value in now.items() if not np.isnan(value)
        }
        return values, not self._faults & faulty_line.OUTAGE, back_at_ms

    def _happen_before(self, now_ms: int) -> int:
        """Apply the events before a time, and return when the board is to restart, or else 0."""
        back_at_ms = 0
        while self._events and self._events[0].at_ms < now_ms:
            event = self._events.pop(0)
            if event.kind in ("power_cut", "hang"):
                last_ms = (self.timeline.minutes - 1) * _MINUTE_MS
                back_at_ms = max(now_ms, min(now_ms + event.numbers[-1], last_ms))
            elif event.kind == "clock_step":
                self._stepped_s += event.numbers[0]
            else:
                self._on_event(event)
        self.vitals.boots += back_at_ms > 0
        return back_at_ms

    def _open(self) -> None:
        self._close()
        if not self._faults & (faulty_line.OUTAGE | faulty_line.BROKER_DOWN):
            with socket.create_connection(self.broker_address, timeout=5) as connection:
                connection.setblocking(False)
                self._line = faulty_line.FaultyLine(
                    connection.makefile("rwb", buffering=0), self._faults
                )

    def _close(self) -> None:
        if self._line.stream:
            self._line.stream.close()
        self._line = faulty_line.FaultyLine(None, 0)

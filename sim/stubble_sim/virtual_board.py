"""One virtual board: a folder, and a MicroPython process for each boot of the firmware in it."""

import json
import subprocess
from pathlib import Path

import numpy as np

from stubble.core.errors import StubbleError
from stubble.loggers.bundle import firmware_files
from stubble_sim import bme280, micropython
from stubble_sim.plan import SEND_NOW, SimulatedBoard
from stubble_sim.scenario import Scenario
from stubble_sim.signals import signals
from stubble_sim.timeline import Timeline

_BOARDS_OWN = ("power_cut", "hang", "clock_step")
_RESET_MS = 1500
# More than the virtual hardware takes. It ties up whatever it leaves of this.
_HARDWARE_HEAP_BYTES = 48_000


def lay_out(
    folder: Path, scenario: Scenario, timeline: Timeline, cause: str = "power", **more: object
) -> None:
    """Write the files from which board/world.py reads a virtual board's hardware and weather."""
    board = {
        "board": scenario.board,
        "start_s": timeline.start_s,
        "minutes": timeline.minutes,
        "signal_minutes": timeline.minutes,
        "scan_s": timeline.longest_scan_s,
        "flash_blocks": scenario.flash_blocks,
        "heap_bytes": scenario.heap_kb * 1000,
        "ds3231": scenario.ds3231,
        "bme280_memory": [(register, data.hex()) for register, data in bme280.MEMORY.items()],
    }
    state = dict.fromkeys(("now_ms", "events_at", "stepped_s", "late_scans", "radio_ms"), 0)
    events = (
        f"{one.at_ms} {one.kind} {' '.join(map(str, one.numbers))}\n"
        if one.kind in _BOARDS_OWN
        else f"{one.at_ms} simulator {at}\n"
        for at, one in enumerate(timeline.events)
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "board.json").write_text(json.dumps(board | more))
    (folder / "state.json").write_text(json.dumps({**state, "cause": cause, "ds3231_ms": None}))
    (folder / "events").write_text("".join(events))
    (folder / "signals").write_bytes(signals(timeline))


class VirtualBoard(SimulatedBoard):
    """A board made of virtual hardware, with a new MicroPython process for each boot."""

    _process: "subprocess.Popen[str] | None" = None

    def run(self) -> None:
        """Boot the firmware after each reset until the weather ends, and record its vitals."""
        plan = self.plan
        self.heap_bytes: list[int] = []
        lay_out(
            self.folder,
            plan.scenario,
            self.timeline,
            seed=plan.seed % 2**30,
            log_id=self.log_id,
            broker_ip=self.broker_address[0],
        )
        (self.folder / "install").mkdir()
        for name, content in (firmware_files() | self.files).items():
            (self.folder / "install" / name).write_bytes(content)
        micropython.compile_hardware(self.folder / "hardware")

        watchdogs_due = self.timeline.count("hang")
        while True:
            cause = self._boot()
            state = json.loads((self.folder / "state.json").read_text())
            if cause == "end":
                break
            self.vitals.boots += 1
            if cause == "watchdog":
                self.vitals.unplanned_resets += watchdogs_due <= 0
                watchdogs_due -= 1
                state["now_ms"] += _RESET_MS
            (self.folder / "state.json").write_text(json.dumps(state | {"cause": cause}))

        erases = np.loadtxt(self.folder / "erases", ndmin=2).sum(axis=0)
        self.vitals.late_scans = state["late_scans"]
        self.vitals.radio_pct = round(100 * state["radio_ms"] / state["now_ms"], 1)
        self.vitals.erases_a_day = round(erases.sum() * 1440 / self.timeline.minutes)
        self.vitals.most_erases_of_a_block = int(erases.max())
        self.vitals.most_heap_kb = round(max(self.heap_bytes, default=0) / 1000, 1) or None
        self.minutes_done = self.timeline.minutes

    def stop(self) -> None:
        """End the run early, by killing the board's MicroPython process."""
        super().stop()
        if self._process:
            self._process.kill()

    def _boot(self) -> str:
        """Run the firmware for one boot, and return why that ended: power, watchdog or end."""
        heap = f"heapsize={self.plan.scenario.heap_kb * 1000 + _HARDWARE_HEAP_BYTES}"
        said = []
        with subprocess.Popen(
            [*micropython.interpreter(), "-X", heap, "hardware/boot.py"],
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            bufsize=1,
            start_new_session=True,
        ) as process:
            self._process = process
            assert process.stdin and process.stdout
            try:
                for line in () if self._stopped else process.stdout:
                    match words := line.split():
                        case ["hour", minute, heap_bytes]:
                            self.minutes_done = int(minute)
                            self.heap_bytes.append(int(heap_bytes))
                        case ["event", at]:
                            self._on_event(self.timeline.events[int(at)])
                            print(file=process.stdin)
                        case ["ended"]:
                            print(SEND_NOW, file=process.stdin)
                        case ["off", cause] if cause != "reset":
                            return cause
                        case _ if not (self.ledger.hear(words) or line.startswith(("{", "off"))):
                            said.append(line.strip())
            finally:
                process.kill()
        cause = "; ".join(said[-2:]) or f"status {process.returncode}"
        raise StubbleError(f"the board of {self.plan.station.id} stopped: {cause}")

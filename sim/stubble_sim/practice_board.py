"""`stubble virtual-board`: a blank Pico W on a pseudo-terminal, to try a technician's jobs on."""

import os
import pty
import select
import subprocess
import threading
import time
import tty
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np

from stubble.core.days import day_number
from stubble.network.stations import Station
from stubble_sim import micropython
from stubble_sim.scenario import Scenario
from stubble_sim.timeline import Timeline
from stubble_sim.virtual_board import lay_out
from stubble_sim.weather import generate_days, generate_minutes

_FOR_EVER_MINUTES = 10**8


class PracticeBoard:
    """A blank virtual Pico W on a pseudo-terminal, for use in a `with` block.

    Its flash is a file in `folder`, and so lasts from one run to the next.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        self._closing = False
        self._relay = threading.Thread(target=self._run)

    def __enter__(self) -> Self:
        micropython.compile_hardware(self._folder / "hardware")
        # Two terminals, so that the port stays while MicroPython is started anew.
        self._board_end, self._inner = _terminal()
        self._port_end, self._outer = _terminal()
        self.port = os.ttyname(self._outer)
        self._power_on("power")
        self._relay.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._relay.join()
        self._power_off()
        for descriptor in (self._board_end, self._inner, self._port_end, self._outer):
            os.close(descriptor)

    def _power_off(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _power_on(self, cause: str) -> None:
        self._power_off()
        (self._folder / "reset-at").unlink(missing_ok=True)
        # A summer's day over and over, beginning at noon.
        place = Station("practice", "", 50, 0, 400, 0, "", "", 150, {})
        days = np.array([day_number(date(2025, 7, 1))])
        daily = {name: one[:, 0] for name, one in generate_days([place], days, 1).items()}
        timeline = Timeline(generate_minutes(place, days, daily, -12 * 3600, 1), Scenario())
        lay_out(self._folder, Scenario(), timeline, cause, minutes=_FOR_EVER_MINUTES)
        self._process = subprocess.Popen(
            [*micropython.interpreter(), "-X", "heapsize=400k", "-i", "hardware/practice.py"],
            cwd=self._folder,
            env=os.environ | {"HOME": str(self._folder.absolute())},  # for the prompt's history
            stdin=self._inner,
            stdout=self._inner,
            stderr=self._inner,
            start_new_session=True,
        )

    def _run(self) -> None:
        other = {self._board_end: self._port_end, self._port_end: self._board_end}
        while not self._closing:
            for source in select.select(list(other), [], [], 0.1)[0]:
                self._carry(source, other[source])
            with suppress(FileNotFoundError, ValueError):
                text = (self._folder / "reset-at").read_text()
                if text.endswith("\n") and time.time() >= float(text):
                    self._power_on("watchdog")
            if self._process and self._process.poll() is not None:
                time.sleep(0.2)
                self._power_on("power")

    def _carry(self, source: int, target: int) -> None:
        """Copy bytes from one terminal to the other. As on a real line, unread bytes are lost."""
        with suppress(BlockingIOError):
            data = os.read(source, 1024)
            while data and select.select([], [target], [], 0.5)[1]:
                data = data[os.write(target, data) :]


def _terminal() -> tuple[int, int]:
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    return ours, theirs

"""The practice board: a virtual Pico W in real time. Runs on MicroPython before its prompt.

The sockets and the console are real. A reset and the watchdog are left to the process that
watches the file `reset-at`, as they must work at the prompt too.
"""

import os
import sys
import time as real_time

import virtual_flash
import virtual_machine
import virtual_network
import virtual_onewire
import virtual_time
import world

# Skip the first second, in which the weather has not begun and no sensor would answer.
_began_ms = real_time.ticks_add(real_time.ticks_ms(), -1001)
_virtual_ticks_ms = virtual_time.ticks_ms
_advancing: list[bool] = []


def _ticks_ms() -> int:
    # A switch's interrupt handler calls this from inside `advance`, which must not be re-entered.
    if not _advancing:
        _advancing.append(True)
        world.advance(max(0, real_time.ticks_diff(real_time.ticks_ms(), _began_ms) - world.now_ms))
        _advancing.clear()
    return _virtual_ticks_ms()


def _sleep_ms(duration_ms: int) -> None:
    real_time.sleep_ms(duration_ms)
    _ticks_ms()


def _reset_in(seconds: float) -> None:
    with open(world.FOLDER + "/reset-at", "w") as file:
        file.write("%.1f\n" % (real_time.time() + seconds))


def _reset() -> None:
    _reset_in(0)
    real_time.sleep(60)


class _Watchdog:
    def __init__(self, timeout: int) -> None:
        self._timeout_s = timeout / 1000
        self.feed()

    def feed(self) -> None:
        _reset_in(self._timeout_s)


class _Network(virtual_network.WLAN):
    def ifconfig(self) -> tuple[None, ...]:  # type: ignore[override]
        return (None,) * 4  # so that this computer looks up names


for owner, name, stand_in in (
    (virtual_time, "ticks_ms", _ticks_ms),
    (virtual_time, "sleep_ms", _sleep_ms),
    (virtual_machine, "reset", _reset),
    (virtual_machine, "WDT", _Watchdog),
    (virtual_network, "WLAN", _Network),
    (world, "report", lambda _line: None),
):
    setattr(owner, name, stand_in)
virtual_flash.power_on(world.FOLDER, world.BOARD["flash_blocks"], lambda _ms: None)
for name, module in (
    ("machine", virtual_machine),
    ("network", virtual_network),
    ("onewire", virtual_onewire),
    ("time", virtual_time),
):
    sys.modules[name] = module
sys.path[:] = [virtual_flash.MOUNT]
if "main.py" in os.listdir():
    __import__("main")

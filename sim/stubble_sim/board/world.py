"""Virtual time, and what the weather and the scenario do to a board as it passes.

Time moves when the firmware sleeps, and in every call that would block on a board.
"""

import json
import os
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

FOLDER = os.getcwd()
with open("board.json") as _file:
    BOARD = json.load(_file)
with open("state.json") as _file:
    state: "dict[str, Any]" = json.load(_file)

_MINUTE_MS = 60_000
# Signals change this long after the minute, so that a scan on the minute sees the one just ended.
_LAG_MS = 1000
_END_MS: int = BOARD["minutes"] * _MINUTE_MS
# Time after the run's end for sending the backlog. It is over before another record is due.
_DRAIN_MS = 280_000
# As signals.py writes it.
_ROW = "<8s5H4B"
_ROW_SIZE = struct.calcsize(_ROW)
# A reed switch chatters as it closes, and again as it opens.
_TIP_EDGES_MS = (0, 3, 9, 18, 120)


class PoweredOff(BaseException):
    """Ends a boot, with the cause as its argument.

    It is not an Exception, so the firmware cannot catch it.
    """


class Wires:
    """The simulated signals on each terminal, and the link's faults, for the current minute."""

    def __init__(self) -> None:
        self.registers = b""
        self.counts = {"A1": 0xFFFF, "A2": 0xFFFF, "A3": 0xFFFF}
        self.plugged = {"P1S": 0, "P2S": 0}
        self.chip = 0  # silent, answering, or holding the bus
        self.edges_ms: dict[str, list[int] | range] = {"P1": [], "P2": []}
        self.link_faults = 0


now_ms: int = state["now_ms"]
boot_ms = now_ms
wires = Wires()
handlers: "dict[str, tuple[Callable[[object], None], object]]" = {}
watchdog_due_ms = 1 << 60
console_has_input = False
hang_ms = 0
hardware_heap_bytes = 0
_signals = open("signals", "rb")  # noqa: SIM115
_events = open("events")  # noqa: SIM115
_events.seek(state["events_at"])
_event = _events.readline().split()
_minute = max(0, (now_ms - _LAG_MS) // _MINUTE_MS)
_cut: list[int] = []
_ended = False


def true_s() -> int:
    """Return the true Unix time in the simulated world."""
    return int(BOARD["start_s"] + now_ms // 1000)


def reference_ms() -> int:
    """Return the Unix time that NTP and the host give, including any clock-step fault."""
    return int((BOARD["start_s"] + state["stepped_s"]) * 1000 + now_ms)


def report(line: str) -> None:
    """Send one line to the simulator, or exit if the simulator has gone."""
    try:
        print(line)
    except OSError:
        raise SystemExit  # The simulator has gone.


def save_state() -> None:
    """Write `state.json`, from which the next boot continues."""
    state["now_ms"] = now_ms
    with open(FOLDER + "/state.json", "w") as file:
        file.write(json.dumps(state))


def advance(duration_ms: int) -> None:
    """Advance virtual time, applying the weather, switch edges and events on the way.

    Raise PoweredOff if the watchdog expires, the power fails or the run ends.
    """
    global console_has_input, _ended
    until_ms = min(now_ms + duration_ms, watchdog_due_ms)
    while _minute < BOARD["minutes"] and until_ms > _minute * _MINUTE_MS + _LAG_MS:
        _advance_to(_minute * _MINUTE_MS + _LAG_MS)
        _next_minute()
    _advance_to(until_ms)
    if now_ms >= watchdog_due_ms:
        raise PoweredOff("watchdog")
    if now_ms > _END_MS + _LAG_MS:
        if now_ms > _END_MS + _DRAIN_MS:
            raise PoweredOff("end")
        if not _ended:
            _ended = console_has_input = True
            wires.link_faults = 0
            report("ended")


def on_flash_write(duration_ms: int) -> None:
    """Advance time for one flash write or erase. Raise PoweredOff if the power fails during it."""
    if _cut:
        _cut[0] -= 1
        if not _cut[0]:
            _lose_power(_cut[1])
    advance(duration_ms)


def _lose_power(off_ms: int) -> None:
    global now_ms
    now_ms = max(now_ms, min(now_ms + off_ms, _END_MS - _MINUTE_MS))
    raise PoweredOff("power")


def _advance_to(until_ms: int) -> None:
    global now_ms, _event
    while _event and int(_event[0]) <= until_ms:
        _fire_edges_until(max(now_ms, int(_event[0])))
        event = _event
        state["events_at"] = _events.tell()
        _event = _events.readline().split()
        _apply_event(event[1], [int(word) for word in event[2:]])
    _fire_edges_until(max(now_ms, until_ms))


def _apply_event(kind: str, numbers: list[int]) -> None:
    global hang_ms
    if kind == "power_cut":
        _cut[:] = numbers
        if not numbers[0]:
            _lose_power(numbers[1])
    elif kind == "clock_step":
        state["stepped_s"] += numbers[0]
    elif kind == "hang":
        hang_ms = numbers[0]
    else:
        # The simulator carries out other events, such as killing the broker. Wait until it has.
        report("event %d" % numbers[0])
        sys.stdin.readline()


def _fire_edges_until(until_ms: int) -> None:
    """Call the interrupt handler for each switch edge up to `until_ms`, at its own time."""
    global now_ms
    for terminal, edges_ms in wires.edges_ms.items():
        if edges_ms and edges_ms[0] <= until_ms:
            handler, pin = handlers.get(terminal) or (None, None)
            done = 0
            for edge_ms in edges_ms:
                if edge_ms > until_ms:
                    break
                if handler and edge_ms >= boot_ms:
                    now_ms = edge_ms
                    handler(pin)
                done += 1
            wires.edges_ms[terminal] = edges_ms[done:]
    now_ms = until_ms


def _next_minute() -> None:
    """Load the next minute's signals, and schedule its switch edges."""
    global _minute
    _signals.seek(_minute % BOARD["signal_minutes"] * _ROW_SIZE)
    row = struct.unpack(_ROW, _signals.read(_ROW_SIZE))
    counts, plugged = wires.counts, wires.plugged
    wires.registers, counts["A1"], counts["A2"], counts["A3"], tips, turns = row[:6]
    wires.chip, plugged["P1S"], plugged["P2S"], wires.link_faults = row[6:]
    begins_ms = _minute * _MINUTE_MS + _LAG_MS
    tip_times = (begins_ms + (2 * tip + 1) * 29_000 // tips for tip in range(tips))
    wires.edges_ms["P1"] = [at + edge for at in tip_times for edge in _TIP_EDGES_MS] if tips else []
    gap_ms = _MINUTE_MS // max(turns, 1)
    wires.edges_ms["P2"] = range(begins_ms + gap_ms, begins_ms + gap_ms * turns + 1, gap_ms)
    _minute += 1

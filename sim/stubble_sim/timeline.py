"""A scenario laid over the weather: what holds in each minute, and what happens when."""

import json
from dataclasses import dataclass

import numpy as np

from stubble.network.program.compiler import compile_program, default_program
from stubble_protocol import messages
from stubble_sim.board import faulty_line
from stubble_sim.scenario import Scenario
from stubble_sim.weather import Minutes

_LINK_FAULTS = {
    "outage": faulty_line.OUTAGE,
    "swallow": faulty_line.SWALLOW,
    "refuse": faulty_line.REFUSE,
    "flaky": faulty_line.FLAKY,
    "duplicate": faulty_line.DUPLICATE,
    "corrupt": faulty_line.CORRUPT,
    "broker_down": faulty_line.BROKER_DOWN,
    "host_down": faulty_line.HOST_DOWN,
}
_UNPLUGGED = {
    "bme280": ("air_temp_c", "rh_pct", "pressure_hpa"),
    "gauge": ("precip_mm",),
    "anemometer": ("wind_m_s",),
    "vane": ("wind_dir_deg",),
    "pyranometer": ("solar_w_m2",),
}
_MINUTE_MS = 60_000
_HANG_MS = 60_000
_LOW_BATTERY_V = 11.2


@dataclass(frozen=True)
class Event:
    """Something that happens at one moment of a simulation, such as a power cut.

    The board carries out a power_cut, a hang and a clock_step, and the simulator the rest.
    """

    at_ms: int
    kind: str
    numbers: tuple[int, ...] = ()
    command: bytes = b""


class Timeline:
    """One board's weather and link faults by minute, and its events, under a scenario."""

    def __init__(self, weather: Minutes, scenario: Scenario) -> None:
        self.start_s, self.minutes = weather.start_s, weather.count
        self.values = {name: values.copy() for name, values in weather.values.items()}
        self.values["battery_v"] = (
            12.4 + np.clip(np.nan_to_num(self.values["solar_w_m2"]), 0, 600) / 500
        )
        self.link_faults = np.zeros(self.minutes, np.uint8)
        self.bus_stuck = np.zeros(self.minutes, bool)
        self.events: list[Event] = []
        self.program = compile_program(scenario.program) if scenario.program else default_program()
        self.longest_scan_s = self.program.scan_s
        for fault in scenario.fault:
            at_ms = round(fault.at_h * 3_600_000)
            spell = slice(round(fault.at_h * 60), round((fault.at_h + fault.hours) * 60))
            if fault.kind in _LINK_FAULTS:
                self.link_faults[spell] |= _LINK_FAULTS[fault.kind]
            elif fault.kind in ("unplug", "stuck_bus"):
                self.bus_stuck[spell] |= fault.kind == "stuck_bus"
                for name in _UNPLUGGED[fault.sensor if fault.kind == "unplug" else "bme280"]:
                    self.values[name][spell] = np.nan
            elif fault.kind == "low_battery":
                self.values["battery_v"][spell] = _LOW_BATTERY_V
            elif fault.kind == "power_cut":
                self._add(at_ms, fault.kind, fault.at_write, round(fault.hours * 3_600_000) + 2000)
            elif fault.kind == "hang":
                self._add(at_ms, fault.kind, _HANG_MS)
            elif fault.kind == "clock_step":
                self._add(at_ms, fault.kind, round(fault.step_min * 60))
            elif fault.kind == "program" and fault.file:
                program = compile_program(fault.file)
                self.longest_scan_s = max(self.longest_scan_s, program.scan_s)
                self._add(at_ms, "command", command=program.message())
            else:
                self._add(at_ms, "command", command=_unrunnable_program())
        self._add_service_events()
        self.events.sort(key=lambda event: event.at_ms)

    def count(self, kind: str) -> int:
        """Count the timeline's events of one kind."""
        return sum(event.kind == kind for event in self.events)

    def _add(self, at_ms: int, kind: str, *numbers: int, command: bytes = b"") -> None:
        # The last minutes are left in peace, so that the station is up to send what it has.
        if at_ms < (self.minutes - 10) * _MINUTE_MS:
            self.events.append(Event(at_ms, kind, numbers, command))

    def _add_service_events(self) -> None:
        for name, bit in (("broker", faulty_line.BROKER_DOWN), ("host", faulty_line.HOST_DOWN)):
            edges = np.diff((self.link_faults & bit > 0).astype(int), prepend=0, append=0)
            for minute in np.flatnonzero(edges).tolist():
                # Just within the minutes in which the board expects no answer.
                at_ms = minute * _MINUTE_MS + (1001 if edges[minute] > 0 else 999)
                self.events.append(
                    Event(at_ms, f"{'kill' if edges[minute] > 0 else 'start'} {name}")
                )


def _unrunnable_program() -> bytes:
    """Make a program command with a sensor and a process that this firmware does not know."""
    content = json.loads(default_program().body)
    content["inputs"][-1]["sensor"] = "lidar"
    content["tables"][0]["columns"][0][3] = "median"
    return messages.seal_json(messages.PROGRAM, content)

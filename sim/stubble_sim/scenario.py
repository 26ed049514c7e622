"""A scenario: the board, and the faults that it meets."""

import random
from pathlib import Path
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from stubble.core.schema import Section
from stubble.core.toml import read_toml

FORMAT = 1
# Those that last for `hours`.
Spell = Literal[
    "outage", "swallow", "refuse", "flaky", "duplicate", "corrupt",
    "broker_down", "host_down", "unplug", "stuck_bus", "low_battery",
]  # fmt: skip
Moment = Literal["power_cut", "hang", "clock_step", "program", "bad_program"]
SensorName = Literal["bme280", "gauge", "anemometer", "vane", "pyranometer"]


class Fault(Section):
    """One fault of a scenario: its kind, when it begins and how long it lasts."""

    kind: Literal[Spell, Moment]
    at_h: float = Field(ge=0, le=30_000)
    hours: float = Field(default=0, ge=0, le=30_000)
    at_write: int = Field(default=0, ge=0, le=10_000)
    step_min: float = Field(default=-20, ge=-600, le=600)
    sensor: SensorName = "bme280"
    file: Path | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind in get_args(Spell) and not self.hours:
            raise ValueError(f"of the kind {self.kind} needs hours")
        if self.kind == "program" and not self.file:
            raise ValueError("of the kind program needs a file")
        return self


class Scenario(Section):
    """The contents of a scenario file: the board, its settings and the faults that it meets."""

    days: int | None = Field(default=None, ge=1)
    board: Literal["pico_w", "esp32"] = "pico_w"
    program: Path | None = None
    time_from: Literal["host", "ntp"] = "host"
    ds3231: bool = False
    low_power: bool = False
    # Hourly, not a station's usual five minutes: each exchange with the host costs real time.
    send_every_s: int = Field(default=3600, ge=300, le=21600)
    flash_kib: int | None = Field(default=None, ge=160, le=16384)
    # Free when the firmware starts. Its objects are 64-bit here, so larger than on a board.
    heap_kb: int = Field(default=160, ge=64, le=8000)
    fault: list[Fault] = Field(default=[], max_length=1000)

    @property
    def flash_blocks(self) -> int:
        """The size of the board's file system, in blocks of 4 KiB."""
        return (self.flash_kib or {"pico_w": 848, "esp32": 2048}[self.board]) // 4


def read_scenario(path: Path) -> Scenario:
    """Read a scenario file, taking the paths in it as relative to its folder."""
    scenario = read_toml(path, Scenario, FORMAT)
    faults = [
        one.model_copy(update={"file": one.file and path.parent / one.file})
        for one in scenario.fault
    ]
    program = scenario.program and path.parent / scenario.program
    return scenario.model_copy(update={"fault": faults, "program": program})


def harsh(scenario: Scenario, hours: float, seed: str) -> Scenario:
    """Add every kind of fault to a scenario, and choose its unset options at random."""
    choose = random.Random(seed)
    faults = list(scenario.fault)

    def add(kind: str, at_h: float | None = None, **details: object) -> float:
        at_h = choose.uniform(0, hours * 0.95) if at_h is None else at_h
        faults.append(Fault.model_validate({"kind": kind, "at_h": at_h, **details}))
        return at_h

    for kind in get_args(Spell):
        for _ in range(choose.randint(1, 2) if "down" not in kind else 1):
            add(
                kind,
                hours=choose.uniform(0.01, 0.08) * hours,
                sensor=choose.choice(get_args(SensorName)),
            )
    # The power fails while the link is down, so the station wakes without the time.
    dark_h = add("outage", hours=0.12 * hours)
    for share in (0.02, choose.uniform(0.03, 0.1)):
        add("power_cut", dark_h + share * hours, hours=choose.uniform(0, 0.01) * hours)
    for _ in range(4):
        add("power_cut", hours=choose.choice([0, 0, 0.02]) * hours, at_write=choose.randint(0, 12))
    # In the writes of a day's end.
    for midnight_h in range(24, int(hours), 48):
        add("power_cut", midnight_h - 0.001, at_write=choose.randint(1, 20))
    add("hang")
    add("clock_step", step_min=-20)
    add("program", file=Path(__file__).parent / "second-program.toml")
    add("bad_program")
    choices = {
        "board": choose.choice(["pico_w", "esp32"]),
        "time_from": choose.choice(["host", "ntp"]),
        "ds3231": choose.random() < 0.25,
        "low_power": choose.random() < 0.5,
    }
    left_open = {
        name: value for name, value in choices.items() if name not in scenario.model_fields_set
    }
    return scenario.model_copy(update={**left_open, "fault": faults})

"""What one board is to run, and what every kind of board reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from stubble.network.stations import Station
from stubble_protocol import messages
from stubble_protocol.console import frame
from stubble_sim.audit import Ledger
from stubble_sim.scenario import Scenario
from stubble_sim.timeline import Event, Timeline
from stubble_sim.weather import Minutes

# What a technician would ask as the weather ends, so that the backlog is sent.
SEND_NOW = frame(messages.seal_json(messages.REQUEST, {"do": "send"}))


@dataclass(frozen=True)
class Plan:
    """What one simulated board is to run: its station, weather, scenario and random seed."""

    station: Station
    minutes: Minutes
    scenario: Scenario = field(default_factory=Scenario)
    seed: int = 0


@dataclass
class Vitals:
    """A board's boots, late scans, resets, flash wear and heap in one simulation.

    A figure is None if this kind of board cannot measure it.
    """

    station: str
    boots: int = 1
    late_scans: int = 0
    unplanned_resets: int = 0
    radio_pct: float | None = None
    erases_a_day: int | None = None
    most_erases_of_a_block: int | None = None
    most_heap_kb: float | None = None

    @property
    def passed(self) -> bool:
        """Whether the board had no late scan and no unplanned reset."""
        return not (self.late_scans or self.unplanned_resets)


class SimulatedBoard(ABC):
    """A virtual or real board that runs the firmware on simulated weather.

    `files` are put on its flash. It writes the time that the host should tell it to `folder`/now.
    """

    def __init__(self, plan: Plan, folder: Path, on_event: Callable[[Event], None]) -> None:
        self.plan = plan
        self.folder = folder
        self.timeline = Timeline(plan.minutes, plan.scenario)
        self.files: dict[str, bytes] = {}
        self.broker_address = ("", 0)
        self.log_id = ""
        self.ledger = Ledger()
        self.vitals = Vitals(plan.station.id)
        self.minutes_done = 0
        self._on_event = on_event
        self._stopped = False

    @abstractmethod
    def run(self) -> None:
        """Run the firmware until the weather has ended, and it has had time to send its backlog."""

    def stop(self) -> None:
        """Ask the board, from another thread, to end its run early."""
        self._stopped = True

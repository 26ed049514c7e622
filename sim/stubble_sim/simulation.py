"""Boards, through a real broker, into a network's real ingest and store."""

import hashlib
import secrets
import socket
import tempfile
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.client import Broker, broker_of
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.logins import HOST
from stubble.loggers.folder import StationFolder, StationSettings, board_settings
from stubble.loggers.starting_state import StartingState
from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble.store import EMBEDDED
from stubble.store.catalog import SOURCE
from stubble_protocol.days import DAY_S, day_of
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT
from stubble_sim import micropython
from stubble_sim.audit import Tally, Truth, audit
from stubble_sim.bench_board import BenchBoard
from stubble_sim.plan import Plan, SimulatedBoard, Vitals
from stubble_sim.services import Service, free_port
from stubble_sim.timeline import Event
from stubble_sim.virtual_board import VirtualBoard

MAX_DAYS = 3 * 366
_BOARDS_AT_ONCE = 8
_WATCH_EVERY_S = 0.1


def check_span(start_s: int, end_s: int) -> None:
    """Refuse a simulation that is too long, or outside the range of a station's clock."""
    if start_s < 2 * DAY_S or end_s >= (1 << 32) - 2 * DAY_S:
        raise StubbleError("a station's clock runs from 3 January 1970 to February 2106")
    if end_s - start_s > MAX_DAYS * DAY_S:
        raise StubbleError(f"a run may span {MAX_DAYS:,} days at most; choose with --from and --to")


@dataclass(frozen=True)
class Outcome:
    """The result of a simulation: the audit of each table, and each board's vitals."""

    tallies: list[Tally]
    vitals: list[Vitals]

    @property
    def passed(self) -> bool:
        """Whether every table and every board passed the audit."""
        return all(one.passed for one in self.tallies) and all(one.passed for one in self.vitals)


class Simulation:
    """Boards, a broker and a host that store into a network, for use in a `with` block.

    With a `port`, the one board is the real one there. `broker` is None if the network has its own.
    """

    def __init__(
        self, network: Network, crop_name: str, plans: list[Plan], port: str | None = None
    ) -> None:
        if not port:
            micropython.interpreter()
        self._network = network
        self._plans = plans
        self._port = port
        self._host_is_due = True
        first = plans[0]
        first_day = day_of(first.minutes.start_s + 1, network.settings.day_shift_s(first.station))
        self._state = StartingState(
            Inputs(lambda: network).models, network.data_files.crop(crop_name), first_day
        )

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._start(stack)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, watch: Callable[[float, float], None] = lambda *_: None) -> Outcome:
        """Run every board to the end of its weather, and audit the store.

        `watch` is called ten times a second with the minutes played and their total.
        """
        total = sum(plan.minutes.count for plan in self._plans)
        # A board that kills the broker or the host must not do so at a chance moment of another's.
        alone = any(
            event.kind.startswith("kill") for one in self.boards for event in one.timeline.events
        )
        with ThreadPoolExecutor(1 if alone else _BOARDS_AT_ONCE) as pool:
            running = {pool.submit(board.run) for board in self.boards}
            try:
                while running:
                    done, running = wait(running, _WATCH_EVERY_S, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    watch(sum(board.minutes_done for board in self.boards), total)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                for board in self.boards:
                    board.stop()
        tallies = [tally for board in self.boards for tally in self._audit(board)]
        return Outcome(tallies, [board.vitals for board in self.boards])

    def _audit(self, board: SimulatedBoard) -> list[Tally]:
        line = board.timeline
        steps_s = [
            (line.start_s + one.at_ms // 1000, one.numbers[0])
            for one in line.events
            if one.kind == "clock_step"
        ]
        truth = Truth(line.start_s + line.minutes * 60, line.longest_scan_s, steps_s)
        return audit(self._network.store, board.plan.station.id, board.ledger, truth)

    def _on_event(self, station: str, event: Event) -> None:
        if event.kind == "command":
            self.commands.place(station, event.command)
            return
        action, name = event.kind.split()
        # The network's own broker is not ours to kill; the board only cannot reach it.
        service = self.host if name == "host" else self.broker
        if name == "host":
            self._host_is_due = action == "start"
        if service and action == "kill":
            service.kill()
        elif self.broker and name == "broker":
            self.broker.start()
            if self.host.is_running:
                self.host.await_ready()
        if (
            self._host_is_due
            and not self.host.is_running
            and (not self.broker or self.broker.is_running)
        ):
            self.host.start()

    def _start(self, stack: ExitStack) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="stubble-sim-")))
        network = self._network
        self.commands = PendingCommands(folder)
        self.boards: list[SimulatedBoard] = []
        for plan in self._plans:
            made = plan, folder / plan.station.id.lower(), partial(self._on_event, plan.station.id)
            self.boards.append(BenchBoard(*made, self._port) if self._port else VirtualBoard(*made))

        self.broker = None
        address = network.settings.broker
        if address == EMBEDDED:
            address = f"mqtt://127.0.0.1:{(port := free_port())}"
            self.broker = Service("broker", port)
            stack.callback(self.broker.kill)
            self.broker.start()
        # Topics of its own, so that on a shared broker it never speaks to a real station.
        topic_root = f"{DEFAULT_TOPIC_ROOT}/sim-{secrets.token_hex(4)}"
        self.host = Service("host", network.folder, address, topic_root, folder)
        stack.callback(self.host.kill)
        self.host.start()
        for board in self.boards:
            self._equip(board, broker_of(network, address), topic_root)

    def _equip(self, board: SimulatedBoard, broker: Broker, topic_root: str) -> None:
        station, scenario = board.plan.station, board.plan.scenario
        board.broker_address = socket.gethostbyname(broker.host), broker.port
        if self._port and broker.authority:
            raise StubbleError(
                "a board on the bench reaches the broker without TLS; use a network that has none"
            )
        passwords = StationFolder(self._network, station).passwords()
        if broker.user == HOST and self.broker is None and not passwords.broker:
            raise StubbleError(
                f"{station.id} has no password for the broker; run `stubble station add "
                f"{station.id}`, and have Mosquitto reload"
            )
        settings = StationSettings(
            ntp_host="ntp.invalid" if scenario.time_from == "ntp" and not self._port else "",
            send_every_s=scenario.send_every_s,
            low_power=scenario.low_power,
        )
        board.files = board_settings(
            self._network,
            station,
            settings,
            passwords,
            broker,
            board=scenario.board,
            installed_s=board.timeline.start_s,
            simulated=True,
            topic_root=topic_root,
        )
        # New to this store, and yet the same whenever the run is made again from the same state.
        run = f"{station.id} {board.timeline.start_s} {len(self._network.store.metadata(SOURCE))}"
        board.log_id = hashlib.sha256(
            run.encode() + board.timeline.values["air_temp_c"].tobytes()
        ).hexdigest()[:16]
        board.files["program"] = board.timeline.program.body
        self.commands.place(
            station.id, self._state.setup(station, warn=self._network.warn).encode()
        )

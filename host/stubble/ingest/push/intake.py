"""The one thread that stores every push, so that no page can hold one up."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

from stubble.core.errors import StoreError, StubbleError
from stubble.core.files import file_stamp
from stubble.ingest.on_stored import OnStored
from stubble.ingest.push.writer import Writer
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE, Network
from stubble.network.stations import Station
from stubble.store.catalog import CONSOLE

logger = logging.getLogger(__name__)
# An interval is built by the first sample after it. Failing that, it is built once its console
# has been quiet: briefly if it is long past, as at the end of a backlog.
_QUIET_S, _BACKLOG_QUIET_S, _LONG_PAST_S = 70, 1, 240
_SWEEP_S, _RETRY_S = 0.5, 30

T = TypeVar("T")


class UnknownStation(StubbleError):
    """A push is for a station that stations.csv does not list."""


class Intake:
    """Runs each push's work in turn, and builds the intervals that no later sample has ended."""

    def __init__(self, folder: Path, on_stored: OnStored) -> None:
        self._folder, self._on_stored = folder, on_stored
        self._thread = ThreadPoolExecutor(1, "push")
        self._open = ExitStack()
        self._opened: tuple[object, Network] | None = None
        self._heard_s: dict[str, float] = {}  # stations that may have intervals to build
        self._stopped = threading.Event()

    def start(self) -> None:
        """Start building intervals in the background, first those that a restart left."""
        threading.Thread(target=self._keep_sweeping, name="push-sweeper", daemon=True).start()

    def stop(self) -> None:
        """Build the intervals that are over, and end the threads."""
        self._stopped.set()
        self._thread.submit(self._guarded, lambda network: self._sweep(network, waits=False))
        self._thread.submit(self._let_go)
        self._thread.shutdown()

    def submit(self, station_id: str, work: Callable[[Network, Station, Writer], T]) -> Future[T]:
        """Queue some work with a station's writer."""

        def run(network: Network) -> T:
            if not (station := network.stations.find(station_id)):
                raise UnknownStation("that station is not in the network's stations.csv")
            self._heard_s[station.id] = time.monotonic()
            return work(network, station, self._writer(network, station))

        return self._thread.submit(self._guarded, run)

    def _guarded(self, work: Callable[[Network], T]) -> T:
        stamps = [file_stamp(self._folder / name) for name in (SETTINGS_FILE, STATIONS_FILE)]
        if not self._opened or self._opened[0] != stamps:
            self._reopen(stamps)
        assert self._opened
        try:
            return work(self._opened[1])
        except StoreError:
            self._let_go()
            raise

    def _reopen(self, stamps: object) -> None:
        """Read the folder anew. A console seldom resends, so a mistake there must not stop it."""
        try:
            len((network := Network(self._folder)).stations)
        except StubbleError as error:
            if not self._opened:
                raise
            logger.warning("push: %s; the last good one is still in use", error)
            self._opened = stamps, self._opened[1]
            return
        self._let_go()
        self._opened = stamps, self._open.enter_context(network)

    def _let_go(self) -> None:
        self._opened = None
        self._open.close()

    def _writer(self, network: Network, station: Station) -> Writer:
        return Writer(network.store, network.settings, station, self._on_stored)

    def _resume(self, network: Network) -> None:
        for key, state in network.store.metadata(CONSOLE).items():
            if state.get("unbuilt") and (station := network.stations.find(key)):
                self._heard_s.setdefault(station.id, time.monotonic())

    def _sweep(self, network: Network, waits: bool = True) -> None:
        for station_id, heard_s in list(self._heard_s.items()):
            quiet_s = time.monotonic() - heard_s if waits else _QUIET_S
            if quiet_s < _BACKLOG_QUIET_S:
                continue
            over_s = time.time() - (0 if quiet_s >= _QUIET_S else _LONG_PAST_S)
            unbuilt: list[int] = []
            if station := network.stations.find(station_id):
                writer = self._writer(network, station)
                unbuilt = writer.unbuilt()
                writer.build([end_s for end_s in unbuilt if end_s <= over_s])
            if all(end_s <= over_s for end_s in unbuilt):
                del self._heard_s[station_id]

    def _keep_sweeping(self) -> None:
        step: Callable[[Network], None] = self._resume
        wait_s = 0.0
        while not self._stopped.wait(wait_s):
            try:
                if step == self._resume or self._heard_s:
                    self._thread.submit(self._guarded, step).result()
                wait_s, step = _SWEEP_S, self._sweep
            except Exception as error:
                wait_s = _RETRY_S
                if not self._stopped.is_set():
                    foreseen = isinstance(error, StubbleError | OSError)
                    logger.warning("push: intervals wait: %s", error, exc_info=not foreseen)

"""The service's ingest. Whatever comes in during one write is stored by the next."""

import hashlib
import threading
import time
from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from queue import Empty, SimpleQueue

from stubble.core.errors import StoreError, StubbleError
from stubble.core.sheets.sheet import read_sheet
from stubble.ingest.mqtt.client import Broker, Listener
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.ingest.mqtt.rate_limit import TokenBucket
from stubble.ingest.mqtt.republish import json_messages
from stubble.network.folder import STATIONS_FILE, Network
from stubble.network.settings import Settings
from stubble.network.stations import Stations, read_stations
from stubble.service.dead_letters import SetAside
from stubble.service.monitor import BROKER, INGEST, STORE, Monitor
from stubble.store import EMBEDDED, open_store
from stubble.store.base import OWN, Metadata, Store
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT, MAX_MESSAGE_BYTES

# At most 82 MB. Past it a message is dropped, and its station sends it again.
MAX_WAITING = 20_000
_GROUP = 500
_IDLE_S = 0.2
_PROBE_S = 1
_STUCK_S = 15


class Receiver(threading.Thread):
    def __init__(
        self, network: Network, broker: Broker, monitor: Monitor, stopping: threading.Event
    ) -> None:
        super().__init__(name=INGEST, daemon=True)
        self._network = network
        self._monitor = monitor
        self._stopping = stopping
        self._list_stamp = self._stamp()
        self._stations = network.stations
        self._waiting: SimpleQueue[Message] = SimpleQueue()
        self._allowances: dict[str, TokenBucket] = defaultdict(TokenBucket)
        self._aside = SetAside(network.folder)
        self._opened: tuple[Store, Ingest] | None = None
        self._store_failed = False
        self._republisher = ThreadPoolExecutor(1)
        self._republishing: Future[None] | None = None
        self._turn_s, self._probed_s = time.monotonic(), -float(_PROBE_S)
        self._listener = Listener(
            broker, DEFAULT_TOPIC_ROOT, "+", self._enqueue, group=_group(network.settings, broker)
        )
        monitor.waiting.set_function(self._waiting.qsize)
        monitor.stations.set_function(lambda: len(self._stations))
        monitor.watch(INGEST, self._fault)

    def run(self) -> None:
        self._listener.start(self._report_broker)
        try:
            while not self._stopping.is_set():
                self._turn_s = time.monotonic()
                group = self._take()
                self._follow_list()
                if group or time.monotonic() - self._probed_s >= _PROBE_S:
                    self._handle(group)
        finally:
            self._republisher.shutdown()
            self._listener.stop()
            self._close()

    def _report_broker(self, fault: str) -> None:
        if not self._stopping.is_set():
            self._monitor.report(BROKER, fault)

    def _fault(self) -> str:
        stuck = time.monotonic() - self._turn_s > _STUCK_S
        return f"the store has not answered in {_STUCK_S} s" if stuck else ""

    def _enqueue(self, station: str, payload: bytes) -> list[bytes]:
        """In the MQTT client's thread. All who are not listed share one allowance."""
        if not self._allowances[station.lower() if self._stations.find(station) else ""].take():
            self._monitor.messages["too_fast"].inc()
        elif self._waiting.qsize() >= MAX_WAITING:
            self._monitor.messages["queue_full"].inc()
        else:
            self._waiting.put(Message(station[:100], payload[: MAX_MESSAGE_BYTES + 1]))
        return []

    def _take(self) -> list[Message]:
        group = []
        with suppress(Empty):
            group.append(self._waiting.get(timeout=_IDLE_S))
            while len(group) < _GROUP:
                group.append(self._waiting.get_nowait())
        return group

    def _stamp(self) -> tuple[int, ...] | None:
        with suppress(OSError):
            found = (self._network.folder / STATIONS_FILE).stat()
            return found.st_ino, found.st_mtime_ns, found.st_size
        return None

    def _follow_list(self) -> None:
        if (stamp := self._stamp()) == self._list_stamp:
            return
        self._list_stamp = stamp
        try:
            self._stations = Stations(
                read_stations(read_sheet(self._network.folder / STATIONS_FILE))
            )
            self._monitor.report(STATIONS_FILE)
        except (StubbleError, OSError) as error:
            self._monitor.report(STATIONS_FILE, f"{error}; the last good list stands")

    def _handle(self, group: list[Message]) -> None:
        """With no messages, it only finds out whether the store is there."""
        self._probed_s = time.monotonic()
        try:
            ingest = self._ingest()
            with self._monitor.commit_s.time() if group else nullcontext():
                self._receive(ingest, group)
        except StoreError as error:
            self._monitor.report(STORE, str(error))
            self._monitor.messages["store_down"].inc(len(group))
            self._store_failed = True
            self._close()
            return
        self._monitor.report(STORE)
        for message in group:
            self._answer(message)
        if self._network.settings.service.republish:
            # Beside the next write, which is mostly waiting. It never falls further behind.
            if self._republishing:
                self._republishing.result()
            self._republishing = self._republisher.submit(self._republish, group, self._stations)

    def _ingest(self) -> Ingest:
        if self._opened is None:
            folder = self._network.folder
            store = open_store(self._network.settings.store, folder)
            self._opened = (
                store,
                Ingest(store, self._stations, PendingCommands(folder / "stations")),
            )
        store, ingest = self._opened
        if self._store_failed:
            # A full disk can still be read, so only a write shows that all is well again.
            store.write([], [Metadata(OWN, "probe", int(time.time()))], moves=None)
            self._store_failed = False
        ingest.stations = self._stations
        return ingest

    def _receive(self, ingest: Ingest, group: list[Message]) -> None:
        """A fault that nobody foresaw costs only the message that caused it."""
        try:
            ingest.receive_all(group)
        except StoreError:
            raise
        except Exception as error:
            if not group:
                raise StoreError(f"the store cannot be read: {error!r}") from error
            if len(group) == 1:
                group[0].fault = error
                return
            for message in group:
                self._receive(ingest, [message])

    def _answer(self, message: Message) -> None:
        self._monitor.messages["unusable" if message.fault else "used"].inc()
        if message.fault:
            self._aside.keep(message.station, message.payload, str(message.fault))
            return
        if message.delivery:
            self._monitor.records.inc(message.delivery.stored)
            self._monitor.lost.inc(message.delivery.lost)
        for answer in message.answers:
            self._listener.publish(message.station, answer)

    def _republish(self, group: list[Message], stations: Stations) -> None:
        for message in group:
            for block in message.delivery.rows if message.delivery and not message.fault else ():
                for topic, payload in json_messages(stations.get(message.station).id, block):
                    self._listener.publish_on(topic, payload)

    def _close(self) -> None:
        if self._opened:
            self._opened[0].close()
        self._opened = None


def _group(settings: Settings, broker: Broker) -> str:
    """The same for all of a store's workers, and not for a station to guess and join."""
    if EMBEDDED in (settings.store, settings.broker) or not settings.service.shared_subscription:
        return ""
    return hashlib.sha256(f"{settings.store} {broker.password}".encode()).hexdigest()[:24]

"""The service's ingest. Whatever comes in during one write is stored by the next."""

import hashlib
import threading
import time
from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from queue import Empty, SimpleQueue

from stubble.core.errors import StoreError, StubbleError
from stubble.core.files import file_stamp
from stubble.core.sheets.sheet import read_sheet
from stubble.ingest.mqtt.client import Broker, Listener
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.ingest.mqtt.rate_limit import TokenBucket
from stubble.ingest.mqtt.republish import json_messages
from stubble.network.folder import STATIONS_FILE, Network
from stubble.network.settings import Settings
from stubble.network.stations import Stations, read_stations
from stubble.service.dead_letters import DeadLetters
from stubble.service.monitor import BROKER, INGEST, STORE, Monitor
from stubble.store import EMBEDDED, open_store
from stubble.store.base import INTERNAL, Metadata, Points, Store
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT, MAX_MESSAGE_BYTES

# At most 82 MB. Past it a message is dropped, and its station sends it again.
MAX_WAITING = 20_000
_MAX_GROUP = 500
_IDLE_S = 0.2
_PROBE_S = 1
_STUCK_S = 15


class Receiver(threading.Thread):
    """The thread that stores stations' MQTT messages in groups, and answers them."""

    def __init__(
        self, network: Network, broker: Broker, monitor: Monitor, stopping: threading.Event
    ) -> None:
        super().__init__(name=INGEST, daemon=True)
        self._network = network
        self._monitor = monitor
        self._stopping = stopping
        self._stations_path = network.folder / STATIONS_FILE
        self._stations_stamp = file_stamp(self._stations_path)
        self._stations = network.stations
        self._waiting: SimpleQueue[Message] = SimpleQueue()
        self._rate_limits: dict[str, TokenBucket] = defaultdict(TokenBucket)
        self._dead_letters = DeadLetters(network.folder)
        self._opened: tuple[Store, Ingest] | None = None
        self._store_failed = False
        self._republisher = ThreadPoolExecutor(1)
        self._republishing: Future[None] | None = None
        self._loop_began_s, self._probed_s = time.monotonic(), -float(_PROBE_S)
        group = _shared_group(network.settings, broker)
        self._listener = Listener(broker, DEFAULT_TOPIC_ROOT, "+", self._enqueue, group=group)
        monitor.waiting.set_function(self._waiting.qsize)
        monitor.stations.set_function(lambda: len(self._stations))
        monitor.watch(INGEST, self._stall_fault)

    def run(self) -> None:
        """Receive, store and answer stations' messages until the service is stopping."""
        self._listener.start(self._report_broker)
        try:
            while not self._stopping.is_set():
                self._loop_began_s = time.monotonic()
                group = self._take_group()
                self._reload_stations()
                if group or time.monotonic() - self._probed_s >= _PROBE_S:
                    self._handle(group)
        finally:
            self._republisher.shutdown()
            self._listener.stop()
            self._close()

    def republish(self, station_id: str, block: Points) -> None:
        """Publish as JSON the rows that a push or a watched file has added. Any thread may."""
        if self._network.settings.service.republish:
            for topic, payload in json_messages(station_id, block):
                self._listener.publish_on(topic, payload)

    def _report_broker(self, fault: str) -> None:
        if not self._stopping.is_set():
            self._monitor.report(BROKER, fault)

    def _stall_fault(self) -> str:
        stuck = time.monotonic() - self._loop_began_s > _STUCK_S
        return f"the store has not answered in {_STUCK_S} s" if stuck else ""

    def _enqueue(self, station: str, payload: bytes) -> list[bytes]:
        """Queue a message, in the MQTT client's thread. Unlisted stations share one rate limit."""
        if not self._rate_limits[station.lower() if self._stations.find(station) else ""].take():
            self._monitor.messages["too_fast"].inc()
        elif self._waiting.qsize() >= MAX_WAITING:
            self._monitor.messages["queue_full"].inc()
        else:
            self._waiting.put(Message(station[:100], payload[: MAX_MESSAGE_BYTES + 1]))
        return []

    def _take_group(self) -> list[Message]:
        group = []
        with suppress(Empty):
            group.append(self._waiting.get(timeout=_IDLE_S))
            while len(group) < _MAX_GROUP:
                group.append(self._waiting.get_nowait())
        return group

    def _reload_stations(self) -> None:
        if (stamp := file_stamp(self._stations_path)) == self._stations_stamp:
            return
        self._stations_stamp = stamp
        try:
            self._stations = Stations(read_stations(read_sheet(self._stations_path)))
            self._monitor.report(STATIONS_FILE)
        except (StubbleError, OSError) as error:
            self._monitor.report(STATIONS_FILE, f"{error}; the last good list is still in use")

    def _handle(self, group: list[Message]) -> None:
        """Store and answer a group of messages. An empty group only checks that the store works."""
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
            # It runs during the next write, which mostly waits, and is never more than one behind.
            if self._republishing:
                self._republishing.result()
            self._republishing = self._republisher.submit(self._republish, group, self._stations)

    def _ingest(self) -> Ingest:
        if self._opened is None:
            folder = self._network.folder
            store = open_store(self._network.settings.store, folder)
            commands = PendingCommands(folder / "stations")
            self._opened = store, Ingest(store, self._stations, commands)
        store, ingest = self._opened
        if self._store_failed:
            # A full disk can still be read, so only a write shows that all is well again.
            store.write([], [Metadata(INTERNAL, "probe", int(time.time()))], moves=None)
            self._store_failed = False
        ingest.stations = self._stations
        return ingest

    def _receive(self, ingest: Ingest, group: list[Message]) -> None:
        """Store a group of messages, so that an unforeseen fault costs only the one at fault."""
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
            self._dead_letters.keep(message.station, message.payload, str(message.fault))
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


def _shared_group(settings: Settings, broker: Broker) -> str:
    """Name the shared subscription of a store's workers, or give "" if there is none.

    The name is the same for all of them, and a station cannot guess it and join.
    """
    if EMBEDDED in (settings.store, settings.broker) or not settings.service.shared_subscription:
        return ""
    return hashlib.sha256(f"{settings.store} {broker.password}".encode()).hexdigest()[:24]

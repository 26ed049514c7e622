"""From stations' messages to the store, and the answers that go back."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.commit import Delivery, commit
from stubble.network.stations import Stations
from stubble.store import catalog
from stubble.store.base import LOGGED, Metadata, Refused, Store
from stubble_protocol import ProtocolError, messages
from stubble_protocol.layout import Layout, parse_layout


@dataclass
class Message:
    """A message from a station, with the answers to it or the fault that made it unusable."""

    station: str
    payload: bytes
    answers: list[bytes] = field(default_factory=list)
    fault: Exception | None = None
    delivery: Delivery | None = None


class Ingest:
    """The handler that stores stations' messages, and works out the answers to them.

    It keeps nothing that matters in memory, so it may be killed at any point, and several may share
    a store. `time_ms` gives the time to tell a station.
    """

    def __init__(
        self,
        store: Store,
        stations: Stations,
        commands: PendingCommands,
        time_ms: Callable[[str], int] = lambda _station: time.time_ns() // 1_000_000,
    ) -> None:
        self.stations = stations
        self._store = store
        self._commands = commands
        self._time_ms = time_ms
        # A cache of the layouts and sources in the store, dropped when the store is edited.
        self._edited = ""
        self._layouts: dict[str, Layout] = {}
        self._sources: set[str] = set()
        # Most stations share a few layouts.
        self._parse_layout = lru_cache(256)(parse_layout)

    def receive(self, station_id: str, payload: bytes) -> list[bytes]:
        """Store one message from a station, and return the payloads to send back.

        If it raises ProtocolError or StoreError, nothing is to be sent.
        """
        self.receive_all([message := Message(station_id, payload)])
        if message.fault:
            raise message.fault
        return message.answers

    def receive_all(self, received: Sequence[Message]) -> None:
        """Store many messages in as few writes as possible, and fill in their answers.

        If it raises StoreError, none of the answers may be sent.
        """
        version = self._store.version()
        if version.edited != self._edited:
            self._edited, self._layouts, self._sources = version.edited, {}, set()
        layouts: dict[str, Layout] = {}
        batches = []
        for message in received:
            try:
                if batch := self._decode(message, layouts):
                    batches.append((message, batch))
            except ProtocolError as error:
                message.fault = error
        self._load_layouts(
            layouts, [self._layout_key(one, batch.signature) for one, batch in batches]
        )

        # A station's second batch waits for its first, which may move its ack watermark or date it.
        rounds: dict[int, list[Message]] = defaultdict(list)
        sent: Counter[str] = Counter()
        for message, batch in batches:
            if self._attach_delivery(message, batch):
                rounds[sent[self._stored_id(message)]].append(message)
                sent[self._stored_id(message)] += 1
        for group in rounds.values():
            self._commit(group, version.epoch)
        for message, batch in batches:
            if not message.fault:
                self._answer(message, batch)

    def _decode(self, message: Message, layouts: dict[str, Layout]) -> messages.Batch | None:
        if self.stations.find(message.station) is None:
            raise ProtocolError("the station is not in stations.csv")
        kind, body = messages.unseal(message.payload)
        if kind == messages.BATCH:
            return messages.decode_batch(body)
        if kind == messages.LAYOUT:
            layout = self._parse_layout(body)
            layouts.setdefault(self._layout_key(message, layout.signature), layout)
        elif kind == messages.REPLY:
            self._commands.record_reply(message.station, messages.decode_json(body))
        else:
            raise ProtocolError(f"a station does not send messages of kind {kind}")
        return None

    def _load_layouts(self, sent: dict[str, Layout], needed: list[str]) -> None:
        if unknown := {key for key in (*sent, *needed) if key not in self._layouts}:
            for key, text in self._store.metadata(catalog.LAYOUT, unknown).items():
                self._layouts[key] = self._parse_layout(text.encode())
        if new := {key: layout for key, layout in sent.items() if key not in self._layouts}:
            texts = [Metadata(catalog.LAYOUT, key, one.text().decode()) for key, one in new.items()]
            self._store.write([], texts, LOGGED)
            self._layouts |= new

    def _attach_delivery(self, message: Message, batch: messages.Batch) -> bool:
        try:
            if layout := self._layouts.get(self._layout_key(message, batch.signature)):
                message.delivery = Delivery(self._stored_id(message), batch, layout)
        except ProtocolError as error:
            message.fault = error
        return message.delivery is not None

    def _commit(self, group: list[Message], restore_id: str) -> None:
        """Store a group of batches, halving it to find any that the store refuses."""
        try:
            deliveries = [message.delivery for message in group if message.delivery]
            commit(self._store, deliveries, restore_id, self._sources)
        except Refused as error:
            if len(group) == 1:
                group[0].fault, group[0].delivery = error, None
                return
            self._commit(group[: len(group) // 2], restore_id)
            self._commit(group[len(group) // 2 :], restore_id)

    def _answer(self, message: Message, batch: messages.Batch) -> None:
        station = message.station.lower()
        status, settled = messages.NEED_LAYOUT, 0
        if message.delivery:
            status, settled = messages.ACK_OK, message.delivery.settled
        ack = messages.Ack(batch.log_id, batch.token, status, settled, self._time_ms(station))
        # Commands go first, since a station may turn its radio off at its last acknowledgement.
        message.answers = [*self._commands.unapplied(station, batch.command_ids), ack.encode()]

    def _stored_id(self, message: Message) -> str:
        """Give the station's present id. Its logger may go by a former one."""
        return self.stations.get(message.station).id.lower()

    def _layout_key(self, message: Message, signature: bytes) -> str:
        return catalog.layout_key(self._stored_id(message), signature)

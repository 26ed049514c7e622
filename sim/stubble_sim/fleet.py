"""Many stations simulated at the level of the protocol, for loads that firmware cannot make.

Each behaves as the firmware does: it sends one batch at a time, starting from the host's ack
watermark, and resends after a silence. They share one connection, so the broker's own limits are
not tested.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import paho.mqtt.client as mqtt

from stubble.core.arrays import Floats, Ints
from stubble.ingest.mqtt.client import Broker
from stubble.network.program.compiler import default_program
from stubble.store import catalog
from stubble.store.base import Points, Store
from stubble_protocol import messages
from stubble_protocol.record import SIMULATED, Record, encode_record, record_size

LAYOUT = default_program().layouts[0]
TABLE = catalog.logged_table(LAYOUT.table)
_ROOT = messages.DEFAULT_TOPIC_ROOT
_SIZE = record_size(LAYOUT)
_BATCH_BYTES = 1200 // _SIZE * _SIZE
_FIRST_S = 1_622_505_600  # 2021-06-01


@dataclass
class Logger:
    """A simulated logger: its log of five-minute records, and how much of it the host has."""

    id: str
    number: int
    log: bytes = b""
    settled: int = 0
    token: int = 0
    sent_s: float = 0

    @property
    def log_id(self) -> bytes:
        """The eight bytes that identify this logger's log."""
        return self.number.to_bytes(8, "big")

    @property
    def logged(self) -> int:
        """The number of records in the log."""
        return len(self.log) // _SIZE

    def write(self, count: int) -> None:
        """Append a number of made-up records to the log."""
        sequence = np.arange(self.logged, self.logged + count)
        names = [name for name, _, _ in LAYOUT.columns]
        rows = zip(sequence.tolist(), self._values(sequence).tolist(), strict=True)
        self.log += b"".join(
            encode_record(
                Record(
                    _FIRST_S + at * LAYOUT.interval_s, dict(zip(names, row, strict=True)), SIMULATED
                ),
                LAYOUT,
                self.log_id,
                at,
            )
            for at, row in rows
        )

    def points(self) -> Points:
        """Build the rows that the store should hold for this log, without encoding or decoding."""
        sequence = np.arange(self.logged)
        columns = zip(LAYOUT.columns, self._values(sequence).T, strict=True)
        fields: dict[str, Floats] = {
            name: one / 10**decimals for (name, _, decimals), one in columns
        }
        for name, value in (("flags", SIMULATED), ("boot", 0), ("interval_s", LAYOUT.interval_s)):
            fields[name] = np.full(self.logged, float(value))
        time_s = _FIRST_S + sequence * LAYOUT.interval_s
        return Points(TABLE, self.id, catalog.log_source(self.log_id), time_s, sequence, fields)

    def _values(self, sequence: Ints) -> Ints:
        """Make values that differ by station, record and column, and fit each column's type."""
        limits = np.array([250 if kind == "u8" else 997 for _, kind, _ in LAYOUT.columns])
        mixed = sequence[:, None] * 37 + np.arange(len(limits)) * 101 + self.number * 13
        values: Ints = mixed % limits
        return values


@dataclass(frozen=True)
class Audit:
    """The counts of a fleet's records: written, and lost, doubled or wrong in the store."""

    written: int
    lost: int
    doubled: int
    wrong: int


def loggers(count: int, records: int) -> list[Logger]:
    """Make a number of simulated loggers, each with a backlog of so many records."""
    made = [Logger(f"s{number}", number) for number in range(count)]
    for one in made:
        one.write(records)
    return made


def stations_text(fleet: list[Logger]) -> str:
    """Write the stations.csv that lists some simulated loggers."""
    rows = (
        f"{one.id},{49 + one.number % 100 / 20},{-110 + one.number // 100 / 10},-6,150\n"
        for one in fleet
    )
    return "id,latitude,longitude,utc_offset_h,awc_mm\n" + "".join(rows)


def audit(store: Store, fleet: list[Logger]) -> Audit:
    """Compare every value that simulated loggers wrote with the store's.

    A row whose source is not registered counts as lost.
    """
    lost = doubled = wrong = 0
    sources = catalog.read_sources(store)
    for one in fleet:
        due = one.points()
        rows = store.read(TABLE, one.id, fields=list(due.fields))
        numbers = rows["sequence"].to_numpy()
        known = (numbers < one.logged) & (rows["source"].to_numpy() == due.source)
        known &= due.source in sources
        distinct = len(set(numbers[known].tolist()))
        expected = np.array([due.time_s, *due.fields.values()]).T[numbers[known]]
        found = rows.drop(columns=["source", "sequence"]).to_numpy(float)[known]
        lost += one.logged - distinct
        doubled += int(known.sum()) - distinct
        wrong += int((~known).sum() + (found != expected).any(axis=1).sum())
    return Audit(sum(one.logged for one in fleet), lost, doubled, wrong)


class Fleet:
    """An MQTT client that sends many simulated loggers' records, for use in a `with` block.

    At most `at_once` loggers await an answer at any time.
    """

    def __init__(
        self, broker: Broker, fleet: list[Logger], patience_s: float = 30, at_once: int = 1000
    ) -> None:
        self.loggers = {one.id: one for one in fleet}
        self.resent = 0
        self._broker = broker
        self._patience_s = patience_s
        self._at_once = at_once
        self._due: deque[Logger] = deque()
        self._waiting: dict[str, Logger] = {}  # longest first
        self._ready = False
        self._client = client = broker.new_client()
        client.on_connect = self._subscribe
        client.on_subscribe = lambda *_: setattr(self, "_ready", True)
        client.on_message = self._hear

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()

    @property
    def settled(self) -> int:
        """The number of records, of all the loggers, that the host has acknowledged."""
        return sum(one.settled for one in self.loggers.values())

    def deliver(self, timeout_s: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Send the loggers' backlogs, and tell whether the host acknowledged them all.

        It stops early when the time is up, or `until` is true.
        """
        self._due = deque(
            one
            for one in self.loggers.values()
            if one.settled < one.logged and one.id not in self._waiting
        )
        deadline_s = time.monotonic() + timeout_s
        while (self._due or self._waiting) and time.monotonic() < deadline_s and not until():
            if self._client.loop(0.02):
                self._reconnect()
            while self._ready and self._due and len(self._waiting) < self._at_once:
                self._send(self._due.popleft())
            while self._ready and (one := next(iter(self._waiting.values()), None)):
                if time.monotonic() - one.sent_s < self._patience_s:
                    break
                self.resent += 1
                self._send(one)
        return not (self._due or self._waiting)

    def _subscribe(self, *_: Any) -> None:
        self._client.subscribe(messages.down_topic(_ROOT, "+"))

    def _reconnect(self) -> None:
        self._ready = False
        try:
            self._client.connect(self._broker.host, self._broker.port)
        except OSError:
            time.sleep(0.05)

    def _send(self, one: Logger) -> None:
        records = one.log[one.settled * _SIZE :][:_BATCH_BYTES]
        head = one.log_id, one.token, LAYOUT.signature, (0, 0), one.settled, one.settled
        self._publish(one, messages.Batch(*head, records).encode())
        one.sent_s = time.monotonic()
        self._waiting.pop(one.id, None)
        self._waiting[one.id] = one

    def _publish(self, one: Logger, payload: bytes) -> None:
        self._client.publish(messages.up_topic(_ROOT, one.id), payload)

    def _hear(self, _client: Any, _data: Any, message: mqtt.MQTTMessage) -> None:
        kind, body = messages.unseal(bytes(message.payload))
        one = self._waiting.get(messages.station_of(message.topic))
        if not one or kind != messages.ACK or (ack := messages.decode_ack(body)).token != one.token:
            return
        one.token = (one.token + 1) & 0xFFFF
        if ack.status == messages.ACK_OK:
            one.settled = min(ack.watermark, one.logged)
        else:
            self._publish(one, messages.seal(messages.LAYOUT, LAYOUT.text()))
        if one.settled < one.logged:
            self._send(one)
        else:
            del self._waiting[one.id]

"""Storing one batch from each of many stations in a single durable write."""

import logging
from dataclasses import dataclass

from stubble.ingest.mqtt.dating import records_to_points
from stubble.ingest.mqtt.decoding import decode_records
from stubble.store import catalog
from stubble.store.base import EDITED, LOGGED, Metadata, Points, Store
from stubble_protocol import ProtocolError, messages
from stubble_protocol.layout import Layout
from stubble_protocol.record import SIMULATED, record_size

logger = logging.getLogger(__name__)


@dataclass
class Delivery:
    """A station's batch of whole records in a known layout, and the result of storing it.

    `commit` fills in `settled`, `stored`, `lost` and `rows`.
    """

    station: str
    batch: messages.Batch
    layout: Layout
    settled: int = 0
    stored: int = 0
    lost: int = 0
    rows: tuple[Points, ...] = ()

    def __post_init__(self) -> None:
        if len(self.batch.records) % record_size(self.layout):
            raise ProtocolError("the batch does not hold whole records")
        self.source = catalog.log_source(self.batch.log_id)
        self.watermark_key = catalog.watermark_key(self.station, self.source, self.layout.table)
        self.end = self.batch.first + len(self.batch.records) // record_size(self.layout)


def commit(store: Store, deliveries: list[Delivery], restore_id: str, registered: set[str]) -> None:
    """Store the new records of several batches, and advance their ack watermarks.

    `restore_id` is the store's, and must have been read before this call. New sources are added to
    `registered`.
    """
    keys = [one.watermark_key for one in deliveries]
    watermarks = catalog.read_watermarks(store, restore_id, keys)
    metadata, simulated = [], {}
    for one in deliveries:
        watermark = watermarks.get(one.watermark_key, catalog.NO_WATERMARK)
        one.settled = watermark["settled"]
        if not one.batch.start <= one.settled < one.end:
            continue
        # The message was whole, so a damaged record is the flash's fault: a resend would not help.
        records = decode_records(one.batch, one.layout, one.settled)
        one.stored = len(records.sequence)
        one.lost = one.end - one.settled - one.stored
        one.settled = one.end
        one.rows = tuple(records_to_points(store, one.station, one.source, one.layout, records))
        watermark = {"settled": one.end, "lost": watermark["lost"] + one.lost}
        watermark = catalog.with_restore_id(watermark, restore_id)
        metadata.append(Metadata(catalog.ACK_WATERMARK, one.watermark_key, watermark))
        if one.stored and one.source not in registered:
            simulated[one.source] = bool(records.has_flag(SIMULATED).any())
    _add_sources(store, simulated)
    registered.update(simulated)
    if metadata:
        store.write([block for one in deliveries for block in one.rows], metadata, LOGGED)
    for one in deliveries:
        if one.lost:
            what = one.station, one.lost, one.layout.table
            logger.warning("%s: %d %s records are lost from its flash", *what)


def _add_sources(store: Store, simulated: dict[str, bool]) -> None:
    """Register new sources before their rows, so that no acknowledged row goes unread."""
    stored = store.metadata(catalog.SOURCE, simulated) if simulated else {}
    if new := {source: simulated[source] for source in simulated if source not in stored}:
        store.write([], catalog.sources_metadata(store, new), EDITED, touches=[])

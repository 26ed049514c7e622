"""One durable write, of one batch from each of many stations."""

import logging
from dataclasses import dataclass

from stubble.ingest.mqtt import dating
from stubble.ingest.mqtt.decoding import decode_records
from stubble.store import catalog
from stubble.store.base import EDITED, LOGGED, Metadata, Points, Store
from stubble_protocol import ProtocolError, messages
from stubble_protocol.layout import Layout
from stubble_protocol.record import SIMULATED, record_size

logger = logging.getLogger(__name__)


@dataclass
class Delivery:
    """A batch of whole records in a known layout. `commit` fills in what became of it."""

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
        self.mark_key = catalog.watermark_key(self.station, self.source, self.layout.table)
        self.end = self.batch.first + len(self.batch.records) // record_size(self.layout)


def commit(store: Store, deliveries: list[Delivery], epoch: str, known_sources: set[str]) -> None:
    """Store what is new. `epoch` is the store's, read before this; `known_sources` is added to."""
    marks = catalog.read_watermarks(store, epoch, [one.mark_key for one in deliveries])
    notes, simulated = [], {}
    for one in deliveries:
        mark = marks.get(one.mark_key, catalog.NO_WATERMARK)
        one.settled = mark["settled"]
        if not one.batch.start <= one.settled < one.end:
            continue
        # The message was whole, so a damaged record is the flash's fault: a resend would not help.
        records = decode_records(one.batch, one.layout, one.settled)
        one.stored = len(records.sequence)
        one.lost = one.end - one.settled - one.stored
        one.settled = one.end
        one.rows = tuple(dating.points(store, one.station, one.source, one.layout, records))
        mark = {"settled": one.end, "lost": mark["lost"] + one.lost}
        notes.append(Metadata(catalog.ACK_WATERMARK, one.mark_key, catalog.in_epoch(mark, epoch)))
        if one.stored and one.source not in known_sources:
            simulated[one.source] = bool(records.has_flag(SIMULATED).any())
    _add_sources(store, simulated)
    known_sources.update(simulated)
    if notes:
        store.write([block for one in deliveries for block in one.rows], notes, LOGGED)
    for one in deliveries:
        if one.lost:
            what = one.station, one.lost, one.layout.table
            logger.warning("%s: %d %s records are lost from its flash", *what)


def _add_sources(store: Store, simulated: dict[str, bool]) -> None:
    """Before their rows: a mark must never stand for rows that are not read."""
    held = store.metadata(catalog.SOURCE, simulated) if simulated else {}
    if new := {source: flag for source, flag in simulated.items() if source not in held}:
        store.write([], catalog.sources_metadata(store, new), EDITED)

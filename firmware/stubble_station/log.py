"""The record log on littlefs; docs/firmware.md lists its files.

Only records are written while the station runs. Their sequence numbers come from file names and
sizes, and each table's ack watermark comes from the host.
"""

import json
import os
from binascii import hexlify, unhexlify

from micropython import const

from stubble_protocol import ProtocolError
from stubble_protocol.layout import Layout, parse_layout
from stubble_protocol.record import Record, decode_record, encode_record, record_size
from stubble_station.flash import read_file, replace_file

FORMAT = 1
_FOLDER = "log"
_IDENTITY = "log/identity"
# Old records are deleted a segment file at a time. Each file also takes room in its folder, so
# tables that fill quickly use large ones: four blocks, less littlefs's pointers.
_SEGMENT_BYTES = const(16368)
_BLOCK_BYTES = const(4096)
# Room for littlefs to copy blocks and split its folders.
_SPARE_BLOCKS = const(6)
_DAYS_KEPT_S = const(2 * 366 * 86400)


class Log:
    """The station's tables of records on flash, with the log's identity and boot count.

    `tables` includes those that an earlier program left, so that they are still sent.
    """

    def __init__(self, flags: int = 0) -> None:
        if _FOLDER not in os.listdir():
            os.mkdir(_FOLDER)
        saved = read_file(_IDENTITY)
        if saved:
            identity = json.loads(saved)
        else:
            identity = {"format": FORMAT, "id": hexlify(os.urandom(8)).decode(), "boots": 0}
        if identity["format"] != FORMAT:
            raise ValueError("the log is from a newer firmware")
        identity["boots"] += 1
        replace_file(_IDENTITY, json.dumps(identity).encode())
        self.id = unhexlify(identity["id"])
        self.boot: int = identity["boots"] & 0xFFFF
        self.flags = flags
        self.tables: dict[str, Table] = {}
        for entry in os.ilistdir(_FOLDER):
            parts = entry[0].split(".")
            if len(parts) == 3 and parts[0] not in self.tables:
                self.tables[parts[0]] = Table(self, _read_layout(unhexlify(parts[2])))

    def table(self, layout: Layout) -> "Table":
        """Open or create the table that `layout` names, and use that layout for its new records."""
        if read_file(_layout_path(layout.signature)) != layout.text():
            replace_file(_layout_path(layout.signature), layout.text())
        table = self.tables.get(layout.table) or Table(self, layout)
        if table.layout.signature != layout.signature:
            table.layout = layout
        self.tables[layout.table] = table
        return table

    def make_room(self, extra_blocks: int = 0, only_acked: bool = False) -> bool:
        """Delete old segments until enough blocks are free. Return False if that is impossible.

        The table that reaches furthest back loses a segment first, but the last two years of daily
        tables go last. With `only_acked`, only records that the host has acknowledged are deleted.
        """
        while os.statvfs(_FOLDER)[3] < _SPARE_BLOCKS + extra_blocks:
            tables = sorted(self.tables.values(), key=_drop_priority, reverse=True)
            if not any(table.drop_oldest_segment(only_acked) for table in tables):
                return False
        return True


def _segment_bytes(layout: Layout) -> int:
    return _SEGMENT_BYTES if layout.interval_s < 3600 else _BLOCK_BYTES


def _drop_priority(table: "Table") -> int:
    """Rank a table for deletion by how far back it would still reach without its oldest segment."""
    interval_s = table.layout.interval_s
    in_a_file = _segment_bytes(table.layout) // record_size(table.layout)
    span_s = (table.next_sequence() - table.oldest_sequence() - in_a_file) * interval_s
    return span_s - _DAYS_KEPT_S if interval_s == 86400 else span_s


class _Segment:
    """A file of records of one layout, numbered from `first` up to `end`."""

    def __init__(self, layout: Layout, first: int, size_bytes: int) -> None:
        self.layout = layout
        self.first = first
        self.end = first + size_bytes // record_size(layout)
        self.path = "%s/%s.%d.%s" % (
            _FOLDER,
            layout.table,
            first,
            hexlify(layout.signature).decode(),
        )


class Table:
    """One table of the log: an append-only run of numbered records, held in segment files."""

    def __init__(self, log: Log, layout: Layout) -> None:
        self._log = log
        self.layout = layout
        # The host has acknowledged every record below this. It is not saved, but asked for anew.
        self.ack_watermark: int | None = None
        self._newest = self._segment_at(None) or _Segment(layout, 0, 0)
        self._last_read = self._newest

    def backlog(self) -> int | None:
        """Count the records not yet acknowledged, or return None if the watermark is unknown."""
        return None if self.ack_watermark is None else self._newest.end - self.ack_watermark

    def next_sequence(self) -> int:
        """Return the sequence number that the next record will get."""
        return self._newest.end

    def append(self, record: Record) -> None:
        """Add a record to the table. It is safely on the flash when this returns."""
        record.boot = self._log.boot
        record.flags |= self._log.flags
        segment = self._newest
        data = encode_record(record, self.layout, self._log.id, segment.end)
        used = (segment.end - segment.first) * len(data)
        if segment.layout.signature != self.layout.signature or used + len(data) > _segment_bytes(
            self.layout
        ):
            # A power cut may have left a file that is still empty.
            if not used and read_file(segment.path) is not None:
                os.remove(segment.path)
            segment, used = _Segment(self.layout, segment.end, 0), 0
        if not used or used // _BLOCK_BYTES != (used + len(data)) // _BLOCK_BYTES:
            self._log.make_room()
        with open(segment.path, "ab") as file:
            file.write(data)
        segment.end += 1
        self._newest = segment

    def read(self, start: int, max_bytes: int) -> tuple[Layout, int, bytes]:
        """Read encoded records from `start` on, or from the first later one that is still held.

        Return their layout, the first one's sequence number, and their bytes.
        """
        if start >= self._newest.first:
            segment = self._newest
        elif self._last_read.first <= start < self._last_read.end:
            segment = self._last_read
        else:
            segment = self._last_read = self._segment_at(start) or self._newest
        first = max(start, segment.first)
        size = record_size(segment.layout)
        count = min(segment.end - first, max(1, max_bytes // size))
        if count <= 0:
            return segment.layout, first, b""
        with open(segment.path, "rb") as file:
            file.seek((first - segment.first) * size)
            return segment.layout, first, file.read(count * size)

    def records(self, start: int, max_bytes: int) -> list[tuple[int, Record | None]]:
        """Read and decode records from `start` on, as (sequence number, record) pairs.

        A damaged record is None.
        """
        layout, first, data = self.read(start, max_bytes)
        size = record_size(layout)
        records: list[tuple[int, Record | None]] = []
        for at in range(0, len(data), size):
            sequence = first + at // size
            try:
                record = decode_record(data[at : at + size], layout, self._log.id, sequence)
            except ProtocolError:
                record = None
            records.append((sequence, record))
        return records

    def record(self, sequence: int) -> Record | None:
        """Read one record, or return None if it is deleted, damaged or not yet written."""
        found = self.records(max(sequence, 0), 1)
        return found[0][1] if found and found[0][0] == sequence else None

    def oldest_sequence(self) -> int:
        """Return the sequence number of the oldest record still held."""
        return self.read(0, 1)[1]

    def newest_record(self) -> Record | None:
        """Return the newest undamaged record, or None if there is none."""
        for sequence in range(self.next_sequence() - 1, self.oldest_sequence() - 1, -1):
            record = self.record(sequence)
            if record:
                return record
        return None

    def drop_oldest_segment(self, only_acked: bool) -> bool:
        """Delete the table's oldest segment file. Return False if it has to be kept."""
        oldest = self._segment_at(0)
        # Keep the newest file: it gives the next sequence number, and holds the station's state.
        if oldest is None or oldest.end >= self._newest.end:
            return False
        if only_acked and oldest.end > (self.ack_watermark or 0):
            return False
        os.remove(oldest.path)
        self._last_read = self._newest
        return True

    def _segment_at(self, sequence: int | None) -> _Segment | None:
        """Find the segment that holds `sequence`, else the next one; for None, the newest."""
        # The folder is read each time: a list of every segment would not fit a small heap.
        prefix = self.layout.table + "."
        best = None
        for entry in os.ilistdir(_FOLDER):
            if not entry[0].startswith(prefix):
                continue
            _, first, signature = entry[0].split(".")
            # littlefs lists the sizes; a desktop's file system does not.
            size_bytes = entry[-1] if len(entry) > 3 else os.stat(_FOLDER + "/" + entry[0])[6]
            segment = _Segment(self._layout_of(unhexlify(signature)), int(first), size_bytes)
            if sequence is None:
                if best is None or segment.first > best.first:
                    best = segment
            elif segment.end > sequence and (best is None or segment.first < best.first):
                best = segment
        return best

    def _layout_of(self, signature: bytes) -> Layout:
        return self.layout if signature == self.layout.signature else _read_layout(signature)


def _read_layout(signature: bytes) -> Layout:
    return parse_layout(read_file(_layout_path(signature)) or b"")


def _layout_path(signature: bytes) -> str:
    return "%s/%s_layout" % (_FOLDER, hexlify(signature).decode())

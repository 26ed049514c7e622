"""One row of a table: the same bytes on the station's flash and on the wire."""

import struct
from binascii import crc32

from stubble_protocol import ProtocolError
from stubble_protocol.layout import Layout

# Flags
UNDATED = 1  # the clock was not set, and the time is seconds since boot
PARTIAL = 2  # part of the interval was not measured
ESTIMATED = 4  # a budget day that had incomplete weather
SIMULATED = 8  # from a virtual board or a bench
MAINTENANCE = 16  # a technician was at work, and the gauge's tips were not rain

SEQUENCE_LIMIT = 1_000_000_000

_HEAD = "<BHI"
_HEAD_SIZE = 7
# Two bytes are enough to detect flash faults. In transit, the message has a full CRC of its own.
_CHECKSUM_SIZE = 2


class Record:
    """One row of a table: its time, scaled values, flags and the boot that wrote it.

    `time_s` is the end of the interval, in Unix seconds.
    """

    def __init__(self, time_s: int, values: dict[str, int], flags: int = 0, boot: int = 0) -> None:
        self.time_s = time_s
        self.values = values
        self.flags = flags
        self.boot = boot


def record_size(layout: Layout) -> int:
    """Return the size in bytes of an encoded record with this layout."""
    return _HEAD_SIZE + layout.values_size + _CHECKSUM_SIZE


def encode_record(record: Record, layout: Layout, log_id: bytes, sequence: int) -> bytes:
    """Encode a record, with a checksum that also covers its log, layout and sequence number."""
    if not 0 <= record.time_s <= 0xFFFFFFFF:
        raise ProtocolError("a record's time is 1970 to 2106")
    head = struct.pack(_HEAD, record.flags, record.boot & 0xFFFF, record.time_s)
    body = head + layout.pack(record.values)
    return body + _checksum(body, layout, log_id, sequence)


def decode_record(data: bytes, layout: Layout, log_id: bytes, sequence: int) -> Record:
    """Decode a record. Raise ProtocolError if it is damaged, or is not the one named."""
    body = data[:-_CHECKSUM_SIZE]
    if len(data) != record_size(layout) or not data.endswith(
        _checksum(body, layout, log_id, sequence)
    ):
        raise ProtocolError("damaged record")
    flags, boot, time_s = struct.unpack_from(_HEAD, body)
    return Record(time_s, layout.unpack(body[_HEAD_SIZE:]), flags, boot)


def _checksum(body: bytes, layout: Layout, log_id: bytes, sequence: int) -> bytes:
    # The record's identity is checksummed but not stored, so it cannot be mistaken for another.
    name = log_id + layout.signature + struct.pack("<I", sequence)
    return struct.pack("<H", crc32(name + body) & 0xFFFF)

"""One row of a table: the same bytes on the station's flash and on the wire."""

import struct
from binascii import crc32

from stubble_protocol import ProtocolError
from stubble_protocol.layout import Layout

# Flags
UNDATED = 1  # the clock was not set, and the time is seconds since boot
PARTIAL = 2  # part of the interval was not watched
ESTIMATED = 4  # a budget day that had incomplete weather
SIMULATED = 8  # from a virtual board or a bench
MAINTENANCE = 16  # a technician was at work, and the gauge's tips were not rain

SEQUENCE_LIMIT = 1_000_000_000

_HEAD = "<BHI"
_HEAD_SIZE = 7
# Enough against a fault of the flash; on the way, the message has a full CRC of its own.
_CHECKSUM_SIZE = 2


class Record:
    """`time_s` is the end of the interval, in Unix seconds."""

    def __init__(self, time_s: int, values: dict[str, int], flags: int = 0, boot: int = 0) -> None:
        self.time_s = time_s
        self.values = values
        self.flags = flags
        self.boot = boot


def record_size(layout: Layout) -> int:
    return _HEAD_SIZE + layout.values_size + _CHECKSUM_SIZE


def encode_record(record: Record, layout: Layout, log_id: bytes, sequence: int) -> bytes:
    if not 0 <= record.time_s <= 0xFFFFFFFF:
        raise ProtocolError("a record's time is 1970 to 2106")
    head = struct.pack(_HEAD, record.flags, record.boot & 0xFFFF, record.time_s)
    body = head + layout.pack(record.values)
    return body + _checksum(body, layout, log_id, sequence)


def decode_record(data: bytes, layout: Layout, log_id: bytes, sequence: int) -> Record:
    body = data[:-_CHECKSUM_SIZE]
    if len(data) != record_size(layout) or not data.endswith(
        _checksum(body, layout, log_id, sequence)
    ):
        raise ProtocolError("damaged record")
    flags, boot, time_s = struct.unpack_from(_HEAD, body)
    return Record(time_s, layout.unpack(body[_HEAD_SIZE:]), flags, boot)


def _checksum(body: bytes, layout: Layout, log_id: bytes, sequence: int) -> bytes:
    # The record's name is in its checksum but not in its bytes: it cannot pass for another.
    name = log_id + layout.signature + struct.pack("<I", sequence)
    return struct.pack("<H", crc32(name + body) & 0xFFFF)

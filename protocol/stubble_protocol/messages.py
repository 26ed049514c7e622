"""MQTT topics and payloads. A payload is a version, a kind, a body and a CRC-32."""

import json
import struct
from binascii import crc32

from stubble_protocol import ProtocolError
from stubble_protocol.record import SEQUENCE_LIMIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1
MAX_MESSAGE_BYTES = 4096
DEFAULT_TOPIC_ROOT = "stubble"

# Kinds of message
BATCH = 1
LAYOUT = 2
ACK = 3
SETUP = 4
PROGRAM = 5
REQUEST = 6
REPLY = 7

# Statuses of an acknowledgement
ACK_OK = 0
NEED_LAYOUT = 1

_BATCH_HEAD = "<8sH4sIIII"
_BATCH_HEAD_SIZE = 30
_ACK = "<8sHBIQ"
_ACK_SIZE = 23


def up_topic(root: str, station: str) -> str:
    """Return the MQTT topic on which a station publishes to the host."""
    return root + "/" + station + "/up"


def down_topic(root: str, station: str) -> str:
    """Return the MQTT topic on which the host publishes to a station."""
    return root + "/" + station + "/down"


def station_of(topic: str) -> str:
    """Extract the station's id from its up or down topic."""
    return topic.split("/")[-2]


def seal(kind: int, body: bytes) -> bytes:
    """Build a message from a body, by adding the version, the kind and a CRC."""
    message = bytes((VERSION, kind)) + body
    return message + struct.pack("<I", crc32(message))


def unseal(message: bytes) -> tuple[int, bytes]:
    """Check a message's size, CRC and version, and return its kind and body."""
    if not 6 <= len(message) <= MAX_MESSAGE_BYTES:
        raise ProtocolError("a message is 6 to %d bytes" % MAX_MESSAGE_BYTES)
    if struct.pack("<I", crc32(message[:-4])) != message[-4:]:
        raise ProtocolError("wrong checksum")
    if message[0] != VERSION:
        raise ProtocolError("protocol version %d is not known" % message[0])
    return message[1], message[2:-4]


def command_id(body: bytes) -> int:
    """Compute the id of a command (a setup or a program) from its body.

    It is never 0, which means "none", and it fits a board's small integers.
    """
    return int(crc32(body)) % 0x3FFFFFFF + 1


def seal_json(kind: int, content: "dict[str, Any]") -> bytes:
    """Build a message whose body is `content` as JSON."""
    return seal(kind, json.dumps(content).encode())


def decode_json(body: bytes) -> "dict[str, Any]":
    """Parse a message's body as a JSON object, or raise ProtocolError."""
    try:
        content = json.loads(body.decode())
    except (ValueError, RuntimeError):  # RuntimeError means brackets nested too deep.
        content = None
    if not isinstance(content, dict):
        raise ProtocolError("not a JSON object")
    return content


class Batch:
    """A message that carries consecutive records of one table, numbered from `first`.

    Records from `start` up to `first` are declared lost. A batch with no records asks for the
    table's ack watermark. `command_ids` are those of the setup and the program in use.
    """

    def __init__(
        self,
        log_id: bytes,
        token: int,
        signature: bytes,
        command_ids: tuple[int, int],
        start: int,
        first: int,
        records: bytes,
    ) -> None:
        self.log_id = log_id
        self.token = token
        self.signature = signature
        self.command_ids = command_ids
        self.start = start
        self.first = first
        self.records = records

    def encode(self) -> bytes:
        """Build the batch's message, ready to send."""
        head = (
            (self.log_id, self.token, self.signature) + self.command_ids + (self.start, self.first)
        )
        return seal(BATCH, struct.pack(_BATCH_HEAD, *head) + self.records)


def decode_batch(body: bytes) -> Batch:
    """Parse the body of a batch message, leaving its records encoded."""
    if len(body) < _BATCH_HEAD_SIZE:
        raise ProtocolError("short batch")
    log_id, token, signature, setup, program, start, first = struct.unpack_from(_BATCH_HEAD, body)
    if not start <= first < SEQUENCE_LIMIT - MAX_MESSAGE_BYTES:
        raise ProtocolError("impossible sequence numbers")
    return Batch(log_id, token, signature, (setup, program), start, first, body[_BATCH_HEAD_SIZE:])


class Ack:
    """The host's acknowledgement of the batch that has this token.

    Every record numbered below `watermark` is stored, or is lost for good.
    """

    def __init__(
        self, log_id: bytes, token: int, status: int, watermark: int, time_ms: int = 0
    ) -> None:
        self.log_id = log_id
        self.token = token
        self.status = status
        self.watermark = watermark
        self.time_ms = time_ms  # the host's Unix time, or 0

    def encode(self) -> bytes:
        """Build the acknowledgement's message, ready to send."""
        return seal(
            ACK,
            struct.pack(_ACK, self.log_id, self.token, self.status, self.watermark, self.time_ms),
        )


def decode_ack(body: bytes) -> Ack:
    """Parse the body of an acknowledgement message."""
    if len(body) != _ACK_SIZE:
        raise ProtocolError("an acknowledgement is %d bytes" % _ACK_SIZE)
    return Ack(*struct.unpack(_ACK, body))

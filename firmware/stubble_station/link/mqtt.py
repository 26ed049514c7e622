"""A small non-blocking MQTT 3.1.1 client.

It uses QoS 0 alone: a broker's acknowledgement does not show that the host has a record. After
any error the stream is closed and a new client made.
"""

import errno
import struct

from micropython import const

from stubble_protocol.messages import MAX_MESSAGE_BYTES
from stubble_protocol.tables import NO_BROKER, NOT_ALLOWED
from stubble_station.link import LinkError, Stream

_CONNECT = const(0x10)
_CONNACK = const(0x20)
_PUBLISH = const(0x30)
_SUBSCRIBE = const(0x82)
_SUBACK = const(0x90)
_CLEAN_SESSION = const(0x02)
_NAME_AND_PASSWORD = const(0xC0)
_MAX_PACKET_BYTES = MAX_MESSAGE_BYTES + 256


class Client:
    """An MQTT connection that subscribes to one topic. `ready` is True once that is confirmed."""

    def __init__(
        self, stream: Stream, client_id: str, login: tuple[str, str], topic: str, keepalive_s: int
    ) -> None:
        self.stream = stream
        self.ready = False
        self.unsent = b""
        self._topic = topic
        self._received = b""
        flags = _CLEAN_SESSION | (_NAME_AND_PASSWORD if login[1] else 0)
        head = (
            _mqtt_string("MQTT")
            + struct.pack(">BBH", 4, flags, keepalive_s)
            + _mqtt_string(client_id)
        )
        self._queue(
            _CONNECT, head + _mqtt_string(login[0]) + _mqtt_string(login[1]) if login[1] else head
        )

    def publish(self, topic: str, payload: bytes) -> None:
        """Queue a message for `exchange` to send. Raise OSError if the queue is full."""
        if len(self.unsent) > _MAX_PACKET_BYTES:
            raise OSError(errno.ENOBUFS)
        self._queue(_PUBLISH, _mqtt_string(topic) + payload)

    def exchange(self) -> bytes | None:
        """Send queued bytes, and read at most one packet.

        Return a published message's payload, b"" for any other packet, or None if no whole packet
        has arrived.
        """
        while True:
            if self.unsent:
                self.unsent = self.unsent[self.stream.write(self.unsent) :]
            packet = self._take_packet()
            if packet is None:
                data = self.stream.read()
                if not data:
                    return None
                self._received += data
                continue
            kind, body = packet
            if len(body) < 2 or kind not in (_CONNACK, _SUBACK, _PUBLISH):
                raise OSError(errno.EIO)
            if kind == _PUBLISH:
                return body[2 + (body[0] << 8 | body[1]) :]
            if self.ready or (kind == _CONNACK and body[1]):
                raise LinkError(NOT_ALLOWED if body[1] in (4, 5) else NO_BROKER)
            if kind == _CONNACK:
                self._queue(_SUBSCRIBE, b"\x00\x01" + _mqtt_string(self._topic) + b"\x00")
            elif body[-1] == 0x80:
                raise LinkError(NOT_ALLOWED)
            else:
                self.ready = True
            return b""

    def _take_packet(self) -> tuple[int, bytes] | None:
        data = self._received
        length = 0
        for at in range(1, len(data)):
            length |= (data[at] & 0x7F) << 7 * (at - 1)
            if length > _MAX_PACKET_BYTES or at > 2:
                raise OSError(errno.ENOBUFS)
            if data[at] < 0x80:
                end = at + 1 + length
                if len(data) < end:
                    return None
                self._received = data[end:]
                return data[0] & 0xF0, data[at + 1 : end]
        return None

    def _queue(self, kind: int, body: bytes) -> None:
        size = len(body)
        head = (kind, size) if size < 0x80 else (kind, size & 0x7F | 0x80, size >> 7)
        self.unsent += bytes(head) + body


def _mqtt_string(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data

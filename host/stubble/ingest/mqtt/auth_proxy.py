"""A proxy that checks logins and enforces limits between a socket and amqtt.

By itself, amqtt would take a packet of any size, publish a will on any topic, and end another's
session for a client that has not logged in. So logins are checked here, and amqtt is given a plain
one.
"""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from typing import Any

from amqtt.adapters import BufferReader, StreamWriterAdapter
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket, ConnectPayload, ConnectVariableHeader

from stubble.ingest.mqtt.logins import HOST, MAX_PACKET_BYTES
from stubble.ingest.mqtt.rate_limit import TokenBucket

_LOGIN_S = 30
_LOGGING_IN_PER_ADDRESS = 100
_AFTER_REFUSAL_S = 1
_CONNECTIONS_PER_USER = 16
_UNREAD_BYTES = {False: 1 << 20, True: 64 << 20}  # by whether it is the host
_CONNECT, _MQTT_3_1_1 = 0x10, 4
_CLEAN_SESSION_AND_NAME = 0x82
_UNREADABLE = (AMQTTError, CodecError, MQTTError, NoDataError, EOFError, OSError, ValueError)


async def _read_packet(stream: asyncio.StreamReader) -> bytes:
    head = await stream.readexactly(2)
    while head[-1] & 0x80 and len(head) < 5:
        head += await stream.readexactly(1)
    size = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(head[1:]))
    if head[-1] & 0x80 or len(head) + size > MAX_PACKET_BYTES:
        raise EOFError("the packet is too large")
    return head + await stream.readexactly(size)


class _Reader:
    """A client's stream, given to amqtt one packet at a time and within the rate limit."""

    def __init__(self, stream: asyncio.StreamReader, first: bytes, idle_s: float | None) -> None:
        self._stream = stream
        self._packet = BytesIO(first)
        self._idle_s = idle_s
        self._ended = False
        self.rate_limit: TokenBucket | None = None

    async def read(self, n: int = -1) -> bytes:
        """Read `n` bytes of the current packet, waiting for the next packet if it is used up."""
        data = self._packet.read(n)
        if n and not data and not self._ended:
            while self.rate_limit and not self.rate_limit.take():
                await asyncio.sleep(1 / self.rate_limit.per_second)
            with suppress(EOFError, OSError):
                async with asyncio.timeout(self._idle_s):
                    self._packet = BytesIO(await _read_packet(self._stream))
                data = self._packet.read(n)
        if len(data) != n:
            self._ended = True
            raise asyncio.IncompleteReadError(data, n)
        return data

    def feed_eof(self) -> None:
        """Mark the stream as ended, so that no more packets are read."""
        self._ended = True


class _Writer(StreamWriterAdapter):  # type: ignore[misc]
    """A stream that drops a client that does not read, where amqtt would queue without end."""

    def __init__(self, stream: asyncio.StreamWriter, max_bytes: int) -> None:
        super().__init__(stream)
        self._transport = stream.transport
        self._max_bytes = max_bytes

    async def drain(self) -> None:
        """Drop the connection if the client has left too many bytes unread."""
        if self._transport.get_write_buffer_size() > self._max_bytes:
            self._transport.abort()

    async def close(self) -> None:
        """Close the client's connection without waiting."""
        self._transport.close()


class AuthProxy:
    """The proxy that checks each client's login and limits, then passes it to amqtt."""

    def __init__(self, broker: Any, allows: Callable[[str, str], bool]) -> None:
        self._broker = broker
        self._allows = allows
        self._logging_in: dict[str, int] = defaultdict(int)
        # By user and client id, oldest first.
        self._connected: dict[str, dict[str, asyncio.StreamWriter]] = defaultdict(dict)
        self.refused_logins = 0

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Check a new client's login, and serve it until it disconnects."""
        try:
            with suppress(*_UNREADABLE, asyncio.CancelledError):
                if connect := await self._log_in(reader, writer):
                    await self._serve(connect, reader, writer)
        finally:
            writer.transport.abort()

    async def _log_in(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Any:
        address = (writer.get_extra_info("peername") or [""])[0]
        self._logging_in[address] += 1
        try:
            if self._logging_in[address] > _LOGGING_IN_PER_ADDRESS:
                return None
            packet = await asyncio.wait_for(_read_packet(reader), _LOGIN_S)
            if packet[0] != _CONNECT:
                return None
            connect = await ConnectPacket.from_stream(BufferReader(packet))
            if connect.proto_level != _MQTT_3_1_1:
                refusal = UNACCEPTABLE_PROTOCOL_VERSION
            elif self._allows(connect.username or "", connect.password or ""):
                return connect
            else:
                self.refused_logins += 1
                refusal = NOT_AUTHORIZED
                await asyncio.sleep(_AFTER_REFUSAL_S)
            writer.write(ConnackPacket.build(0, refusal).to_bytes())
            return None
        finally:
            self._logging_in[address] -= 1
            if not self._logging_in[address]:
                del self._logging_in[address]

    async def _serve(
        self, connect: Any, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        is_host, connections = connect.username == HOST, self._connected[connect.username]
        if connect.client_id in connections:
            connections.pop(connect.client_id).transport.abort()
        elif len(connections) >= _CONNECTIONS_PER_USER and not is_host:
            connections.pop(next(iter(connections))).transport.abort()
        connections[connect.client_id] = writer
        session_id = secrets.token_hex(8)
        plain = ConnectPacket(
            None,
            ConnectVariableHeader(_CLEAN_SESSION_AND_NAME),
            ConnectPayload(session_id, username=connect.username),
        )
        packets = _Reader(reader, plain.to_bytes(), 1.5 * connect.keep_alive or None)
        packets.rate_limit = None if is_host else TokenBucket()
        try:
            answers = _Writer(writer, _UNREAD_BYTES[is_host])
            await self._broker.external_connected(packets, answers, "default")
        finally:
            if connections.get(connect.client_id) is writer:
                del connections[connect.client_id]
            # After a bad topic, amqtt leaves the session connected for ever.
            session, _ = self._broker.sessions.get(session_id, (None, None))
            if session and session.transitions.state == "connected":
                session.transitions.disconnect()

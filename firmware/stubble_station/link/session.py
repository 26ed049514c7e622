"""One upload: join the network, get the time, connect, and send until all is acknowledged.

Its steps are generators. Each does a little, and yields what it waits for, so that the
station can scan in between.
"""

from binascii import hexlify

from micropython import const

from stubble_protocol import ProtocolError, messages, tables
from stubble_station.clock import Clock
from stubble_station.command_handler import CommandHandler
from stubble_station.flash import read_file
from stubble_station.link import Link, LinkError, Stream, mqtt
from stubble_station.log import Table
from stubble_station.settings import Settings
from stubble_station.transient_imports import TransientImports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Generator  # noqa: UP035

    # What a step waits for: a stream (or None), whether to write to it, and a timeout in ms.
    Wait = tuple[Stream | None, bool, int]
    Steps = Generator[Wait, None, Any]

_JOIN_TIMEOUT_MS = const(30_000)
_REPLY_TIMEOUT_MS = const(30_000)
_UDP_TIMEOUT_MS = const(2000)
_NTP_EVERY_MS = const(6 * 3_600_000)
# The time in an acknowledgement that took longer than this is too stale to use.
_MAX_TIME_DELAY_MS = const(3000)


class Session:
    """The connection to the broker, which stays open between uploads while the radio is on."""

    def __init__(
        self, settings: Settings, link: Link, clock: Clock, handler: CommandHandler
    ) -> None:
        self._settings = settings
        self._link = link
        self._clock = clock
        self._handler = handler
        self._topic = messages.up_topic(settings.topic_root, settings.station)
        self._token = 0
        # Take the host's time once per upload: each correction is logged, making another batch.
        self._wants_time = False
        self._stream: Stream | None = None
        self.client: mqtt.Client | None = None
        # Set when an upload times out, and cleared if any packet arrives before the next.
        self.needs_reconnect = False
        # The `link_fault` to report if the upload fails at its current step.
        self.fault = tables.UNTRIED

    def close(self) -> None:
        """Close the open stream, if any, and drop the MQTT client."""
        stream, self._stream, self.client = self._stream, None, None
        if stream:
            stream.close()

    def upload(self) -> "Steps":
        """Connect if necessary, and send every table's backlog. This is a generator of waits."""
        if self.needs_reconnect:
            self.needs_reconnect = False
            self.close()
        if not self._link.is_up():
            self.close()
            yield from self._join()
        if self._settings.ntp_host and self._handler.timekeeper.ntp_is_older_than(_NTP_EVERY_MS):
            self.close()
            yield from self._sync_ntp()
        client = self.client or (yield from self._connect())
        self.fault = tables.NO_HOST
        self._wants_time = True
        while table := self._handler.next_to_send():
            yield from self._send(client, table)
        self.fault = tables.LINK_OK

    def receive(self, client: mqtt.Client) -> messages.Ack | bool:
        """Read one packet, and handle it if it is a command or a request.

        Return the Ack if it is one, True for any other packet, and False if none has arrived.
        """
        payload = client.exchange()
        self.needs_reconnect = self.needs_reconnect and payload is None
        try:
            kind, body = messages.unseal(payload or b"")
            if kind == messages.ACK:
                return messages.decode_ack(body)
            for reply in self._handler.handle(kind, body, remote=True):
                client.publish(self._topic, reply)
        except ProtocolError:
            pass  # Ignore a damaged message.
        return payload is not None

    def _left_ms(self, deadline_ms: int) -> int:
        return deadline_ms - self._clock.uptime_ms()

    def _join(self) -> "Steps":
        self.fault = tables.NO_NETWORK
        self._link.turn_on()
        deadline_ms = self._clock.uptime_ms() + _JOIN_TIMEOUT_MS
        while not self._link.is_up():
            if self._left_ms(deadline_ms) <= 0:
                raise LinkError(self.fault)
            yield None, False, 1000

    def _udp_query(
        self, address: str, port: int, query: bytes, read: "Callable[[bytes, bytes], Any]"
    ) -> "Steps":
        """Send one UDP query, and return its parsed reply, or None if none comes in time."""
        deadline_ms = self._clock.uptime_ms() + _UDP_TIMEOUT_MS
        stream = self._stream = self._link.open_udp(address, port)
        answer = None
        try:
            stream.write(query)
            while answer is None and self._left_ms(deadline_ms) > 0:
                answer = read(query, stream.read())
                if answer is None:
                    yield stream, False, self._left_ms(deadline_ms)
        except OSError:
            pass
        self.close()
        return answer

    def _resolve(self, name: str) -> "Steps":
        """Resolve a host name, trying DNS three times. Return None if that fails."""
        server = self._link.name_server()
        if server is None or name.replace(".", "").isdigit():
            return name
        with TransientImports():
            from stubble_station.link import dns_ntp
        for _ in range(3):
            if address := (
                yield from self._udp_query(
                    server, 53, dns_ntp.dns_query(name), dns_ntp.parse_dns_reply
                )
            ):
                return address
        return None

    def _sync_ntp(self) -> "Steps":
        """Offer the timekeeper the time from NTP. If that fails, the host's time is used."""
        with TransientImports():
            from stubble_station.link import dns_ntp
        try:
            if address := (yield from self._resolve(self._settings.ntp_host)):
                time_ms = yield from self._udp_query(
                    address, 123, dns_ntp.ntp_query(), dns_ntp.parse_ntp_reply
                )
                if time_ms:
                    self._handler.timekeeper.offer(time_ms, tables.FROM_NTP)
        except OSError:
            pass

    def _connect(self) -> "Steps":
        settings = self._settings
        self.fault = tables.NO_ADDRESS
        address = yield from self._resolve(settings.broker_host)
        if not address:
            raise LinkError(self.fault)
        self.fault = tables.NO_BROKER
        tls = (settings.broker_host, read_file("authority.der") or b"") if settings.tls else None
        self._stream = self._link.open_tcp(address, settings.broker_port, tls)
        client = self.client = mqtt.Client(
            self._stream,
            "stubble" + hexlify(self._handler.logger.log.id).decode(),
            (settings.station, settings.broker_password),
            messages.down_topic(settings.topic_root, settings.station),
            # Every upload tests the link from end to end, so there is no need to ping.
            keepalive_s=2 * settings.send_every_s,
        )
        deadline_ms = self._clock.uptime_ms() + _REPLY_TIMEOUT_MS
        wait_ms = 0
        while not client.ready:
            if self._left_ms(deadline_ms) <= 0:
                raise LinkError(self.fault)
            yield client.stream, bool(client.unsent), wait_ms
            wait_ms = 0 if self.receive(client) else self._left_ms(deadline_ms)
        return client

    def _send(self, client: mqtt.Client, table: Table) -> "Steps":
        """Send one batch, and move the table's ack watermark.

        The batch is sent again after one timeout, and again after its layout if the host lacks
        that.
        """
        self._token = (self._token + 1) & 0xFFFF
        logged = table.next_sequence()
        start = logged if table.ack_watermark is None else table.ack_watermark
        sent_ms = self._clock.uptime_ms()
        timeouts = 0
        for _ in range(3):
            layout, batch = self._handler.batch(table, start, self._token)
            client.publish(self._topic, batch)
            ack = yield from self._await_ack(client)
            if ack is None:
                timeouts += 1
                if timeouts == 2:
                    break
                continue
            if (
                self._wants_time
                and ack.time_ms
                and self._clock.uptime_ms() - sent_ms < _MAX_TIME_DELAY_MS
            ):
                self._wants_time = False
                self._handler.timekeeper.offer(ack.time_ms, tables.FROM_HOST)
            if ack.status == messages.ACK_OK:
                # The watermark may move back, as after the host is restored from a backup.
                table.ack_watermark = min(ack.watermark, logged)
                return
            client.publish(self._topic, messages.seal(messages.LAYOUT, layout.text()))
        raise LinkError(self.fault)

    def _await_ack(self, client: mqtt.Client) -> "Steps":
        deadline_ms = self._clock.uptime_ms() + _REPLY_TIMEOUT_MS
        while self._left_ms(deadline_ms) > 0:
            received = self.receive(client)
            if isinstance(received, messages.Ack) and (received.log_id, received.token) == (
                self._handler.logger.log.id,
                self._token,
            ):
                return received
            yield client.stream, bool(client.unsent), 0 if received else self._left_ms(deadline_ms)
        return None

"""The host's MQTT client, which joins the ingest to a broker."""

import logging
import os
import socket
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from stubble.core.errors import FileError, StoreError, StubbleError
from stubble.ingest.mqtt.logins import HOST, Logins
from stubble.network.folder import SETTINGS_FILE, Network
from stubble_protocol import ProtocolError, messages

logger = logging.getLogger(__name__)
PASSWORD_VARIABLE = "STUBBLE_BROKER_PASSWORD"
_CONNECT_S = 10
_KEEPALIVE_S = 20


@dataclass(frozen=True)
class Broker:
    """The address of an MQTT broker, with the login and TLS authority for reaching it."""

    host: str
    port: int
    authority: Path | None = None  # for TLS
    user: str = ""
    password: str = field(default="", repr=False)

    def new_client(self) -> mqtt.Client:
        """Make an MQTT client with this broker's login and TLS, not yet connected."""
        client = mqtt.Client(CallbackAPIVersion.VERSION2)
        if self.user:
            client.username_pw_set(self.user, self.password or None)
        if self.authority:
            client.tls_set_context(ssl.create_default_context(cadata=self.authority_der()))
        client.on_socket_open = _disable_nagle
        return client

    def authority_der(self) -> bytes:
        """Read the certificate of the broker's TLS authority, in DER form."""
        assert self.authority
        try:
            context = ssl.create_default_context(cafile=self.authority)
            return context.get_ca_certs(binary_form=True)[0]
        except (ssl.SSLError, IndexError):
            cause = "this is not an authority's certificate in PEM"
            raise FileError(self.authority, None, cause) from None


def _disable_nagle(_client: Any, _data: Any, opened: Any) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def host_credentials(folder: Path, user: str) -> tuple[str, str]:
    """Give the user name and password with which the host logs in to an external broker.

    They are the operator's own if `user` is set, else those that `stubble broker config` made, else
    empty.
    """
    generated = Logins(folder).host_password()
    if user:
        return user, os.environ.get(PASSWORD_VARIABLE, generated)
    return (HOST, generated) if generated else ("", "")


def broker_of(network: Network, address: str) -> Broker:
    """Describe the broker at an MQTT URL, with the network's login and TLS authority."""
    url, settings = urlsplit(address), network.settings
    login = host_credentials(network.folder, settings.broker_user)
    if url.scheme == "mqtt":
        return Broker(url.hostname or "", url.port or 1883, None, *login)
    authority = network.folder / settings.broker_authority
    if not authority.is_file():
        cause = "for mqtts, broker_authority must name the file of the authority's certificate"
        raise FileError(network.folder / SETTINGS_FILE, None, cause)
    return Broker(url.hostname or "", url.port or 8883, authority, *login)


class Listener:
    """An MQTT client that passes stations' messages to a callback, and sends back its answers.

    `station` is one id, or "+" for all. The session is clean and QoS is 0: stations resend whatever
    has not been answered. Listeners that name one `group` share the messages between them.
    """

    def __init__(
        self,
        broker: Broker,
        topic_root: str,
        station: str,
        receive: Callable[[str, bytes], list[bytes]],
        on_ready: Callable[[], None] = lambda: None,
        group: str = "",
    ) -> None:
        self._broker = broker
        self._topic_root = topic_root
        self._topic = f"$share/{group}/" * bool(group) + messages.up_topic(topic_root, station)
        self._receive = receive
        self._on_ready = on_ready
        self._subscribed = False
        self._refusal = ""
        self._where = f"the broker at {broker.host}:{broker.port}"
        self._report: Callable[[str], None] = lambda _fault: None
        self._client = client = broker.new_client()
        client.on_message = self._on_message
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.reconnect_delay_set(min_delay=1, max_delay=2)

    def connect(self) -> None:
        """Connect to the broker and subscribe, or raise an error that says why not."""
        try:
            self._client.connect(self._broker.host, self._broker.port)
        except (OSError, UnicodeError) as error:
            cause = (
                getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error
            )
            raise StubbleError(f"cannot reach {self._where}: {str(cause).lower()}") from error
        deadline_s = time.monotonic() + _CONNECT_S
        while not self._subscribed:
            if self._client.loop(0.1) or time.monotonic() > deadline_s:
                raise StubbleError(f"{self._where} {self._refusal or 'does not answer like MQTT'}")

    def start(self, report: Callable[[str], None]) -> None:
        """Handle messages in a background thread, reconnecting whenever the broker is lost.

        `report` is called with each fault, and with "" when the connection works.
        """
        self._report = report
        self._client.on_connect_fail = lambda *_: report(f"cannot reach {self._where}")
        self._client.on_disconnect = lambda *_: report(
            f"{self._where} {self._refusal or 'closed the connection'}"
        )
        self._client.connect_async(self._broker.host, self._broker.port, _KEEPALIVE_S)
        self._client.loop_start()

    def stop(self) -> None:
        """Stop the thread that `start` began, after sending what has been published."""
        self._client.on_disconnect = self._client.on_connect_fail = None
        self._client.disconnect()
        self._client.loop_stop()

    def serve_forever(self) -> None:
        """Handle messages in this thread for ever, through any outage of the broker or store."""
        self._client.loop_forever()

    def serve_until(self, done: Callable[[], bool], timeout_s: float) -> bool:
        """Handle messages until `done` is true or the time is up, and tell whether it is done."""
        deadline_s = time.monotonic() + timeout_s
        while not done() and time.monotonic() < deadline_s:
            if self._client.loop(0.1):
                raise StubbleError("the connection to the broker was lost")
        return done()

    def publish(self, station: str, payload: bytes) -> None:
        """Send a message to a station, on its down topic."""
        self.publish_on(messages.down_topic(self._topic_root, station), payload)

    def publish_on(self, topic: str, payload: bytes) -> None:
        """Publish a message on any MQTT topic."""
        self._client.publish(topic, payload)

    def close(self) -> None:
        """Send what has been published, and disconnect from the broker."""
        self._client.loop_write()
        self._client.disconnect()

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._refusal = f"refuses the host's login; check broker_user and {PASSWORD_VARIABLE}"
        else:
            self._refusal = ""
            self._client.subscribe(self._topic)

    def _on_subscribe(self, _client: Any, _data: Any, _id: Any, reasons: Any, _more: Any) -> None:
        if reasons[0].is_failure:
            self._refusal = "does not let the host subscribe to the stations' topics"
            self._report(f"{self._where} {self._refusal}")
            return
        self._subscribed = True
        self._report("")
        self._on_ready()

    def _on_message(self, _client: Any, _data: Any, message: mqtt.MQTTMessage) -> None:
        station = messages.station_of(message.topic)
        try:
            answers = self._receive(station, bytes(message.payload))
        except (ProtocolError, StoreError) as error:
            logger.warning("message from %r not stored: %s", station, error)
            return
        for answer in answers:
            self.publish(station, answer)

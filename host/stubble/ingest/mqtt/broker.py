"""The embedded MQTT broker."""

import asyncio
import logging
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any

from amqtt.broker import Broker
from amqtt.contexts import Action
from amqtt.plugins.base import BaseTopicPlugin
from paho.mqtt.client import topic_matches_sub

from stubble.ingest.mqtt.auth_proxy import AuthProxy
from stubble.ingest.mqtt.logins import READER, topic_rules

LOOPBACK = "127.0.0.1"
ANONYMOUS_LOGIN: dict[str, Any] = {
    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
}


class TopicRules(BaseTopicPlugin):  # type: ignore[misc]
    """The amqtt plugin that keeps each user to its own topics."""

    async def topic_filtering(self, *, session: Any, topic: str, action: Any) -> bool:
        """Tell whether a session's user may publish to, or read, a topic."""
        # The reader may subscribe to "#", and then gets only the topics that it may read.
        if action == Action.SUBSCRIBE and session.username == READER:
            return True
        wanted = "write" if action == Action.PUBLISH else "read"
        rules = topic_rules(session.username)
        return any(kind == wanted and topic_matches_sub(rule, topic) for kind, rule in rules)


class _NoRetain(Broker):  # type: ignore[misc]
    async def retain_message(self, *_: object, **__: object) -> None:
        """Drop a retained message, which amqtt would give to every client that connects."""


class GuardedBroker(threading.Thread):
    """The thread of the embedded MQTT broker, with logins, topic rules and limits.

    It is given sockets that are listening already.
    """

    def __init__(
        self,
        listeners: list[tuple[socket.socket, ssl.SSLContext | None]],
        allows: Callable[[str, str], bool],
        stopping: threading.Event,
    ) -> None:
        super().__init__(name="broker", daemon=True)
        self._listeners = listeners
        self._allows = allows
        self._stopping = stopping
        self._proxy: AuthProxy | None = None

    @property
    def refused_logins(self) -> int:
        """The number of logins that the broker has refused since it started."""
        return self._proxy.refused_logins if self._proxy else 0

    def run(self) -> None:
        """Serve MQTT clients until the service is stopping."""
        silence_library_logs()
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        # The proxy has checked the login by the time that amqtt sees a client.
        plugins: dict[str, Any] = ANONYMOUS_LOGIN | {f"{__name__}.{TopicRules.__name__}": {}}
        broker = _NoRetain({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        await broker.start()
        self._proxy = AuthProxy(broker, self._allows)
        servers = [
            await asyncio.start_server(self._proxy.accept, sock=listening, ssl=tls, backlog=1024)
            for listening, tls in self._listeners
        ]
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
        for server in servers:
            server.close()


def silence_library_logs() -> None:
    """Silence amqtt's logs, which report each dropped link: an ordinary event here."""
    for name in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)

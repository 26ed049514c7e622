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

from stubble.ingest.mqtt.auth_proxy import Gate
from stubble.ingest.mqtt.logins import READER, topic_rules

LOOPBACK = "127.0.0.1"
_ANYONE: dict[str, Any] = {
    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
}


def serve_broker(port: int, on_ready: Callable[[], None]) -> None:
    """The simulator's: it takes any client, so it listens on loopback alone. It never returns."""

    async def serve() -> None:
        listeners = {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}}
        await Broker({"listeners": listeners, "plugins": _ANYONE}).start()
        on_ready()
        await asyncio.Event().wait()

    _quieten()
    asyncio.run(serve())


class TopicRules(BaseTopicPlugin):  # type: ignore[misc]
    async def topic_filtering(self, *, session: Any, topic: str, action: Any) -> bool:
        # It may ask for "#", and gets what it may read.
        if action == Action.SUBSCRIBE and session.username == READER:
            return True
        wanted = "write" if action == Action.PUBLISH else "read"
        rules = topic_rules(session.username)
        return any(kind == wanted and topic_matches_sub(rule, topic) for kind, rule in rules)


class _Forgetful(Broker):  # type: ignore[misc]
    async def retain_message(self, *_: object, **__: object) -> None:
        """amqtt would give a retained message to every client that connects."""


class GuardedBroker(threading.Thread):
    """With logins, topic rules and limits, on sockets that are listening already."""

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
        self._gate: Gate | None = None

    @property
    def refused_logins(self) -> int:
        return self._gate.refused_logins if self._gate else 0

    def run(self) -> None:
        _quieten()
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        # The gate has checked the login by the time that amqtt sees a client.
        plugins: dict[str, Any] = _ANYONE | {f"{__name__}.{TopicRules.__name__}": {}}
        broker = _Forgetful({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        await broker.start()
        self._gate = Gate(broker, self._allows)
        servers = [
            await asyncio.start_server(self._gate.admit, sock=listening, ssl=tls, backlog=1024)
            for listening, tls in self._listeners
        ]
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
        for server in servers:
            server.close()


def _quieten() -> None:
    # They report each station that drops its link, which is ordinary here.
    for name in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)

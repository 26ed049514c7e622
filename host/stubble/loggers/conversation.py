"""Asking a station something, whichever way it is reached."""

import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.commands import id_of
from stubble_protocol import messages

Reply = dict[str, Any]


class NoAnswer(StubbleError):
    pass


class Conversation(ABC):
    @abstractmethod
    def _exchange(
        self, make_message: Callable[[], bytes], answers: Callable[[Reply], bool]
    ) -> Reply:
        """Send, again if need be, until a reply `answers`. Raises NoAnswer."""

    def ask(self, task: str, **details: Any) -> Reply:
        number = secrets.randbits(29)

        def make_message() -> bytes:
            # Made as it is sent, so that the time is fresh.
            now = {"time_ms": time.time_ns() // 1_000_000} if task == "set-clock" else {}
            return messages.seal_json(
                messages.REQUEST, {"id": number, "do": task, **now, **details}
            )

        reply = self._exchange(make_message, lambda reply: reply.get("id") == number)
        if "error" in reply:
            raise StubbleError(f"the station says: {reply['error']}")
        return reply

    def order(self, message: bytes) -> Reply:
        """It has `refused` if the station will not take the order."""
        return self._exchange(lambda: message, lambda reply: reply.get("order") == id_of(message))

"""Asking a station something, whichever way it is reached."""

import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.commands import command_id
from stubble_protocol import messages

Reply = dict[str, Any]


class NoAnswer(StubbleError):
    """The station did not answer in time."""


class Conversation(ABC):
    """A connection to one station, by cable or MQTT, for requests and commands."""

    def __enter__(self) -> Self:
        return self

    @abstractmethod
    def _exchange(
        self, make_message: Callable[[], bytes], is_answer: Callable[[Reply], bool]
    ) -> Reply:
        """Send a message, again if need be, until a reply answers it, or raise NoAnswer."""

    def ask(self, task: str, **details: Any) -> Reply:
        """Ask the station to do a task, such as "status", and return its reply."""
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

    def send_command(self, message: bytes) -> Reply:
        """Send the station a setup or a program, and return its reply.

        The reply has the key `refused` if the station will not take the command.
        """
        sent_id = command_id(message)
        return self._exchange(lambda: message, lambda reply: reply.get("order") == sent_id)

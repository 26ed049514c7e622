"""The commands for each station, its setup and its program, kept as the messages that carry them.

Every batch says which of them a station has, so a command is sent until it is applied, and no more.
"""

import logging
import os
from pathlib import Path
from typing import Any

from stubble.core.errors import printable
from stubble.core.files import replace
from stubble_protocol import ProtocolError, messages

logger = logging.getLogger(__name__)
# The kinds of command, in the order in which a batch gives their ids.
KINDS = {messages.SETUP: "setup", messages.PROGRAM: "program"}


class PendingCommands:
    """The newest setup and program command for each station, kept as files in a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def place(self, station: str, message: bytes) -> None:
        """Queue a command for a station, replacing any earlier one of its kind."""
        replace(self._path(station, messages.unseal(message)[0]), message)

    def current(self, station: str) -> dict[int, bytes]:
        """Read a station's current commands, by kind of message, whether applied or not."""
        found: dict[int, bytes] = {}
        # This runs for every batch, and most stations have no folder: os.path is much the quicker.
        if not os.path.isdir(f"{self._folder}/{station.lower()}"):
            return found
        for kind in KINDS:
            path = self._path(station, kind)
            try:
                message = path.read_bytes()
                messages.unseal(message)
                found[kind] = message
            except FileNotFoundError:
                continue
            except (OSError, ProtocolError) as error:
                logger.warning("%s is not sent: %s", path, error)
        return found

    def unapplied(self, station: str, applied_ids: tuple[int, int]) -> list[bytes]:
        """List the commands that a station has yet to apply, given the ids of those that it has."""
        applied = dict(zip(KINDS, applied_ids, strict=True))
        commands = self.current(station)
        return [one for kind, one in commands.items() if command_id(one) != applied[kind]]

    def record_reply(self, station: str, reply: dict[str, Any]) -> None:
        """Withdraw a command that a station's reply refuses, and save the reason in a file."""
        if "refused" not in reply:
            return
        for kind, message in self.current(station).items():
            if command_id(message) == reply.get("order"):
                path = self._path(station, kind)
                cause = printable(str(reply["refused"]))
                replace(path.with_suffix(".refused.txt"), f"Order {command_id(message)}: {cause}\n")
                path.unlink(missing_ok=True)

    def _path(self, station: str, kind: int) -> Path:
        return self._folder / station.lower() / f"{KINDS[kind]}.order"


def command_id(message: bytes) -> int:
    """Compute the id by which a station confirms or refuses a command."""
    return messages.command_id(messages.unseal(message)[1])

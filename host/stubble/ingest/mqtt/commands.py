"""The setup and the program that each station should have, kept as the messages that carry them.

Every batch says which a station has, so an order is sent until it is applied, and no more.
"""

import logging
import os
from pathlib import Path
from typing import Any

from stubble.core.errors import printable
from stubble.core.files import replace
from stubble_protocol import ProtocolError, messages

logger = logging.getLogger(__name__)
# In the order of a batch's ids.
KINDS = {messages.SETUP: "setup", messages.PROGRAM: "program"}


class PendingCommands:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def place(self, station: str, message: bytes) -> None:
        replace(self._path(station, messages.unseal(message)[0]), message)

    def standing(self, station: str) -> dict[int, bytes]:
        """By kind."""
        found: dict[int, bytes] = {}
        # Asked for every batch, and much the cheaper where there are none.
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

    def unapplied(self, station: str, order_ids: tuple[int, int]) -> list[bytes]:
        applied = dict(zip(KINDS, order_ids, strict=True))
        return [one for kind, one in self.standing(station).items() if id_of(one) != applied[kind]]

    def note_reply(self, station: str, reply: dict[str, Any]) -> None:
        """An order that the station refused is set aside, with the reason."""
        if "refused" not in reply:
            return
        for kind, message in self.standing(station).items():
            if id_of(message) == reply.get("order"):
                path = self._path(station, kind)
                cause = printable(str(reply["refused"]))
                replace(path.with_suffix(".refused.txt"), f"Order {id_of(message)}: {cause}\n")
                path.unlink(missing_ok=True)

    def _path(self, station: str, kind: int) -> Path:
        return self._folder / station.lower() / f"{KINDS[kind]}.order"


def id_of(message: bytes) -> int:
    return messages.order_id(messages.unseal(message)[1])

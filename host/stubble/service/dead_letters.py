"""Dead letters: stations' messages that could not be used, kept for the operator to look at."""

import json
import logging
import time
from contextlib import suppress
from pathlib import Path

from stubble.core.errors import printable, quoted
from stubble.core.times import iso_time
from stubble.ingest.mqtt.rate_limit import TokenBucket
from stubble_protocol.messages import MAX_MESSAGE_BYTES

logger = logging.getLogger(__name__)
FILE = "set-aside.jsonl"
OLDER_FILE = "set-aside.older.jsonl"
FILE_BYTES = 1 << 20
_NAME_LENGTH = 100


class DeadLetters:
    """The log of dead letters in a network folder, which is rotated when it is full."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE
        self._warnings = TokenBucket(burst=10, per_second=1 / 60)

    def keep(self, station: str, payload: bytes, cause: str) -> None:
        """Append an unusable message and its cause to the dead letters, and log a warning."""
        if self._warnings.take():
            logger.warning("a message from %s is unusable: %s", quoted(station), printable(cause))
        entry = {
            "time": iso_time(time.time()),
            "station": station[:_NAME_LENGTH],
            "cause": cause,
            "hex": payload[:MAX_MESSAGE_BYTES].hex(),
        }
        # If it cannot be saved, the metrics still count it.
        with suppress(OSError):
            with self._path.open("a") as file:
                file.write(json.dumps(entry) + "\n")
                is_full = file.tell() >= FILE_BYTES
            if is_full:
                self._path.replace(self._path.with_name(OLDER_FILE))

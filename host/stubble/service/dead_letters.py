"""Messages that were of no use, kept for the operator to look at."""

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


class SetAside:
    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE
        self._warnings = TokenBucket(burst=10, per_second=1 / 60)

    def keep(self, station: str, payload: bytes, cause: str) -> None:
        if self._warnings.take():
            logger.warning("a message from %s is set aside: %s", quoted(station), printable(cause))
        entry = {
            "time": iso_time(time.time()),
            "station": station[:_NAME_LENGTH],
            "cause": cause,
            "hex": payload[:MAX_MESSAGE_BYTES].hex(),
        }
        # It is counted all the same.
        with suppress(OSError):
            with self._path.open("a") as file:
                file.write(json.dumps(entry) + "\n")
                is_full = file.tell() >= FILE_BYTES
            if is_full:
                self._path.replace(self._path.with_name(OLDER_FILE))

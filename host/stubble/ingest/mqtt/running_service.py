"""How other commands learn that `stubble serve` runs on a folder, and reach its broker."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stubble.core.errors import StubbleError
from stubble.core.files import replace
from stubble.ingest.mqtt.client import Broker
from stubble.ingest.mqtt.logins import HOST, OWNER_ONLY

_LOCK, _DOOR = ".serving.lock", ".serving.json"
# `is_served` holds the lock for a moment.
_WAIT_S = 1


@contextmanager
def only_service(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK, timeout=_WAIT_S)
    try:
        lock.acquire()
    except Timeout:
        raise StubbleError(f"`stubble serve` is running on {folder.absolute()} already") from None
    try:
        yield
    finally:
        (folder / _DOOR).unlink(missing_ok=True)
        lock.release()


def is_served(folder: Path) -> bool:
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except Timeout:
        return True


def announce(folder: Path, broker: Broker) -> None:
    door = {"host": broker.host, "port": broker.port, "password": broker.password}
    replace(folder / _DOOR, json.dumps(door), OWNER_ONLY)


def embedded_broker(folder: Path) -> Broker:
    if not (is_served(folder) and (folder / _DOOR).exists()):
        raise StubbleError(
            "give the station's --port, start `stubble serve`, or name a broker in stubble.toml"
        )
    return Broker(user=HOST, **json.loads((folder / _DOOR).read_text()))

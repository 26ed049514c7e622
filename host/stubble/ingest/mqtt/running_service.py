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

_LOCK_FILE, _CONNECTION_FILE = ".serving.lock", ".serving.json"
# `is_served` holds the lock for a moment.
_WAIT_S = 1


@contextmanager
def holding_service_lock(folder: Path) -> Iterator[None]:
    """Hold the lock that lets only one `stubble serve` run on a folder."""
    lock = FileLock(folder / _LOCK_FILE, timeout=_WAIT_S)
    try:
        lock.acquire()
    except Timeout:
        raise StubbleError(f"`stubble serve` is running on {folder.absolute()} already") from None
    try:
        yield
    finally:
        (folder / _CONNECTION_FILE).unlink(missing_ok=True)
        lock.release()


def is_served(folder: Path) -> bool:
    """Tell whether `stubble serve` is running on a network folder."""
    try:
        with FileLock(folder / _LOCK_FILE, timeout=0):
            return False
    except Timeout:
        return True


def save_broker_connection(folder: Path, broker: Broker) -> None:
    """Save the embedded broker's address and password, for other commands to find."""
    connection = {"host": broker.host, "port": broker.port, "password": broker.password}
    replace(folder / _CONNECTION_FILE, json.dumps(connection), OWNER_ONLY)


def embedded_broker(folder: Path) -> Broker:
    """Find the embedded broker of the `stubble serve` that is running on a folder."""
    if not (is_served(folder) and (folder / _CONNECTION_FILE).exists()):
        raise StubbleError(
            "give the station's --port, start `stubble serve`, or name a broker in stubble.toml"
        )
    return Broker(user=HOST, **json.loads((folder / _CONNECTION_FILE).read_text()))

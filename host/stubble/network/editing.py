"""Change a network folder: one writer at a time, and each file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from stubble.core.errors import StubbleError
from stubble.core.files import replace, replacing
from stubble.core.sheets.writer import comments_in
from stubble.network.folder import HISTORY_FILE, PLANTINGS_FILE, STATIONS_FILE, Network
from stubble.network.history import Event, history_text
from stubble.network.plantings import Plantings
from stubble.network.stations import Stations

_WAIT_FOR_LOCK_S = 600


@contextmanager
def editing(network: Network) -> Iterator[None]:
    """Lock the folder against other writers, and read its lists anew."""
    try:
        with FileLock(network.folder / ".lock", timeout=_WAIT_FOR_LOCK_S):
            for name in ("stations", "plantings", "history"):
                vars(network).pop(name, None)
            yield
    except Timeout as error:
        raise StubbleError("another command is still changing this network") from error


def changed_lists(network: Network, stations: Stations, plantings: Plantings) -> dict[Path, str]:
    """Give the new text of stations.csv and plantings.csv, for each that would change."""
    lists = (
        (network.folder / STATIONS_FILE, network.stations.text(), stations.text()),
        (network.folder / PLANTINGS_FILE, network.plantings.text(), plantings.text()),
    )
    return {path: comments_in(path) + new for path, old, new in lists if new != old}


@contextmanager
def changing_lists(network: Network, stations: Stations, plantings: Plantings) -> Iterator[None]:
    """Save new stations and plantings to their CSV files if the `with` block succeeds."""
    texts = changed_lists(network, stations, plantings)
    network.stations, network.plantings = stations, plantings
    with replacing(texts):
        yield


def save_history(network: Network, events: list[Event]) -> None:
    """Write history.csv, keeping its comments. The caller must have locked the network."""
    path = network.folder / HISTORY_FILE
    replace(path, comments_in(path) + history_text(events))
    network.history = events

"""Change a network folder: one writer at a time, and each file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from stubble.core.errors import StubbleError
from stubble.core.files import replacing
from stubble.core.sheets.writer import comments_in
from stubble.network.folder import PLANTINGS_FILE, STATIONS_FILE, Network
from stubble.network.plantings import Plantings
from stubble.network.stations import Stations

_WAIT_FOR_LOCK_S = 600


@contextmanager
def editing(network: Network) -> Iterator[None]:
    """Lock the folder against other writers, and read its stations and plantings anew."""
    try:
        with FileLock(network.folder / ".lock", timeout=_WAIT_FOR_LOCK_S):
            for name in ("stations", "plantings"):
                vars(network).pop(name, None)
            yield
    except Timeout as error:
        raise StubbleError("another command is still changing this network") from error


@contextmanager
def changing_lists(
    network: Network, stations: Stations, plantings: Plantings
) -> Iterator[list[str]]:
    """Save new stations and plantings to their CSV files if the `with` block succeeds.

    It yields the names of the files that will change.
    """
    texts = {}
    for name, old, new in (
        (STATIONS_FILE, network.stations, stations),
        (PLANTINGS_FILE, network.plantings, plantings),
    ):
        if new.text() != old.text():
            texts[network.folder / name] = comments_in(network.folder / name) + new.text()
    network.stations, network.plantings = stations, plantings
    with replacing(texts):
        yield [path.name for path in texts]

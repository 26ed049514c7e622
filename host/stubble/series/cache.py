"""Arrays that took long to make, kept in the network folder until what they came from changes.

The cache can be deleted at any time. If it cannot be read or written, the work is done again.
"""

import contextlib
import hashlib
import os
import secrets
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.network.folder import Network

FOLDER = ".cache"
_PACKAGE = Path(__file__).parent.parent
_MAKERS = ("science/climate", "science/quality", "series", "store")

Arrays = dict[str, NDArray[Any]]


class Cached:
    """Make it before reading the store, so that a write in between makes the entry stale."""

    def __init__(self, network: Network, name: str) -> None:
        self._path = network.folder / FOLDER / f"{name}.npz"
        revision, settings = network.store.version(), network.settings
        places = [
            (one.id, one.latitude, one.longitude, network.settings.day_shift_s(one))
            for one in network.stations
        ]
        code = [
            path.read_bytes() for one in _MAKERS for path in sorted((_PACKAGE / one).glob("*.py"))
        ]
        data = revision.edited, revision.logged, revision.epoch
        basis = data, settings.store, settings.fill_radius_km, settings.quality, places
        self._key = hashlib.sha256(b"".join([repr(basis).encode(), *code])).hexdigest()

    def read(self) -> Arrays | None:
        try:
            with self._path.open("rb") as file, np.load(file) as stored:
                return dict(stored) if stored["key"] == self._key else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def write(self, arrays: Arrays) -> None:
        # Under a name of its own, as several commands may be at this at once.
        aside = self._path.with_suffix(f".{secrets.token_hex(4)}.new")
        with contextlib.suppress(OSError):
            try:
                self._path.parent.mkdir(exist_ok=True)
                with aside.open("wb") as file:
                    np.savez(file, allow_pickle=False, key=self._key, **arrays)
                os.replace(aside, self._path)
            finally:
                aside.unlink(missing_ok=True)

"""Keep a stage's arrays in the network folder until what they came from changes.

The cache can be deleted at any time. If it cannot be read or written, the work is done again.
"""

import contextlib
import hashlib
import os
import secrets
import zipfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stubble.store.base import DataVersion

FOLDER = ".cache"

Arrays = dict[str, NDArray[Any]]


class CacheEntry:
    """One file of arrays, which is valid for one data version, set of inputs and source code.

    Read the version before the store, so that a write in between makes the entry stale.
    """

    def __init__(self, folder: Path, name: str, version: DataVersion, inputs: object) -> None:
        self._path = folder / FOLDER / f"{name}.npz"
        key = repr((version.stored_series, inputs, _source_digest()))
        self._key = hashlib.sha256(key.encode()).hexdigest()

    def read(self) -> Arrays | None:
        """Read the arrays, or give None if they are absent, stale or damaged."""
        try:
            with self._path.open("rb") as file, np.load(file) as stored:
                arrays = dict(stored) if stored["key"] == self._key else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        return arrays and {name: one for name, one in arrays.items() if name != "key"}

    def write(self, arrays: Arrays) -> None:
        """Write the arrays whole, or not at all if the disk refuses them."""
        # Under a name of its own, as several commands may be at this at once.
        temporary = self._path.with_suffix(f".{secrets.token_hex(4)}.new")
        with contextlib.suppress(OSError):
            try:
                self._path.parent.mkdir(exist_ok=True)
                with temporary.open("wb") as file:
                    np.savez(file, allow_pickle=False, key=self._key, **arrays)
                os.replace(temporary, self._path)
            finally:
                temporary.unlink(missing_ok=True)


@cache
def _source_digest() -> str:
    """Hash all the host's code, so that no moved or new file can escape the key."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()

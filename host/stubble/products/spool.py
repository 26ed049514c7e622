"""Hold parts of a table in a temporary file, until all that depends on the whole is known."""

import pickle
import tempfile
import threading
import weakref
import zlib
from collections.abc import Iterator

import pandas as pd

from stubble.core.errors import StubbleError

_IN_MEMORY_BYTES = 1_000_000
_ROWS_AT_A_TIME = 5000


class Spool:
    """Parts of a table, which are added one at a time and can then be read any number of times.

    They are compressed, since a temporary folder may itself be in memory.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._places: list[tuple[int, int, int]] = []  # order, offset and size
        self._size = 0

    def add(self, rows: pd.DataFrame, order: int = 0) -> None:
        """Add a part. Parts are read by `order`, and then as they were added."""
        packed = zlib.compress(pickle.dumps(rows), 1)
        try:
            self._file.seek(self._size)
            self._file.write(packed)
            self._file.flush()
        except OSError as error:
            raise StubbleError(
                f"cannot hold the rows in the temporary folder ({str(error.strerror).lower()}); "
                "set TMPDIR to another, or ask for fewer"
            ) from error
        self._places.append((order, self._size, len(packed)))
        self._size += len(packed)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        """Give the rows in order, with small parts joined."""
        held, count = [], 0
        for _, offset, size in sorted(self._places):
            with self._lock:
                self._file.seek(offset)
                packed = self._file.read(size)
            held.append(rows := pickle.loads(zlib.decompress(packed)))
            if (count := count + len(rows)) >= _ROWS_AT_A_TIME:
                yield pd.concat(held, ignore_index=True)
                held, count = [], 0
        if held:
            yield pd.concat(held, ignore_index=True)

"""Mount the firmware bundle and start the station. A board runs this file at boot.

The firmware is one file, so that a single rename upgrades it, and so that its modules do not take
a flash block each. The file holds the size of its index on a line, then the index, then the
modules.
"""

import gc
import io
import sys

import vfs


class Bundle:
    """A read-only file system over the firmware file, for `import` to load modules from.

    Each line of the index is ` /path start size`.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        with open(path, "rb") as file:
            self._index: bytes = file.read(int(file.readline()))
            self._base: int = file.tell()

    def mount(self, _read_only: bool, _format: bool) -> None:
        """Do nothing; `vfs.mount` requires this method."""

    def umount(self) -> None:
        """Do nothing; `vfs.umount` requires this method."""

    def stat(self, path: str) -> tuple[int, ...]:
        """Return the type and size of a file or folder, as `os.stat` does."""
        is_folder = (" " + path + "/").encode() in self._index
        return (
            0x4000 if is_folder else 0x8000,
            0,
            0,
            0,
            0,
            0,
            0 if is_folder else self._find(path)[1],
            0,
            0,
            0,
        )

    def open(self, path: str, _mode: str) -> io.BytesIO:
        """Read a bundled file into memory, and return it as a stream."""
        start, size = self._find(path)
        with open(self._path, "rb") as file:
            file.seek(self._base + start)
            return io.BytesIO(file.read(size))

    def _find(self, path: str) -> tuple[int, int]:
        at = self._index.find((" " + path + " ").encode())
        if at < 0:
            raise OSError(2)
        _, start, size = self._index[at : self._index.find(b"\n", at)].split()
        return int(start), int(size)


# Collecting often while the code loads keeps the free heap in one piece.
gc.threshold(4096)
vfs.mount(Bundle("firmware"), "/code")
sys.path.insert(0, "/code")
from stubble_station.boot import start  # noqa: E402

start()

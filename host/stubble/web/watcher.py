"""Telling cheaply whether a network has changed, whichever process changed it."""

from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from stubble.core.errors import StoreError
from stubble.core.files import file_stamp
from stubble.network.folder import SETTINGS_FILE, Network
from stubble.series.version import data_version
from stubble.store.base import DataVersion


class Watcher:
    """Reads a network's data version in a thread of its own, which no slow page can occupy."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1, "web-watcher")
        self._open = ExitStack()
        self._network: tuple[object, Network] | None = None

    def version(self, watermark_keys: Collection[str] = ()) -> Future[DataVersion]:
        """Start reading the data version, with these loggers' ack watermarks."""
        return self._thread.submit(self._version, watermark_keys)

    def close(self) -> None:
        """Close the network and end the thread, without waiting."""
        self._thread.submit(self._let_go)
        self._thread.shutdown(wait=False)

    def _version(self, watermark_keys: Collection[str]) -> DataVersion:
        stamp = file_stamp(self._folder / SETTINGS_FILE)
        if not self._network or self._network[0] != stamp:
            self._let_go()
            self._network = stamp, self._open.enter_context(Network(self._folder))
        try:
            return data_version(self._network[1], watermark_keys)
        except StoreError:
            self._let_go()
            raise

    def _let_go(self) -> None:
        self._network = None
        self._open.close()

"""Telling cheaply whether a network has changed, whichever process changed it."""

import os
from collections.abc import Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from stubble.core.errors import StoreError
from stubble.network.folder import PLANTINGS_FILE, SETTINGS_FILE, STATIONS_FILE, Network
from stubble.store.catalog import ACK_WATERMARK

_FILES = (SETTINGS_FILE, STATIONS_FILE, PLANTINGS_FILE)
_FOLDERS = ("crops", "pests")


class Stamp(NamedTuple):
    """`edited` moves when a person changes something, `logged` when any station reports."""

    edited: object
    logged: str
    marks: dict[str, Any]
    alerted: str


def file_stamp(path: str | Path) -> object:
    try:
        found = os.stat(path)
    except FileNotFoundError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


class Watcher:
    """A store belongs to one thread, so this has its own, which no slow page can occupy."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1, "web-watcher")
        self._open = ExitStack()
        self._network: tuple[object, Network] | None = None

    def stamp(self, mark_keys: Collection[str] = ()) -> Future[Stamp]:
        """With those marks, which move when their own station reports."""
        return self._thread.submit(self._stamp, mark_keys)

    def close(self) -> None:
        self._thread.submit(self._let_go)
        self._thread.shutdown(wait=False)

    def _stamp(self, mark_keys: Collection[str]) -> Stamp:
        files = [file_stamp(self._folder / name) for name in _FILES]
        if not self._network or self._network[0] != files[0]:
            self._let_go()
            self._network = files[0], self._open.enter_context(Network(self._folder))
        network = self._network[1]
        others = [path for name in _FOLDERS for path in sorted(self._folder.glob(f"{name}/*"))]
        if boundaries := network.settings.publishing.boundaries:
            others.append(self._folder / boundaries)
        try:
            revision = network.store.revision()
            marks = network.store.metadata(ACK_WATERMARK, mark_keys) if mark_keys else {}
        except StoreError:
            self._let_go()
            raise
        edited = revision.edited, *files, *map(file_stamp, others)
        return Stamp(edited, revision.logged, marks, revision.alerted)

    def _let_go(self) -> None:
        self._network = None
        self._open.close()

"""The network as the web sees it.

What a person changes counts on the next request. Stations' records come in all the time, so
the models take them up in the background, while the last results go on being served.
"""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

from stubble.core.errors import StubbleError
from stubble.core.files import file_stamp
from stubble.network.folder import SETTINGS_FILE, Network
from stubble.network.settings import Settings
from stubble.store.base import DataVersion
from stubble.web.results import BEYOND_DAYS
from stubble.web.snapshot import Snapshot
from stubble.web.watcher import Watcher

_log = logging.getLogger(__name__)
# While anybody is looking, reloading takes at most a tenth of the time.
_REST_OVER_WORK = 9
_UNWATCHED_REST_S = 900
_LOOK_EVERY_S = 1
_RESULTS_CARRIED_OVER = 8


class Site:
    """A network folder as the web serves it, with the current snapshot of its results."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.watcher = Watcher(folder)
        self._settings: tuple[object, Settings] | None = None
        self._snapshot: Snapshot | None = None
        self._swapping = threading.Lock()
        self._asked_s = 0.0
        self._stopped = threading.Event()

    def start(self) -> None:
        """Start the thread that takes up new records in the background."""
        threading.Thread(target=self._keep_up, name="web-keeper", daemon=True).start()

    def stop(self) -> None:
        """Stop the background threads."""
        self._stopped.set()
        self.watcher.close()

    def open(self) -> Network:
        """Open the network, for a `with` block in one thread."""
        return Network(self.folder)

    def settings(self) -> Settings:
        """Give the network's settings, read again if their file has changed."""
        stamp = file_stamp(self.folder / SETTINGS_FILE)
        if self._settings is None or self._settings[0] != stamp:
            self._settings = stamp, self.open().settings
        return self._settings[1]

    def snapshot(self, version: DataVersion) -> Snapshot:
        """Give the snapshot to answer from, which is a new one if a person has changed anything."""
        with self._swapping:
            self._asked_s = time.monotonic()
            old = self._snapshot
            # With no day yet there is nothing to serve meanwhile, and little to load.
            empty = old and old.loaded_s and old.logged != version.logged and not old.fingerprint
            if old is None or old.changed_by_people != version.changed_by_people or empty:
                old = self._snapshot = Snapshot(self.folder, version)
            return old

    def catch_up(self) -> None:
        """Load the stations' new records, and redo the recent results that they outdate."""
        old, version = self._snapshot, self.watcher.version().result()
        if (
            old is None
            or old.changed_by_people != version.changed_by_people
            or old.logged == version.logged
        ):
            return
        new = Snapshot(self.folder, version)
        same_days = new.has_same_days_as(old)
        outdated = [key for key in old.recent() if key[0] in BEYOND_DAYS or not same_days]
        for work, arguments in outdated[-_RESULTS_CARRIED_OVER:]:
            with suppress(StubbleError):  # The page that asks for it will say why.
                new.result(work, *arguments)
        worked_s = time.monotonic() - (new.loaded_s or 0)
        new.loaded_s, new.cost_s = time.monotonic(), new.cost_s + worked_s
        with self._swapping:
            if same_days:
                old.adopt(new)
            elif self._snapshot is old:
                self._snapshot = new

    def _is_rested(self) -> bool:
        snapshot = self._snapshot
        if snapshot is None or snapshot.loaded_s is None:
            return False
        rest_s = _REST_OVER_WORK * snapshot.cost_s
        if time.monotonic() - self._asked_s > _UNWATCHED_REST_S:
            rest_s = max(rest_s, _UNWATCHED_REST_S)
        return time.monotonic() - snapshot.loaded_s >= rest_s

    def _keep_up(self) -> None:
        wait_s = _LOOK_EVERY_S
        while not self._stopped.wait(wait_s):
            try:
                if self._is_rested():
                    self.catch_up()
                wait_s = _LOOK_EVERY_S
            except Exception as error:
                wait_s = 60
                if not self._stopped.is_set():
                    foreseen = isinstance(error, StubbleError | OSError)
                    _log.warning("the dashboard is behind: %s", error, exc_info=not foreseen)

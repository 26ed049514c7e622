"""The network as the web sees it.

What a person changes counts on the next request. Stations' records come in all the time, so
the models take them up in the background, while the last results go on being served.
"""

import logging
import math
import threading
import time
from contextlib import suppress
from pathlib import Path

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.files import file_stamp
from stubble.network.folder import SETTINGS_FILE, Network
from stubble.network.settings import Settings
from stubble.products.inputs import Inputs
from stubble.store.base import DataVersion
from stubble.web.results import of_usual_pages
from stubble.web.snapshot import PageInputs, Snapshot
from stubble.web.watcher import Watcher

_log = logging.getLogger(__name__)
# While anybody is looking, catching up takes at most a tenth of the time.
_REST_OVER_WORK = 9
_UNWATCHED_REST_S = 900
_LOOK_EVERY_S = 1


class Site:
    """A network folder as the web serves it, with the current snapshot of its results."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.watcher = Watcher(folder)
        self._settings: tuple[object, Settings] | None = None
        self._snapshot: Snapshot | None = None
        self._swapping = threading.Lock()
        self._asked_s = -math.inf
        self._caught_up_s, self._cost_s = time.monotonic(), 0.0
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
        """Give a visitor's snapshot, which is a new one if a person has changed anything."""
        self._asked_s = time.monotonic()
        return self._current(version)

    def catch_up(self) -> None:
        """Take up the stations' new records, and work out the usual pages' results from them."""
        began_s, version = time.monotonic(), self.watcher.version().result()
        old, new = self._current(version), Snapshot(version)
        with self.open() as network:
            inputs = Inputs(lambda: network)
            inputs.read_path.bring_up_to_date()
            digest = new.record(inputs).digest
            if old.loaded and old.loaded.digest == digest:
                # Its results still hold, and so do the responses that were cached from them.
                old.loaded, old.logged, old.current_s = new.loaded, new.logged, new.current_s
            else:
                _prepare(new, inputs)
                with self._swapping:
                    self._snapshot = new if self._snapshot is old else self._snapshot
        self._caught_up_s = time.monotonic()
        self._cost_s = self._caught_up_s - began_s

    def _current(self, version: DataVersion) -> Snapshot:
        with self._swapping:
            old = self._snapshot
            if old is None or old.changed_by_people != version.changed_by_people:
                old = self._snapshot = Snapshot(version)
            return old

    def _resume(self) -> None:
        """Work out the usual pages' results from the days that were kept before the start."""
        with self.open() as network:
            _prepare(self._current(self.watcher.version().result()), PageInputs(lambda: network))

    def _look(self) -> None:
        """Catch up if there is anything new, unless that was done too lately."""
        now_s, version = time.time(), self.watcher.version().result()
        snapshot, rest_s = self._current(version), _REST_OVER_WORK * self._cost_s
        if time.monotonic() - self._asked_s > _UNWATCHED_REST_S:
            rest_s = max(rest_s, _UNWATCHED_REST_S)
        loaded = snapshot.loaded  # first, since loading may show that it lags
        if snapshot.logged == version.logged:
            if not loaded:
                return
            snapshot.current_s = now_s
            # Time alone makes a row that was dated in the future count.
            rest_s = _UNWATCHED_REST_S if loaded.timeline.strays else math.inf
        if time.monotonic() - self._caught_up_s > rest_s:
            self.catch_up()

    def _keep_up(self) -> None:
        wait_s, step = 0, self._resume
        while not self._stopped.wait(wait_s):
            try:
                step()
                wait_s, step = _LOOK_EVERY_S, self._look
            except Exception as error:
                wait_s, step = 60, self._look
                if not self._stopped.is_set():
                    foreseen = isinstance(error, StubbleError | OSError)
                    _log.warning("the dashboard is behind: %s", error, exc_info=not foreseen)


def _prepare(snapshot: Snapshot, inputs: Inputs) -> None:
    """Work out what the front page and the stations' pages show by default."""
    if (day := snapshot.record(inputs).usual_day) is not None:
        for work, arguments in of_usual_pages(inputs.settings.web.crop.lower(), date_of(day)):
            with suppress(StubbleError):  # The page that asks for it will say why.
                snapshot.result(work, inputs, *arguments, usual=True)

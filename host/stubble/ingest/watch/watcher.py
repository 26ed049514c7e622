"""Poll the watched folders: which files to read, in what order, and what is wrong with any."""

import logging
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from stubble.core.errors import FileError, StoreError, StubbleError, printable
from stubble.core.files import file_stamp
from stubble.core.plurals import counted
from stubble.ingest.formats.mapping import MAPPINGS_FOLDER
from stubble.ingest.on_stored import OnStored, tell_nobody
from stubble.ingest.watch import following
from stubble.ingest.watch.folders import WatchedFile, list_folder
from stubble.ingest.watch.growing_file import GrowingFile
from stubble.ingest.watch.position import Position, read_positions
from stubble.network.editing import editing
from stubble.network.folder import SETTINGS_FILE, STATIONS_FILE, Network
from stubble.store.base import Refused

logger = logging.getLogger(__name__)
# A file that fails is tried when it or the network changes, and otherwise this often.
_RETRY_S = 600
# A long file that fails, and goes on growing, may take only this share of the time.
_FAILING_SHARE, _LONG_TRY_S = 0.05, 1


@dataclass(frozen=True)
class Poll:
    """What one look at the watched folders did.

    `faults` has the cause, by name, for each file or folder that cannot be read. `doubtful` names
    those that have failed only just now, as a file does while it is being copied.
    """

    new_rows: int
    faults: dict[str, str]
    doubtful: set[str]


@dataclass(frozen=True)
class _Failure:
    cause: str
    given: object  # the stamps of all that the attempt depended on
    at_s: float
    took_s: float


class Watcher:
    """The reader of a network's watched folders. Only one may run for a network at a time.

    All that it must remember is in the store, so a new one goes on where the last was stopped.
    """

    def __init__(
        self, is_stopping: Callable[[], bool] = lambda: False, on_stored: OnStored = tell_nobody
    ) -> None:
        self._is_stopping, self._on_stored = is_stopping, on_stored
        self._positions: dict[str, Position] = {}
        self._restore_id: str | None = None
        self._failures: dict[str, _Failure] = {}
        self._waiting: dict[str, tuple[list[int], float]] = {}
        self._told: dict[str, set[str]] = {}

    def poll(self, network: Network, now_s: float) -> Poll:
        """Import what is new in each watched folder. A file's fault stops no other file."""
        len(network.stations)  # A fault in the list is not one of each file.
        if (restore_id := network.store.version().epoch) != self._restore_id:
            self._positions, self._restore_id = read_positions(network.store), restore_id
        # As they are now, since a rotated file's old name may be given a new position first.
        former = sorted(self._positions.values(), key=lambda one: -one.offset)
        failed_before, setup = set(self._failures), _setup_stamp(network.folder)
        files = self._list(network, now_s)
        new_rows, may_check = 0, True
        # Oldest first, so that a later file's value is the one that stands.
        for file in sorted(files, key=lambda one: (one.written_s, one.name)):
            if self._is_stopping():
                break
            position, given = self._positions.get(file.name, Position()), (file.stamp, setup)
            is_read = (position.stamp, position.station_id) == (file.stamp, file.station_id)
            if is_read and file.name not in self._failures:
                if not (may_check and following.is_check_due(position, now_s)):
                    continue
                may_check = False
            if self._is_due(file, given, now_s):
                new_rows += self._try(network, file, former, given, now_s)
        faults = {name: one.cause for name, one in self._failures.items() if name in failed_before}
        for name, cause in faults.items():
            self._tell(name, f"{name} cannot be read: {cause}", logging.WARNING)
        return Poll(new_rows, faults, set(self._failures) - failed_before)

    def _list(self, network: Network, now_s: float) -> list[WatchedFile]:
        """List every folder's files, and forget those that have gone."""
        settings, failed = network.settings.service, {}
        files: dict[str, WatchedFile] = {}
        for folder in settings.watch:
            try:
                files |= {one.name: one for one in list_folder(network.folder, folder, settings)}
            except (FileError, OSError) as error:
                failed[printable(folder)] = _Failure(_cause(error, None), None, now_s, 0)
        self._failures = {key: one for key, one in self._failures.items() if key in files} | failed
        self._waiting = {key: one for key, one in self._waiting.items() if key in files}
        self._told = {key: one for key, one in self._told.items() if key in files or key in failed}
        return list(files.values())

    def _is_due(self, file: WatchedFile, given: object, now_s: float) -> bool:
        if failure := self._failures.get(file.name):
            since_s = abs(now_s - failure.at_s)
            if failure.took_s > _LONG_TRY_S and since_s < failure.took_s / _FAILING_SHARE:
                return False
            return given != failure.given or since_s >= _RETRY_S
        stamp, again_s = self._waiting.get(file.name, ([], 0))
        return stamp != file.stamp or now_s >= again_s

    def _try(
        self,
        network: Network,
        file: WatchedFile,
        former: list[Position],
        given: object,
        now_s: float,
    ) -> int:
        began_s = time.thread_time()
        try:
            new_rows = self._follow(network, file, former, now_s)
        except Exception as error:
            if isinstance(error, StoreError) and not isinstance(error, Refused):
                self._restore_id = None  # The write may have been made after all.
                raise
            if not (isinstance(error, StubbleError | OSError) or file.name in self._failures):
                logger.exception("reading %s has a fault", file.name)
            took_s = time.thread_time() - began_s
            self._failures[file.name] = _Failure(_cause(error, file.path), given, now_s, took_s)
            return 0
        if self._failures.pop(file.name, None):
            self._told.pop(file.name, None)
        return new_rows

    def _follow(
        self, network: Network, watched: WatchedFile, former: list[Position], now_s: float
    ) -> int:
        name, new_rows = watched.name, 0
        self._waiting.pop(name, None)
        with watched.path.open("rb") as opened:
            file, own = GrowingFile(watched.path, opened), self._positions.get(name)
            position = following.starting_position(watched, file, own, former, now_s)
            steps = following.steps(network, watched, file, position, now_s)
            while not self._is_stopping():
                # Step by step, so that a long file keeps no import or backup waiting.
                with editing(network):
                    if network.store.version().epoch != self._restore_id:
                        raise StoreError("the network has just been restored")
                    step = next(steps)
                    new_rows += following.store_step(network, watched, step, self._on_stored)
                self._positions[name] = step.position
                for warning in step.added.warnings:
                    self._tell(name, warning, logging.INFO)
                if step.again_s:
                    self._waiting[name] = watched.stamp, step.again_s
                if step.again_s or step.position.stamp:
                    break
        if new_rows and not position.offset:
            self._tell(name, f"{name}: stored {counted(new_rows, 'new row')}", logging.INFO)
        return new_rows

    def _tell(self, name: str, text: str, level: int) -> None:
        """Log something about a file, unless the like has been logged with other numbers."""
        kind = re.sub(r"[\d,.]+", "", text)
        if kind not in (told := self._told.setdefault(name, set())):
            told.add(kind)
            logger.log(level, "watch: %s", printable(text))


def _setup_stamp(home: Path) -> object:
    """Give a value that changes with the files in which a watched file's fault may be mended."""
    mappings = sorted((home / MAPPINGS_FOLDER).glob("*.toml"))
    return [file_stamp(one) for one in (home / SETTINGS_FILE, home / STATIONS_FILE, *mappings)]


def _cause(error: Exception, path: Path | None) -> str:
    """Say what is wrong with a file or folder, without its own name."""
    if isinstance(error, FileError) and path in (None, error.path):
        return printable(f"line {error.line}: " * bool(error.line) + error.cause)
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return printable(str(error) or repr(error))

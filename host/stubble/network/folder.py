"""Opening and making a network folder."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Self

from stubble.core.errors import FileError, StubbleError, Warn, ignore_warning
from stubble.core.files import replacing
from stubble.core.sheets.sheet import read_sheet
from stubble.core.toml import read_toml
from stubble.network.history import Event, read_history
from stubble.network.plantings import Plantings, read_plantings
from stubble.network.settings import FORMAT, Settings, settings_text
from stubble.network.stations import Stations, read_stations
from stubble.science.data_files import DataFiles
from stubble.store import EMBEDDED, SQLITE_FILE, open_store
from stubble.store.base import Store

SETTINGS_FILE = "stubble.toml"
STATIONS_FILE = "stations.csv"
PLANTINGS_FILE = "plantings.csv"
HISTORY_FILE = "history.csv"
# It holds the command's two ids, from before a renaming's first change until after its last.
RENAMING_FILE = ".renaming-1"

# Is told how much of some long work is done, and of how much.
Progress = Callable[[float, float], None]


def no_progress(done: float, total: float) -> None:
    """Show nothing: the `Progress` for work that nobody is watching."""


class Network:
    """An opened network folder, whose parts are each read when first asked for.

    Use it in a `with` block, which closes the store. Hand its parts on, not the whole.
    `warn` is given a sentence for each thing that had to be assumed in reading the folder. A
    command passes it on to its work, so that all warnings are held until it has succeeded.
    """

    def __init__(
        self,
        folder: Path,
        warn: Warn = ignore_warning,
        progress: Progress = no_progress,
        to_rename: bool = False,
    ) -> None:
        if not (folder / SETTINGS_FILE).is_file():
            raise StubbleError(
                f"{folder.absolute()} is not a network folder: it has no {SETTINGS_FILE}. "
                "Name one with -C DIR, or make one with `stubble init DIR`"
            )
        if not to_rename and (ids := pending_rename(folder)):
            raise StubbleError(
                "a station is being renamed; if that was cut off, finish it with "
                f"`stubble station rename {' '.join(ids)}`"
            )
        self.folder = folder
        self.settings = read_toml(folder / SETTINGS_FILE, Settings, FORMAT)
        self.data_files = DataFiles(folder)
        self.warn, self.progress = warn, progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "store" in self.__dict__:
            self.store.close()

    @cached_property
    def store(self) -> Store:
        """The network's store, opened on first use at the address in its settings."""
        if self.settings.store == EMBEDDED and not (self.folder / SQLITE_FILE).exists():
            self.warn(f"{self.folder / SQLITE_FILE} was not there, so it is new and empty.")
        return open_store(self.settings.store, self.folder)

    @cached_property
    def stations(self) -> Stations:
        """The stations of stations.csv."""
        sheet = read_sheet(self.folder / STATIONS_FILE)
        stations = Stations(read_stations(sheet))
        for warning in sheet.warnings:
            self.warn(warning)
        return stations

    @cached_property
    def plantings(self) -> Plantings:
        """The sowing dates of plantings.csv."""
        path = self.folder / PLANTINGS_FILE
        return Plantings(read_plantings(read_sheet(path), self.stations) if path.exists() else [])

    @cached_property
    def history(self) -> list[Event]:
        """The stations' moves and changes of sensor, from history.csv."""
        path = self.folder / HISTORY_FILE
        return read_history(read_sheet(path), self.stations) if path.exists() else []


def pending_rename(folder: Path) -> list[str]:
    """Give the old and new id of a renaming that has begun and not finished, or nothing."""
    try:
        return (folder / RENAMING_FILE).read_text("ascii", "replace").split()
    except FileNotFoundError:
        return []


def create_network(folder: Path, settings: Settings) -> None:
    """Make a new network folder, with its settings, empty lists and an empty store."""
    if (folder / SETTINGS_FILE).exists():
        raise StubbleError(f"{folder} is a network folder already")
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, None, "this is a file, not a folder")
    files = {
        folder / STATIONS_FILE: Stations([]).text(),
        folder / PLANTINGS_FILE: Plantings([]).text(),
        folder / SETTINGS_FILE: settings_text(settings),
    }
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with replacing({path: text for path, text in files.items() if not path.exists()}):
            open_store(settings.store, folder, create=True).close()
    except StubbleError:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        raise

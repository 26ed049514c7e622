"""Opening and making a network folder."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.files import replacing
from stubble.core.sheets.sheet import read_sheet
from stubble.core.sheets.writer import comments_in
from stubble.core.toml import read_toml
from stubble.network.plantings import Plantings, read_plantings
from stubble.network.settings import FORMAT, Settings, settings_text
from stubble.network.stations import Station, Stations, read_stations
from stubble.science.models.crop import CROP_FORMAT, Crop
from stubble.science.models.pest import PEST_FORMAT, Pest
from stubble.store import EMBEDDED, SQLITE_FILE, open_store
from stubble.store.base import Store
from stubble_protocol.days import day_shift_s

SETTINGS_FILE = "stubble.toml"
STATIONS_FILE = "stations.csv"
PLANTINGS_FILE = "plantings.csv"
_WAIT_FOR_LOCK_S = 600
# The sixth bulletin, whose field is fallow.
PESTS = "pests"
_BUILT_IN = Path(__file__).parent.parent / "science"


class Network:
    """Use it in a `with` block, which closes the store."""

    def __init__(self, folder: Path) -> None:
        if not (folder / SETTINGS_FILE).is_file():
            raise StubbleError(
                f"{folder.absolute()} is not a network folder: it has no {SETTINGS_FILE}. "
                "Name one with -C DIR, or make one with `stubble init DIR`"
            )
        self.folder = folder
        self.settings = read_toml(folder / SETTINGS_FILE, Settings, FORMAT)
        self.notes: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if "store" in self.__dict__:
            self.store.close()

    @cached_property
    def store(self) -> Store:
        if self.settings.store == EMBEDDED and not (self.folder / SQLITE_FILE).exists():
            self.notes.append(f"{self.folder / SQLITE_FILE} was not there, so it is new and empty.")
        return open_store(self.settings.store, self.folder)

    @cached_property
    def stations(self) -> Stations:
        sheet = read_sheet(self.folder / STATIONS_FILE)
        stations = Stations(read_stations(sheet))
        self.notes += sheet.notes
        return stations

    @cached_property
    def plantings(self) -> Plantings:
        path = self.folder / PLANTINGS_FILE
        return Plantings(read_plantings(read_sheet(path), self.stations) if path.exists() else [])

    @contextmanager
    def editing(self) -> Iterator[None]:
        """One writer at a time. The lists are read anew, as another may have changed them."""
        try:
            with FileLock(self.folder / ".lock", timeout=_WAIT_FOR_LOCK_S):
                for name in ("stations", "plantings"):
                    self.__dict__.pop(name, None)
                yield
        except Timeout as error:
            raise StubbleError("another command is still changing this network") from error

    @contextmanager
    def changing_lists(self, stations: Stations, plantings: Plantings) -> Iterator[list[str]]:
        """The files change only if the block succeeds. Gives the names of those that differ."""
        texts = {}
        for name, old, new in (
            (STATIONS_FILE, self.stations, stations),
            (PLANTINGS_FILE, self.plantings, plantings),
        ):
            if new.text() != old.text():
                texts[self.folder / name] = comments_in(self.folder / name) + new.text()
        self.stations, self.plantings = stations, plantings
        with replacing(texts):
            yield [path.name for path in texts]

    def choose(self, station_id: str | None) -> list[Station]:
        """The one station named, or all."""
        return list(self.stations) if station_id is None else [self.stations.get(station_id)]

    def day_shift_s(self, station: Station) -> int:
        return day_shift_s(round(station.utc_offset_h * 3600), self.settings.day_ends_hour)

    def crop_files(self) -> dict[str, Path]:
        return self._data_files("crops")

    def crop_names(self) -> list[str]:
        """What a bulletin may be for."""
        return [*self.crop_files(), PESTS]

    def crop(self, name: str) -> Crop:
        files = self.crop_files()
        key = "fallow" if name.lower() == PESTS else name.lower()
        if key not in files:
            known = ", ".join(self.crop_names())
            raise StubbleError(f"no crop {quoted(name)}; the crops are: {known}")
        return read_toml(files[key], Crop, CROP_FORMAT).model_copy(update={"name": key})

    @cached_property
    def pests(self) -> dict[str, Pest]:
        """By the prefix of their columns."""
        pests = {}
        for name, path in self._data_files("pests").items():
            if not re.fullmatch(r"[a-z][a-z0-9_ -]*", name):
                raise FileError(path, None, "name a pest's file with a-z, 0-9 and dashes")
            pests[re.sub("[ -]", "_", name)] = read_toml(path, Pest, PEST_FORMAT)
        return pests

    def _data_files(self, kind: str) -> dict[str, Path]:
        """The network's own `KIND/NAME.toml` stands before a built-in one."""
        folders = (_BUILT_IN / kind, self.folder / kind)
        return {path.stem.lower(): path for at in folders for path in sorted(at.glob("*.toml"))}


def create_network(folder: Path, settings: Settings) -> None:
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

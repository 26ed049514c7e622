"""Read ascents from files. A damaged ascent gets a warning, and the rest are kept."""

import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO, cast

from stubble.core.errors import FileError, FileWarning, StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.core.text_file import TextFile
from stubble.core.times import iso_time
from stubble.research.atmosphere.ascent import Ascent
from stubble.research.soundings import iem, igra, plain, spc, wyoming
from stubble.research.soundings.entry import BadAscentError, Entry, parse_ascent
from stubble.research.soundings.parsing import read_start

MAX_ASCENTS = 10_000  # thirteen years of one station
_FORMATS = (
    (iem.SIGNATURE, iem.find_ascents),
    (spc.SIGNATURE, spc.find_ascents),
    (igra.SIGNATURE, igra.find_ascents),
    (wyoming.SIGNATURE, wyoming.find_ascents),
)
_HEAD_CHARACTERS = 20_000
_NEAR_S = 90 * 60  # a balloon goes up about an hour before the time that names it


@dataclass(frozen=True)
class AscentFilter:
    """The station and times whose ascents are wanted. Other ascents are not parsed."""

    station: str | None = None
    time_s: int | None = None
    first_s: int | None = None
    last_s: int | None = None

    def matches(self, entry: Entry) -> bool:
        """Tell whether an ascent is of the wanted station and time."""
        if self.station is not None and self.station.lower() != entry.station.lower():
            return False
        if (when_s := entry.time_s) is None:
            return self.time_s is None and self.first_s is None and self.last_s is None
        return (
            (self.time_s is None or abs(when_s - self.time_s) <= _NEAR_S)
            and (self.first_s is None or when_s >= self.first_s)
            and (self.last_s is None or when_s <= self.last_s)
        )


class _Zipped(TextFile):
    """One text file inside a zip, as NCEI publishes IGRA."""

    def __init__(self, path: Path) -> None:
        try:
            super().__init__(path)
        except (zipfile.BadZipFile, RuntimeError):  # the latter if it is encrypted
            raise FileError(path, None, "the zip file is damaged, cut short or locked") from None

    def open(self) -> BinaryIO:
        """Open the zip's only file for reading."""
        with zipfile.ZipFile(self.path) as archive:
            if len(names := archive.namelist()) != 1:
                raise FileError(self.path, None, f"it holds {len(names)} files; unzip it first")
            return cast(BinaryIO, archive.open(names[0]))


def ascent_name(ascent: Ascent | Entry) -> str:
    """Name an ascent by its station and time, for a message."""
    return " ".join(filter(None, [ascent.station, iso_time(ascent.time_s)])) or "the ascent"


def read_ascents(
    paths: Sequence[Path], wanted: AscentFilter, options: ReadOptions
) -> tuple[list[Ascent], list[str]]:
    """Read the wanted ascents from sounding files, and return them with any warnings.

    It is an error if none can be read.
    """
    warnings: list[str] = []
    ascents, damaged = [], []
    for path, entry in _chosen(paths, wanted, options, warnings):
        try:
            ascents.append(parse_ascent(entry, partial(_warn, warnings, path, entry)))
            if entry.time_s is None:
                warnings.append(FileWarning(path, entry.line, "found no time for this ascent"))
        except BadAscentError as error:
            cause = f"{ascent_name(entry)} is left out: {error}"
            damaged.append(FileWarning(path, error.line or entry.line, cause))
    if not ascents:
        more = f"; nor can the other {len(damaged) - 1} be read" if damaged[1:] else ""
        raise StubbleError(damaged[0] + more)
    return ascents, warnings + damaged


def _warn(warnings: list[str], path: Path, entry: Entry, text: str, line: int) -> None:
    warnings.append(FileWarning(path, line, f"{ascent_name(entry)}: {text}"))


def _chosen(
    paths: Sequence[Path], wanted: AscentFilter, options: ReadOptions, warnings: list[str]
) -> list[tuple[Path, Entry]]:
    chosen: list[tuple[Path, Entry]] = []
    others: list[str] = []  # the first and the last
    for path in paths:
        entry = None
        for entry in _entries(path, options, warnings):
            if not wanted.matches(entry):
                others[1:] = [ascent_name(entry)]
            elif len(chosen) < MAX_ASCENTS:
                chosen.append((path, entry))
            else:
                cause = f"at most {MAX_ASCENTS:,} ascents are done at once; give --from and --to"
                raise FileError(path, entry.line, cause)
        if entry is None:
            raise FileError(path, None, "it holds no ascent")
    if not chosen:
        raise StubbleError(f"no ascent is of that station and time; found {' to '.join(others)}")
    return chosen


def _entries(path: Path, options: ReadOptions, warnings: list[str]) -> Iterator[Entry]:
    if path.suffix.lower() != ".xlsx":
        zipped = path.suffix.lower() == ".zip"
        file = _Zipped(path) if zipped else TextFile(path, may_be_json=True)
        head = read_start(file, _HEAD_CHARACTERS).replace("\xa0", " ")
        if not head.strip():
            raise FileError(path, None, "the file is empty")
        for signature, find_ascents in _FORMATS:
            if signature.search(head):
                return find_ascents(file)
    return plain.find_ascents(path, options, warnings)

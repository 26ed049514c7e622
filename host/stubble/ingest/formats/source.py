"""What the reader of a format is given, and what it gives back."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path

import pandas as pd

from stubble.core.errors import FileError, FileWarning, quoted
from stubble.core.plurals import counted
from stubble.core.sheets.header import Header, first_lines, headers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import IsNote, Sheet, read_below_header
from stubble.core.text_file import Text
from stubble.ingest.formats.clocks import Clock
from stubble.ingest.formats.mapping import Mapping, Mappings, read_mapping
from stubble.ingest.formats.rain_kinds import RainKind

_LISTED = 12
# For lists, and formats with no header, whose rows take many times the memory of a table's.
MAX_LOOSE_LINES = 1_000_000


class Kind(StrEnum):
    """The kind of rows that a table holds. Each value is the noun for one row."""

    DAYS = "day"
    INTERVALS = "interval"
    NORMALS = "monthly normal"
    FIELD = "field record"
    STATIONS = "station"
    PLANTINGS = "planting"
    INVENTORY = "inventory station"


@dataclass(frozen=True)
class Site:
    """What a file says of a station. `id` is empty if it names none.

    `usual_offset_h` is that of its region, and `alias` another id or name that it may be known by.
    """

    id: str = ""
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    region: str | None = None
    utc_offset_h: float | None = None
    usual_offset_h: float | None = None
    alias: str | None = None
    line: int | None = None

    @property
    def has_position(self) -> bool:
        """Whether the file gives both latitude and longitude."""
        return self.latitude is not None and self.longitude is not None


@dataclass
class Contents:
    """One table of a file.

    `rows` has `station` (a position in `sites`), `time_s`, `line`, and the variables, in metric
    units. A day's `time_s` is 00:00 UTC of its date. An interval's is its end, on its `clock` if
    `local`, else in UTC; its `interval_s` is worked out if the file has none.
    `strict` refuses rows that disagree. A list of stations or plantings comes as its `sheet`.
    """

    kind: Kind
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: list[Site] = field(default_factory=lambda: [Site()])
    local: bool = False
    strict: bool = False
    sheet: Sheet | None = None
    clock: Clock = field(default_factory=lambda: Clock(standard=True))
    wind_height_m: float | None = None  # where the file states it


class NoWeather(FileError):
    """A valid file that holds something other than weather. An import of a folder skips it."""


class Source:
    """One file or worksheet being imported, with the user's options and its warnings."""

    def __init__(
        self, text: Text, options: ReadOptions, mappings: Mappings, station_id: str | None = None
    ) -> None:
        self.text = text
        self.path: Path = text.path
        self.options = options
        self.mappings = mappings
        self.mapping = Mapping()
        self.station_id = station_id
        self.warnings: list[FileWarning] = []
        self.converted: list[str] = []
        self.missing_codes: set[float] = set()
        # By column: as its values showed, or as is known already from the rest of the file.
        self.rain_kinds: dict[str, RainKind] = {}

    @cached_property
    def head(self) -> list[str]:
        """The first lines of the file, without the blank ones."""
        return [line.rstrip("\n") for line in first_lines(self.text) if line.strip()]

    @cached_property
    def headers(self) -> list[Header]:
        """Every way to read one of the file's first lines as a header."""
        return list(headers(self.text))

    def lines_above(self, line: int) -> list[tuple[int, str]]:
        """List the lines before this one, comments included, each with its number."""
        return list(enumerate(itertools.islice(self.text.lines(True), max(line - 1, 0)), 1))

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        """Yield every line with its number, even a damaged one, for a format with no header."""
        self.limit_lines()
        return enumerate(self.text.lines(damage_allowed=True), 1)

    def limit_lines(self) -> None:
        """Refuse a file that is too long for a format that is read line by line."""
        if self.text.line_count > MAX_LOOSE_LINES:
            raise self.fault(f"a file of this format may have at most {MAX_LOOSE_LINES:,} lines")

    def header_with(self, *names: str) -> Header | None:
        """Find the first header that has all these columns."""
        return next((one for one in self.headers if set(names) <= set(one.names)), None)

    def sheet(
        self, header: Header, body: Iterable[str] | None = None, is_note: IsNote | None = None
    ) -> Sheet:
        """Read the rows below a header, as a sheet that shares this source's warnings."""
        sheet = read_below_header(self.text, header, body, is_note)
        self.warnings += sheet.warnings
        sheet.warnings = self.warnings
        return sheet

    def find_mapping(self, header: Sequence[str], names: Collection[str]) -> None:
        """Adopt the user's mapping if it names these columns, else any saved for this header."""
        given = self.mappings.given
        if given and (given.titles.intersection(names) or not given.titles):
            self.mapping = given
            self.mappings.remember(header, self.path)
            if absent := sorted(given.titles.difference(names)):
                self.warn(f"has no column {quoted_list(absent)}, which the mapping names")
        elif path := self.mappings.remembered(header):
            self.mapping = read_mapping(path)
            self.warn(f"read by the mapping in {path}")
        offset_h = self.options.utc_offset_h
        if offset_h is None:
            offset_h = self.mapping.utc_offset_h
        order = self.options.date_order or self.mapping.date_order
        self.options = replace(self.options, date_order=order, utc_offset_h=offset_h)

    def warn(self, text: str, line: int | None = None) -> None:
        """Record a warning about this file, or one line of it."""
        self.warnings.append(FileWarning(self.path, line, text))

    def warn_damaged(self, lines: Sequence[int]) -> None:
        """Warn that these damaged lines were skipped, if there are any."""
        if lines:
            self.warn(f"skipped {counted(len(lines), 'damaged line')}, from this one on", lines[0])

    def fault(self, cause: str, line: int | None = None) -> FileError:
        """Make an error about this file, or one line of it."""
        return FileError(self.path, line, cause)


def quoted_list(texts: Sequence[str]) -> str:
    """Quote and join a file's texts for a message, naming only the first dozen."""
    more = f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return ", ".join(map(quoted, texts[:_LISTED])) + more

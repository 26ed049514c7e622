"""Find and read the tables in the files and folders that a user names."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from stubble.core.errors import FileError, FileWarning
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.workbook import open_texts
from stubble.core.text_file import Text, UnknownFormat
from stubble.ingest.formats.grib import is_grib
from stubble.ingest.formats.mapping import Mappings
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.formats.registry import detect_format
from stubble.ingest.formats.source import Contents, NoWeather, Source
from stubble.network.folder import Progress, no_progress
from stubble.network.settings import Settings

# A file so named is meant as a table, so it is not skipped for want of a header.
_TABLES = (".csv", ".csv.gz", ".tsv", ".tsv.gz")


@dataclass(frozen=True)
class FoundTable:
    """One table that was read, with its file and the name of its format."""

    source: Source
    format_name: str
    contents: Contents


def with_settings(options: ReadOptions, settings: Settings) -> ReadOptions:
    """Add to a user's options those settings of the network that bear on reading a file."""
    return replace(
        options, day_ends_hour=settings.day_ends_hour, wind_height_m=settings.model.wind_height_m
    )


@dataclass
class TableFinder:
    """A walk through files and folders that reads each file once, and warns of those skipped."""

    options: ReadOptions
    mappings: Mappings
    station_id: str | None
    warnings: list[str] = field(default_factory=list)
    progress: Progress = no_progress
    skipped_files: int = 0
    _done: int = 0
    _total: int = 0
    _seen: set[Path] = field(default_factory=set)

    def read(self, paths: list[Path]) -> list[FoundTable]:
        """Read every table in these files and folders."""
        found: list[FoundTable] = []
        self._total = sum(len(_files_in(path)) if path.is_dir() else 1 for path in paths)
        for path in paths:
            if path.resolve() in self._seen:
                continue
            if not path.is_dir():
                found += self._file(path)
                continue
            seen, warned = len(self._seen), len(self.warnings)
            found += self._folder(path)
            if len(self._seen) == seen and not any(
                path.resolve() in one.parents for one in self._seen
            ):
                first = "".join(f"; {one}" for one in self.warnings[warned : warned + 1])
                raise FileError(path, None, f"the folder has no file that Stubble reads{first}")
        self.progress(self._total, self._total)
        return found

    def read_text(self, text: Text, rain_kinds: dict[str, RainKind]) -> list[FoundTable]:
        """Read the tables in a part of a file, given what the rest has shown of its rain."""
        source = Source(text, self.options, self.mappings, self.station_id)
        source.rain_kinds |= rain_kinds
        return list(_tables(source))

    def _folder(self, folder: Path) -> list[FoundTable]:
        """Read a folder's files; or, if none holds anything, those of the folders in it."""
        inside = _entries(folder)
        found: list[FoundTable] = []
        for path in inside:
            if not path.is_dir() and path.resolve() not in self._seen:
                found += self._file_in_folder(path)
        folders = [one for one in inside if one.is_dir() and not one.is_symlink()]
        if found:
            text = "skipped; to import a folder here, name it"
            self.warnings += [FileWarning(one, None, text) for one in folders]
        else:
            self._total += sum(len(_files_in(one)) for one in folders)
        return found or [table for one in folders for table in self._folder(one)]

    def _file_in_folder(self, path: Path) -> list[FoundTable]:
        try:
            return self._file(path)
        except (UnknownFormat, NoWeather) as error:
            if isinstance(error, UnknownFormat) and path.name.lower().endswith(_TABLES):
                raise
            self.warnings.append(f"skipped {error}")
            self.skipped_files += 1
            return []

    def _file(self, path: Path) -> list[FoundTable]:
        """Read a file's tables, skipping those worksheets of a workbook that hold no data."""
        self.progress(self._done, self._total)
        self._done += 1
        if path.is_file() and is_grib(path):
            raise UnknownFormat(path, None, "this is a GRIB file; use `stubble grib import`")
        found: list[FoundTable] = []
        skipped: list[FileError] = []
        for text in open_texts(path):
            try:
                found += _tables(Source(text, self.options, self.mappings, self.station_id))
            except (UnknownFormat, NoWeather) as error:
                skipped.append(error)
        if not found:
            raise skipped[0]
        self.warnings += [f"skipped {error}" for error in skipped]
        self._seen.add(path.resolve())
        return found


def _entries(folder: Path) -> list[Path]:
    return [one for one in sorted(folder.iterdir()) if not one.name.startswith((".", "~$"))]


def _files_in(folder: Path) -> list[Path]:
    return [one for one in _entries(folder) if not one.is_dir()]


def _tables(source: Source) -> Iterator[FoundTable]:
    reader = detect_format(source)
    for contents in reader.read(source):
        yield FoundTable(source, reader.NAME, contents)
    if source.missing_codes:
        codes = ", ".join(f"{code:.10g}" for code in sorted(source.missing_codes))
        source.warn(f"took {codes} as missing")
    if source.converted:
        source.warn(f"converted {', '.join(dict.fromkeys(source.converted))}")

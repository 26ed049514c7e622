"""From the paths that a user names to the tables that they hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from stubble.core.errors import FileError
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.workbook import open_texts
from stubble.core.text_file import UnknownFormat
from stubble.ingest.formats.columns.mapping import Mappings
from stubble.ingest.formats.grib import is_grib
from stubble.ingest.formats.registry import format_of
from stubble.ingest.formats.source import Contents, NoWeather, Source

# A file so named is meant as a table, so it is not passed over for want of a header.
_TABLES = (".csv", ".csv.gz", ".tsv", ".tsv.gz")


@dataclass(frozen=True)
class Found:
    source: Source
    format_name: str
    contents: Contents


@dataclass
class Gathering:
    """Reads each file once. `notes` say what was passed over."""

    reading: ReadOptions
    mappings: Mappings
    station_id: str | None
    notes: list[str] = field(default_factory=list)
    _seen: set[Path] = field(default_factory=set)

    def read(self, paths: list[Path]) -> list[Found]:
        found: list[Found] = []
        for path in paths:
            if path.resolve() in self._seen:
                continue
            if not path.is_dir():
                found += self._file(path)
                continue
            seen, noted = len(self._seen), len(self.notes)
            found += self._folder(path)
            if len(self._seen) == seen and not any(
                path.resolve() in one.parents for one in self._seen
            ):
                first = "".join(f"; {note}" for note in self.notes[noted : noted + 1])
                raise FileError(path, None, f"the folder has no file that Stubble reads{first}")
        return found

    def _folder(self, folder: Path) -> list[Found]:
        """Its files; or, if none holds anything, those of the folders in it."""
        inside = [one for one in sorted(folder.iterdir()) if not one.name.startswith((".", "~$"))]
        found: list[Found] = []
        for path in inside:
            if not path.is_dir() and path.resolve() not in self._seen:
                found += self._file_in_folder(path)
        folders = [one for one in inside if one.is_dir() and not one.is_symlink()]
        if found:
            self.notes += [f"{one}: skipped; to import a folder here, name it" for one in folders]
        return found or [table for one in folders for table in self._folder(one)]

    def _file_in_folder(self, path: Path) -> list[Found]:
        try:
            return self._file(path)
        except (UnknownFormat, NoWeather) as error:
            if isinstance(error, UnknownFormat) and path.name.lower().endswith(_TABLES):
                raise
            self.notes.append(f"skipped {error}")
            return []

    def _file(self, path: Path) -> list[Found]:
        """A workbook may have other worksheets beside those that hold data."""
        if path.is_file() and is_grib(path):
            raise UnknownFormat(path, None, "this is a GRIB file; use `stubble grib import`")
        found: list[Found] = []
        passed_over: list[FileError] = []
        for text in open_texts(path):
            try:
                found += _tables(Source(text, self.reading, self.mappings, self.station_id))
            except (UnknownFormat, NoWeather) as error:
                passed_over.append(error)
        if not found:
            raise passed_over[0]
        self.notes += [f"skipped {error}" for error in passed_over]
        self._seen.add(path.resolve())
        return found


def _tables(source: Source) -> Iterator[Found]:
    reader = format_of(source)
    for contents in reader.read(source):
        yield Found(source, reader.NAME, contents)
    if source.missing_codes:
        codes = ", ".join(f"{code:.10g}" for code in sorted(source.missing_codes))
        source.note(f"took {codes} as missing")
    if source.converted:
        source.note(f"converted {', '.join(dict.fromkeys(source.converted))}")

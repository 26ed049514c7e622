"""Mapping files, which say what a file's columns are where its titles do not."""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from pydantic import Field

from stubble.core.errors import FileError, quoted
from stubble.core.schema import Section
from stubble.core.sheets.header import column_name
from stubble.core.sheets.options import DateOrder
from stubble.core.sheets.zones import zone_rules
from stubble.core.text_file import TextFile
from stubble.core.toml import fault_at, read_toml
from stubble.core.variables import FAMILIES, daily_variables, find_variable, interval_variables
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.formats.roles import ROLES

MAPPING_FORMAT = 1
MAPPINGS_FOLDER = "mappings"
SKIP = "skip"


class Mapping(Section):
    """The contents of a mapping file.

    The keys of `columns`, `units` and `rain` are titles, and those of `stations` a file's ids.
    """

    columns: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    rain: dict[str, RainKind] = Field(default_factory=dict)
    stations: dict[str, str] = Field(default_factory=dict)
    missing: list[str | float] = Field(default_factory=list)
    date_order: DateOrder | None = None
    utc_offset_h: float | None = Field(default=None, ge=-12, le=14)
    timezone: str | None = None
    midnight_ends_day: bool | None = None

    @property
    def titles(self) -> set[str]:
        """The titles of all the columns that the mapping mentions."""
        return {*self.columns, *self.units, *self.rain}


def read_mapping(path: Path) -> Mapping:
    """Read and check a mapping file, spelling its keys as `column_name` does."""
    mapping = read_toml(path, Mapping, MAPPING_FORMAT)
    for title, target in mapping.columns.items():
        if not (find_variable(target) or target in (*ROLES, SKIP)):
            targets = [*(daily_variables() | interval_variables())]
            targets += [*(one.row.name for one in FAMILIES), *ROLES, SKIP]
            cause = f"{quoted(target)} is not one of {', '.join(targets)}"
            raise fault_at(path, ["columns", title], cause)
    if mapping.timezone is not None and not zone_rules(mapping.timezone):
        cause = f"{quoted(mapping.timezone)} is not a time zone's IANA name, like America/Winnipeg"
        raise fault_at(path, ["timezone"], cause)
    if mapping.timezone and mapping.utc_offset_h is not None:
        raise fault_at(path, ["timezone"], "give either timezone or utc_offset_h, and not both")
    return mapping.model_copy(
        update={
            "columns": {column_name(key): name for key, name in mapping.columns.items()},
            "units": {column_name(key): unit for key, unit in mapping.units.items()},
            "rain": {column_name(key): kind for key, kind in mapping.rain.items()},
            "stations": {key.lower(): station for key, station in mapping.stations.items()},
        }
    )


class Mappings:
    """The mapping given to this import, and those that the network has saved.

    A source is known by its header. Two observers may use one form with different units, so a
    mapping that was given with --station is remembered for that station alone, by its first id.
    """

    def __init__(self, folder: Path | None, given: Path | None, station_id: str | None) -> None:
        self._folder = folder / MAPPINGS_FOLDER if folder else None
        self._given_path = given
        self._station = f".{station_id.lower()}" if station_id else ""
        self.given = read_mapping(given) if given else None
        self.to_remember: dict[Path, str] = {}

    @cached_property
    def _remembered(self) -> dict[str, Path]:
        return {path.stem: path for path in self._folder.glob("*.toml")} if self._folder else {}

    def remembered(self, header: Iterable[str]) -> Path | None:
        """Find the saved mapping file for a header, if there is one."""
        if not self._remembered:
            return None
        key = _key(header)
        return self._remembered.get(key + self._station) or self._remembered.get(key)

    def check_used(self) -> None:
        """Raise an error if the mapping that was given applied to no file."""
        if self._given_path and not self.to_remember:
            cause = "no spreadsheet or logger file of this import has the columns that it names"
            raise FileError(self._given_path, None, cause)

    def remember(self, header: Iterable[str], example: Path) -> None:
        """Queue the given mapping to be saved for this header. The import writes `to_remember`."""
        if self._folder and self._given_path:
            heading = "# For files with the header of "
            lines = TextFile(self._given_path).lines()
            text = "".join(line for line in lines if not line.startswith(heading))
            path = self._folder / f"{_key(header)}{self._station}.toml"
            self.to_remember.setdefault(path, f"{heading}{quoted(example.name)}\n{text}")


def _key(header: Iterable[str]) -> str:
    names = "\n".join(name for name in map(column_name, header) if name)
    return hashlib.sha256(names.encode()).hexdigest()[:12]

"""Read a file, or an excerpt of one, as `stubble import` would. Only this module knows how."""

import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Ints
from stubble.core.errors import FileError
from stubble.core.sheets.options import ReadOptions
from stubble.core.text_file import Text
from stubble.ingest.formats.mapping import Mappings
from stubble.ingest.formats.rain_kinds import RainKind
from stubble.ingest.formats.readers import headerless, mixed_array, own, spreadsheet, toa5, uscrn
from stubble.ingest.formats.source import Contents, Kind
from stubble.ingest.importer.discovery import TableFinder, with_settings
from stubble.ingest.importer.run import prepare_tables
from stubble.ingest.importer.storing import LAYER
from stubble.network.folder import Network
from stubble.network.stations import Stations

# The formats in which a record is a line, which needs only the header and its neighbours.
_BY_LINE = {one.NAME for one in (toa5, own, spreadsheet, mixed_array, headerless, uscrn)}
_DIGEST_BITS = 48  # JSON keeps so many exactly.


@dataclass(frozen=True)
class Rows:
    """One station's rows for one table of the store, with no time twice.

    `step_s` is their usual interval, or 0 for days. `columns` has `time_s` and the fields.
    `lengthened_s` has the times that earlier lines of the same file showed as shorter intervals.
    """

    table: str
    station: str
    simulated: bool
    step_s: int
    columns: dict[str, np.ndarray]
    lengthened_s: tuple[float, ...] = ()

    def digests(self) -> Ints:
        """Give each row a number that changes with its time or any of its values."""
        total = np.zeros(len(self.columns["time_s"]), np.uint64)
        for name, values in self.columns.items():
            salt = zlib.crc32(f"{self.table}/{self.station}/{name}".encode())
            mixed = pd.util.hash_array(pd.util.hash_array(values) + np.uint64(salt))
            total += np.where(np.isnan(values), np.uint64(0), mixed)
        return (total >> np.uint64(64 - _DIGEST_BITS)).astype(np.int64)

    def where(self, chosen: np.ndarray) -> "Rows":
        """Give just the chosen rows."""
        return replace(self, columns={name: one[chosen] for name, one in self.columns.items()})


@dataclass(frozen=True)
class Reading:
    """What the importer makes of a file or an excerpt."""

    rows: list[Rows] = field(default_factory=list)
    stations: Stations | None = None  # the network's, with any that the file adds
    warnings: list[str] = field(default_factory=list)
    first_line: int = 0  # of the first record, or 0 if there is none
    is_by_line: bool = True
    is_lone: bool = False  # whether nothing shows what span of time a record covers
    rain_kinds: dict[str, str] = field(default_factory=dict)  # by column, if not amounts
    sites: frozenset[str] = frozenset()  # as the file names them, with a value or not

    def digests(self) -> Ints:
        """Give the digests of all the rows."""
        return np.concatenate([np.zeros(0, np.int64), *(one.digests() for one in self.rows)])

    def beyond(self, earlier: "Reading") -> "Reading":
        """Keep only the rows that an earlier reading lacks, or has otherwise."""
        digests, added = earlier.digests(), []
        for rows in self.rows:
            rows = rows.where(~np.isin(rows.digests(), digests))
            same = (one for one in earlier.rows if one.station == rows.station)
            times_s = tuple(time_s for one in same for time_s in _lengthened_s(one, rows))
            if len(rows.columns["time_s"]):
                added.append(replace(rows, lengthened_s=times_s))
        return replace(self, rows=added)


def read(
    network: Network, station_id: str | None, file: Path | Text, rain_kinds: dict[str, str]
) -> Reading:
    """Read a file of weather with the network's stations and mappings, and store nothing.

    `rain_kinds` is as an earlier reading of the same file gave it.
    """
    options = with_settings(ReadOptions(), network.settings)
    finder = TableFinder(
        options, Mappings(network.folder, None, network.stations.first_id(station_id)), station_id
    )
    known = {name: RainKind(kind) for name, kind in rain_kinds.items()}
    found = finder.read([file]) if isinstance(file, Path) else finder.read_text(file, known)
    for one in found:
        if one.contents.kind not in (Kind.DAYS, Kind.INTERVALS):
            cause = "it holds no days or intervals of weather; give it to `stubble import`"
            raise FileError(one.source.path, None, cause)
    filled = [one.contents for one in found if len(one.contents.rows)]
    first_line = min((int(one.rows["line"].min()) for one in filled), default=0)
    is_lone = bool(filled) and all(map(_is_lone, filled))
    tables, stations, warnings = prepare_tables(network, found, station_id)
    kinds = {name: kind for one in found for name, kind in one.source.rain_kinds.items()}
    ids = [one.id for one in stations]
    return Reading(
        [rows for table, frame in tables.items() for rows in _by_station(table, frame, ids)],
        stations,
        [*finder.warnings, *(text for one in found for text in one.source.warnings), *warnings],
        first_line,
        all(one.format_name in _BY_LINE for one in found),
        is_lone,
        # Any column looks like amounts until it shows otherwise, so that kind is never certain.
        {name: kind.value for name, kind in kinds.items() if kind is not RainKind.AMOUNT},
        frozenset(site.id for one in found for site in one.contents.sites),
    )


def _lengthened_s(before: Rows, after: Rows) -> list[float]:
    if not (before.step_s and after.step_s):
        return []
    old, new = before.columns, after.columns
    both_s, at_old, at_new = np.intersect1d(old["time_s"], new["time_s"], return_indices=True)
    return list(both_s[new["interval_s"][at_new] > old["interval_s"][at_old]])


def _is_lone(contents: Contents) -> bool:
    rows = contents.rows
    is_stated = "stated_s" in rows or ("guessed" in rows and not rows["guessed"].any())
    return rows["time_s"].nunique() == 1 and not is_stated


def _by_station(table: str, frame: pd.DataFrame, ids: list[str]) -> list[Rows]:
    keys = ["station", "simulated", LAYER]
    columns = {str(name): frame[name].to_numpy(float) for name in frame if name not in keys}
    found = []
    for at in frame.groupby(keys).indices.values():
        position, simulated, layer = (int(frame[key].iloc[at[0]]) for key in keys)
        # An odd layer has the rows that a later line of the same file overrides.
        if layer % 2 == 0:
            at = np.asarray(at)[np.argsort(columns["time_s"][at], kind="stable")]
            step_s = int(np.median(columns["interval_s"][at])) if "interval_s" in columns else 0
            found.append(Rows(table, ids[position], bool(simulated), step_s, columns).where(at))
    return found

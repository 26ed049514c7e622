"""A network's stations, as read from and written to stations.csv."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from stubble.core.arrays import Bools, Ints
from stubble.core.days import day_number
from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.writer import Row, list_text

COLUMNS = (
    *("id", "name", "latitude", "longitude", "elevation_m"),
    *("utc_offset_h", "region", "district", "awc_mm"),
)
FORMER_IDS = "former_ids"
DEFAULT_AWC_MM = 150.0  # loam, De Jong and Shields (1988)
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "elevation_m": (-500, 9000),
    "utc_offset_h": (-12, 14),
    "awc_mm": (10, 1000),
}
# An id goes into MQTT topics, file names and queries.
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


@dataclass(frozen=True)
class Station:
    """One row of stations.csv: a station's position, time zone, soil and extra columns.

    `opened` and `closed` are its first and last days. `timezone` is the IANA name of the clock in
    which its files are kept. `former_ids` are those that it had before being renamed, oldest first.
    The cells of these four are in `own_columns` too, and are written from there.
    """

    id: str
    name: str
    latitude: float
    longitude: float
    elevation_m: float | None
    utc_offset_h: float
    region: str
    district: str
    awc_mm: float
    own_columns: dict[str, str]
    opened: date | None = None
    closed: date | None = None
    timezone: str | None = None
    former_ids: tuple[str, ...] = ()

    @property
    def first_id(self) -> str:
        """The id that the station had before it was ever renamed."""
        return (*self.former_ids, self.id)[0]

    @property
    def open_days(self) -> tuple[int, int]:
        """The day numbers of its first and last days, or of the earliest and latest dates."""
        return day_number(self.opened or date.min), day_number(self.closed or date.max)

    def is_open_on(self, when: date) -> bool:
        """Tell whether a date is within the station's `opened` and `closed`."""
        return (self.opened or when) <= when <= (self.closed or when)

    def open_on(self, days: Ints) -> Bools:
        """Tell which of these day numbers are within the station's `opened` and `closed`."""
        return (days >= self.open_days[0]) & (days <= self.open_days[1])

    def row(self) -> Row:
        """Give the station's cells in stations.csv, by column name."""
        return {**{name: getattr(self, name) for name in COLUMNS}, **self.own_columns}


class Stations:
    """A network's stations, in the order of stations.csv. Ids match in any letter case."""

    def __init__(self, stations: list[Station]) -> None:
        self._by_id = {station.id.lower(): station for station in stations}
        self._by_former_id = {old.lower(): one for one in self for old in one.former_ids}

    def __iter__(self) -> Iterator[Station]:
        return iter(self._by_id.values())

    def __len__(self) -> int:
        return len(self._by_id)

    def find(self, station_id: str) -> Station | None:
        """Look up a station by its id or a former one, giving None if it is not listed."""
        return self._by_id.get(key := station_id.lower()) or self._by_former_id.get(key)

    def get(self, station_id: str) -> Station:
        """Look up a station by its id, raising an error for the user if it is not listed."""
        if station := self.find(station_id):
            return station
        known = ", ".join(station.id for station in list(self)[:8]) or "no stations yet"
        more = " and others" if len(self) > 8 else ""
        raise StubbleError(f"no station {quoted(station_id)}; stations.csv has {known}{more}")

    def first_id(self, station_id: str | None) -> str | None:
        """Give the id that a station had before any renaming. An unlisted id is left as it is."""
        station = self.find(station_id) if station_id else None
        return station.first_id if station else station_id

    def choose(self, station_id: str | None) -> list[Station]:
        """List the one station that is named, or all if none is."""
        return list(self) if station_id is None else [self.get(station_id)]

    def parse_id(self, text: str) -> str:
        """Give a station's id as stations.csv spells it, or raise ValueError for `Sheet.parse`."""
        if station := self.find(text):
            return station.id
        raise ValueError(
            "is not in the network's stations.csv; add it there" if text else "is empty"
        )

    def text(self) -> str:
        """Format the stations as the text of stations.csv."""
        return list_text(COLUMNS, [station.row() for station in self])


def read_stations(sheet: Sheet, known: Stations | None = None) -> list[Station]:
    """Read stations from a sheet with the columns of stations.csv.

    A cell that is absent or empty keeps its value in `known`, else takes its default. With no
    `known`, the sheet is a network's own, whose optional columns may be older than their meaning.
    A cell of those that cannot be read is then warned of, and not refused.
    """
    sheet.require("id")
    stations: dict[str, Station] = {}
    for line, row in zip(sheet.lines.tolist(), _rows(sheet), strict=True):
        station_id = str(row.pop("id"))
        try:
            station, assumed = new_station(
                station_id, row, known.find(station_id) if known else None, known is not None
            )
        except ValueError as error:
            raise FileError(sheet.path, line, str(error)) from None
        for warning in assumed:
            sheet.warn(warning, line)
        if stations.setdefault(station.id.lower(), station) != station:
            raise FileError(sheet.path, line, f"station {station.id} has two rows that differ")
    for station in stations.values():
        for old in station.former_ids:
            # Its logger and files may still go by that id.
            if stations.get(old.lower(), station) is not station:
                cause = f"{old} is a station's id, and is among the {FORMER_IDS} of {station.id}"
                raise FileError(sheet.path, None, cause)
    return list(stations.values())


def _rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = [{} for _ in sheet.lines]
    for name, column in sheet.columns.items():
        if name in _RANGES:
            numbers = sheet.by_row(name, parse_numbers(sheet, name, *_RANGES[name]))
            for row, number in zip(rows, numbers, strict=True):
                if not math.isnan(number):
                    row[name] = number
        else:
            for row, text in zip(rows, sheet.by_row(name, column.texts), strict=True):
                if text or name == "id":
                    row[name] = text
    return rows


def new_station(
    station_id: str,
    given: Mapping[str, str | float | None],
    before: Station | None,
    strict: bool = True,
) -> tuple[Station, list[str]]:
    """Build a station from given values, and list the defaults that had to be assumed.

    A value that is not given is taken from `before`, if there is one. One that is missing or out of
    range raises ValueError; unless `strict`, one of an optional column is only listed.
    """
    if not _ID.fullmatch(station_id):
        raise ValueError(
            f"id {quoted(station_id)} must be 1 to 64 of A-Z, a-z, 0-9, dot, dash or underscore"
        )
    row: Row = {"id": station_id, **(before.row() if before else {}), **given}
    assumed = []

    def number(name: str, default: float | None = None) -> float:
        if (value := row.get(name)) is None:
            if default is None:
                raise ValueError(f"{name} is missing")
            assumed.append(f"no {name}, so assumed {default:g}")
            return float(default)
        low, high = _RANGES[name]
        if not low <= float(value) <= high:
            raise ValueError(f"{name} is outside {low} to {high}")
        return float(value)

    longitude = number("longitude")
    utc_offset_h = number("utc_offset_h", round(longitude / 15))
    if utc_offset_h * 4 % 1:
        raise ValueError("utc_offset_h must be in quarter hours, like -6 or 5.75")
    optional: dict[str, Any] = {}
    for name, parse in _OPTIONAL.items():
        try:
            optional[name] = parse(str(row[name])) if row.get(name) else None
        except ValueError as error:
            cause = f"{name} {quoted(str(row[name]))} {error}"
            if strict and name in given:
                raise ValueError(cause) from None
            assumed.append(f"{cause}; it is not used")
    if (optional.get("closed") or date.max) < (optional.get("opened") or date.min):
        raise ValueError(f"closed {row['closed']} is before opened {row['opened']}")
    station = Station(
        id=str(row["id"]),
        name=str(row.get("name") or row["id"]),
        latitude=number("latitude"),
        longitude=longitude,
        elevation_m=None if row.get("elevation_m") is None else number("elevation_m"),
        utc_offset_h=utc_offset_h,
        region=str(row.get("region", "")),
        district=str(row.get("district", "")),
        awc_mm=number("awc_mm", DEFAULT_AWC_MM),
        own_columns={name: str(cell) for name, cell in row.items() if name not in COLUMNS},
        former_ids=optional.pop(FORMER_IDS, None) or (),
        **optional,
    )
    return station, assumed


def parse_iso_date(text: str) -> date:
    """Parse a date of a list in the network's folder, or raise ValueError for `Sheet.parse`."""
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    raise ValueError("is not a date like 2019-05-31")


def _parse_timezone(text: str) -> str:
    # A bare abbreviation such as EST is in the database too, but has no daylight saving.
    with suppress(KeyError, ValueError, OSError):
        if "/" in text or text == "UTC":
            return ZoneInfo(text).key
    raise ValueError("is not a time zone's IANA name, like America/Winnipeg")


def _parse_ids(text: str) -> tuple[str, ...]:
    ids = tuple(one.strip() for one in text.split(";"))
    if not all(map(_ID.fullmatch, ids)):
        raise ValueError("is not a list of ids between semicolons")
    return ids


_OPTIONAL: dict[str, Callable[[str], object]] = {
    "opened": parse_iso_date,
    "closed": parse_iso_date,
    "timezone": _parse_timezone,
    FORMER_IDS: _parse_ids,
}

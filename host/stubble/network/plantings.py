"""plantings.csv, and the sowing date to use where it has no row."""

import re
import statistics
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

from stubble.core.days import date_of
from stubble.core.errors import FileError
from stubble.core.sheets.dates import parse_dates
from stubble.core.sheets.options import DateOrder
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.writer import list_text
from stubble.network.stations import Station, Stations
from stubble.science.models.crop import Crop

COLUMNS = ("station", "crop", "date")
_COMMON_YEAR = 2001


@dataclass(frozen=True)
class Planting:
    """The date on which a crop was sown at a station, with the user's extra columns."""

    station: str
    crop: str
    date: date
    own_columns: dict[str, str]

    @property
    def key(self) -> tuple[str, str, int]:
        """The station, crop and year, which identify a planting."""
        return self.station, self.crop, self.date.year


class Plantings:
    """A network's recorded sowing dates: at most one for each station, crop and year."""

    def __init__(self, plantings: list[Planting]) -> None:
        self._by_key = {planting.key: planting for planting in plantings}
        self._dates: dict[tuple[str, str], list[date]] = defaultdict(list)
        for planting in self._by_key.values():
            self._dates[planting.station, planting.crop].append(planting.date)

    def updated(self, added: list[Planting]) -> "Plantings":
        """Copy the plantings, with some added or replaced.

        A planting whose date changes keeps the user's extra columns.
        """
        plantings = dict(self._by_key)
        for one in added:
            before = plantings.get(one.key, one)
            plantings[one.key] = replace(one, own_columns=before.own_columns | one.own_columns)
        return Plantings(list(plantings.values()))

    def recorded_or_usual(self, station: Station, crop: Crop, last_year: int) -> list[date]:
        """List the dates that decide every `sowing` up to a year: those recorded, and the usual."""
        recorded = self._dates.get((station.id, crop.name), ())
        return [*(one for one in recorded if one.year <= last_year), self.sowing(station, crop, 1)]

    def is_recorded(self, station: Station, crop: Crop, year: int) -> bool:
        """Tell whether a sowing date is recorded for a station, crop and year."""
        return (station.id, crop.name, year) in self._by_key

    def sowing(self, station: Station, crop: Crop, year: int) -> date:
        """Give the date on which a crop is taken to be sown at a station in a year.

        It is the recorded date, else the station's median recorded day, else the crop's default.
        """
        if planting := self._by_key.get((station.id, crop.name, year)):
            return planting.date
        if recorded := self._dates.get((station.id, crop.name)):
            usual = statistics.median_low(_in_common_year(when) for when in recorded)
        else:
            month = crop.sowing_month if station.latitude >= 0 else (crop.sowing_month + 5) % 12 + 1
            usual = date(_COMMON_YEAR, month, crop.sowing_day)
        return usual.replace(year=year)

    def text(self) -> str:
        """Format the plantings as the text of plantings.csv."""
        return list_text(
            COLUMNS,
            [
                {"station": one.station, "crop": one.crop, "date": str(one.date), **one.own_columns}
                for one in self._by_key.values()
            ],
        )


def read_plantings(
    sheet: Sheet, stations: Stations, order: DateOrder | None = None
) -> list[Planting]:
    """Read plantings from a sheet with the columns station, crop and date."""
    sheet.require(*COLUMNS)
    ids = sheet.by_row("station", sheet.parse("station", stations.parse_id))
    crops = sheet.by_row("crop", sheet.parse("crop", parse_crop))
    days = sheet.by_row("date", parse_dates(sheet, "date", order))
    own = {
        name: sheet.by_row(name, column.texts)
        for name, column in sheet.columns.items()
        if name not in COLUMNS
    }
    plantings: dict[tuple[str, str, int], Planting] = {}
    for row, line in enumerate(sheet.lines.tolist()):
        own_cells = {name: cells[row] for name, cells in own.items() if cells[row]}
        planting = Planting(ids[row], crops[row], date_of(days[row]), own_cells)
        earlier = plantings.setdefault(planting.key, planting)
        if earlier.date != planting.date:
            cause = f"{planting.crop} at {planting.station} was already sown on {earlier.date}"
            raise FileError(sheet.path, line, f"{cause}; keep one date for each year")
    return list(plantings.values())


def _in_common_year(when: date) -> date:
    return date(_COMMON_YEAR, when.month, min(when.day, 28) if when.month == 2 else when.day)


def parse_crop(text: str) -> str:
    """Check a crop's name and put it in lower case, or raise ValueError."""
    if not re.fullmatch(r"\w[\w -]{0,63}", text):
        raise ValueError("is not a crop's name, such as wheat" if text else "is empty")
    return text.lower()

"""Field records: what was measured in, or put on, a station's field of a crop."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.errors import FileError, FileWarning, quoted
from stubble.core.sheets.dates import parse_dates
from stubble.core.sheets.header import compact
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Sheet, read_sheet
from stubble.ingest.formats.columns.units import Unit, own_unit, unit_named
from stubble.ingest.formats.roles import without_brackets
from stubble.ingest.formats.source import quoted_list
from stubble.network.plantings import parse_crop
from stubble.network.stations import Stations

# Assumed. Soil can be drier than the wilting point and wetter than field capacity.
FIELD_RANGES = {
    "soil_mm": (-200, 2000),
    "soil_pct": (-50, 250),
    "et_mm": (-5, 30),
    "irrigation_mm": (0, 500),
}
_TITLES = {
    "irrigation_mm": "(?:net|applied)?(?:irrigation|irrig|irr)(?:amount|depth|applied|water)?"
    "|waterapplied|appliedwater|watering",
    "et_mm": "(?:measured|actual)(?:et|evapotranspiration)|eta",
}
_KEYS = ("station", "date", "crop")


def read_field_file(
    path: Path, stations: Stations, options: ReadOptions
) -> tuple[pd.DataFrame, list[FileWarning]]:
    """Read a file of field records, and return them with any warnings.

    Their `station` is spelt as in stations.csv.
    """
    sheet = read_sheet(path)
    sheet.require(*_KEYS)
    ids = sheet.by_row("station", sheet.parse("station", stations.parse_id))
    records = read_field_records(sheet, options)
    records.insert(0, "station", ids)
    return records, sheet.warnings


def read_field_records(sheet: Sheet, options: ReadOptions) -> pd.DataFrame:
    """Parse a sheet of field records, such as soil water and irrigation.

    The columns are `crop`, `day`, `line`, and those of `FIELD_RANGES` that the sheet has.
    """
    sheet.require("date", "crop")
    if not (names := _columns(sheet)):
        cause = f"there is none of the columns {', '.join(FIELD_RANGES)}"
        raise FileError(sheet.path, sheet.header_line, cause)
    if unknown := [name for name in sheet.columns if name not in (*_KEYS, *names)]:
        sheet.warn(f"skipped columns {quoted_list(unknown)}")
    days = sheet.by_row("date", parse_dates(sheet, "date", options.date_order))
    records = pd.DataFrame(
        {
            "crop": sheet.by_row("crop", sheet.parse("crop", parse_crop)),
            "day": np.array(days, np.int64),
            "line": sheet.lines,
        }
    )
    for name, (variable, unit) in names.items():
        values = parse_numbers(sheet, name, *map(unit.from_metric, FIELD_RANGES[variable]))
        records[variable] = unit.to_metric(np.array(values, float))[sheet.columns[name].codes]
    return records


def field_variable(title: str) -> tuple[str, Unit | None] | None:
    """Tell which field record a title such as "Irrigation (in)" names, and in which unit."""
    stem, unit = without_brackets(title)
    for variable, pattern in _TITLES.items():
        if parts := re.fullmatch(f"(?:{pattern})(mm|cm|in|inches)?", compact(stem)):
            return variable, unit_named(unit or parts[1] or "", variable)
    return None


def _columns(sheet: Sheet) -> dict[str, tuple[str, Unit]]:
    """Give the variable and unit of each column that holds a field record."""
    found = {name: (name, own_unit(name)) for name in FIELD_RANGES if name in sheet.columns}
    for name in sheet.columns:
        title = sheet.titles.get(name, name)
        variable, unit = field_variable(title) or ("", None)
        if not variable or variable in (one for one, _ in found.values()):
            continue
        if not unit:
            cause = (
                f"the unit of {quoted(title)} is not stated or not known; put (mm) or (in) in its "
                "title or, if these rows are plantings, call the date planting_date"
            )
            raise FileError(sheet.path, sheet.header_line, cause)
        sheet.warn(f"read {title} as {variable}" + f", from {unit.name}" * unit.converts)
        found[name] = variable, unit
    return found

"""Field records: what was measured in, or put on, a station's field of a crop."""

from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.errors import FileError, FileWarning, quoted
from stubble.core.sheets.dates import parse_dates
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Sheet, read_sheet
from stubble.network.plantings import parse_crop
from stubble.network.stations import Stations

# Assumed. Soil can be drier than the wilting point and wetter than field capacity.
FIELD_RANGES = {
    "soil_mm": (-200, 2000),
    "soil_pct": (-50, 250),
    "et_mm": (-5, 30),
    "irrigation_mm": (0, 500),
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
    if not (names := [name for name in FIELD_RANGES if name in sheet.columns]):
        cause = f"there is none of the columns {', '.join(FIELD_RANGES)}"
        raise FileError(sheet.path, sheet.header_line, cause)
    if unknown := [name for name in sheet.columns if name not in (*_KEYS, *names)]:
        sheet.warn(f"skipped columns {', '.join(map(quoted, unknown))}")
    days = sheet.by_row("date", parse_dates(sheet, "date", options.date_order))
    records = pd.DataFrame(
        {
            "crop": sheet.by_row("crop", sheet.parse("crop", parse_crop)),
            "day": np.array(days, np.int64),
            "line": sheet.lines,
        }
    )
    for name in names:
        values = parse_numbers(sheet, name, *FIELD_RANGES[name])
        records[name] = np.array(values, float)[sheet.columns[name].codes]
    return records

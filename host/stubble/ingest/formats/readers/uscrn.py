"""NOAA's U.S. Climate Reference Network: daily01, hourly02 and subhourly01.

Fields stand between blanks, with no header; a copy saved as CSV under NOAA's header is read too.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.sheets.header import Header
from stubble.core.sheets.sheet import Column, Sheet
from stubble.core.text_file import is_damaged
from stubble.core.variables import SOIL_TEMP, SOIL_WATER
from stubble.ingest.formats.columns.flags import SUSPECT
from stubble.ingest.formats.columns.timestamps import read_timestamps
from stubble.ingest.formats.columns.units import FRACTION
from stubble.ingest.formats.columns.values import FileColumn, column_or_nan, weather_rows
from stubble.ingest.formats.readers._sites import sites_in_columns, with_offsets
from stubble.ingest.formats.source import Contents, Kind, Source

NAME = "USCRN"


@dataclass(frozen=True)
class _Product:
    """The layout of one USCRN product. Fields count from 1; `flags` gives each one's flag."""

    interval_s: int | None
    longitude: int
    variables: dict[int, str]
    flags: dict[int, int]


_DAILY = {6: "tmax_c", 7: "tmin_c", 8: "tmean_c", 10: "precip_mm", 11: "solar_mj_m2"}
_DAILY |= {16: "rh_max_pct", 17: "rh_min_pct", 18: "rh_pct"}
_HOURLY = {10: "air_temp_c", 11: "air_temp_max_c", 12: "air_temp_min_c", 13: "precip_mm"}
_HOURLY |= {14: "solar_w_m2", 27: "rh_pct"}
_SUBHOURLY = {9: "air_temp_c", 10: "precip_mm", 11: "solar_w_m2", 16: "rh_pct", 22: "wind_m_s"}
_SOIL = [one.name_at(cm) for one in (SOIL_WATER, SOIL_TEMP) for cm in (5, 10, 20, 50, 100)]
_DAILY |= dict(enumerate(_SOIL, 19))
_HOURLY |= dict(enumerate(_SOIL, 29))
_SUBHOURLY |= {18: SOIL_WATER.name_at(5), 19: SOIL_TEMP.name_at(5)}
# By the number of fields
_PRODUCTS = {
    28: _Product(None, 4, _DAILY, {}),
    38: _Product(3600, 7, _HOURLY, {14: 15, 27: 28}),
    23: _Product(300, 7, _SUBHOURLY, {11: 12, 16: 17, 22: 23}),
}
_ROW = re.compile(r"[\s\0]*[0-9]{3,5}[ ,]+[0-9]{8}[ ,]")


def recognises(source: Source) -> bool:
    """Tell whether a file's rows have the width of one of USCRN's products."""
    return _width(source) is not None


def read(source: Source) -> list[Contents]:
    """Read a USCRN file as days, hours or five-minute intervals."""
    width = _width(source)
    assert width
    product = _PRODUCTS[width]
    sheet = _sheet(source, width)
    columns = []
    for field, variable in product.variables.items():
        letters = None
        if flag := product.flags.get(field):
            letters = np.where(column_or_nan(sheet, str(flag)) > 0, SUSPECT, "")
        values = column_or_nan(sheet, str(field))
        unit = FRACTION if SOIL_WATER.member(variable) else None
        columns.append(FileColumn(f"field {field}", variable, values, unit, letters))
    source.warn("skipped its surface and wetness fields")
    at = product.longitude
    place = {"station": "1", "longitude": str(at), "latitude": str(at + 1)}
    stations, sites = sites_in_columns(sheet, place)
    sites = [replace(one, id=one.id.zfill(5), alias=f"crn{one.id.zfill(5)}") for one in sites]
    if not product.interval_s:
        sheet.columns["date"] = sheet.columns["2"]
        days_s = read_timestamps(sheet, "date", None).clock_s
        rows = weather_rows(source, days_s, sheet.lines, columns, stations)
        return [Contents(Kind.DAYS, rows, sites)]
    utc_s, local_s = (_times_s(sheet, date) for date in (2, 4))
    rows = weather_rows(source, utc_s, sheet.lines, columns, stations)
    sites = with_offsets(sites, stations, local_s - utc_s)
    return [Contents(Kind.INTERVALS, rows.assign(interval_s=product.interval_s), sites)]


def _times_s(sheet: Sheet, date: int) -> Ints:
    hhmm = sheet.columns[str(date + 1)]
    clock = [f"{text.zfill(4)[:-2]}:{text.zfill(4)[-2:]}" for text in hhmm.texts]
    sheet.columns["time"] = Column(clock, hhmm.codes)
    sheet.columns["time"] = sheet.joined([str(date), "time"], "{} {}")
    return read_timestamps(sheet, "time", None).clock_s


def _fields(line: str) -> list[str]:
    line = line.replace("\0", " ").strip()
    return line.split(",") if "," in line else line.split()


def _width(source: Source) -> int | None:
    has_header = any(line.lstrip('"').upper().startswith("WBANNO") for line in source.head[:2])
    for line in source.head[:4]:
        if _ROW.match(line) and (has_header or "," not in line) and len(_fields(line)) in _PRODUCTS:
            return len(_fields(line))
    return None


def _sheet(source: Source, width: int) -> Sheet:
    body: list[str] = []
    damaged, begun = [], False
    for number, line in source.numbered_lines():
        fields = _fields(line)
        row = ",".join(fields)
        valid = bool(_ROW.match(line)) and len(fields) == width and '"' not in row
        body.append(row if valid and not is_damaged(row) else "")
        begun |= bool(_ROW.match(line))
        if fields and begun and not body[-1]:
            damaged.append(number)
    source.warn_damaged(damaged)
    return source.sheet(Header(0, ",", [str(field + 1) for field in range(width)]), body)

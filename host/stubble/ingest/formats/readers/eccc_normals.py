"""Environment Canada's Climate Normals of one station, as published for 1971-2000 and 1981-2010.

Sections of different widths, each under a line of one cell; a month a column.
"""

import re

import numpy as np
import pandas as pd

from stubble.core.sheets.header import compact, split_line
from stubble.core.variables import NORMAL_RANGES
from stubble.ingest.formats.columns.values import number_or_nan
from stubble.ingest.formats.readers._canada import with_region
from stubble.ingest.formats.readers._sites import site_from_cells
from stubble.ingest.formats.source import Contents, Kind, Site, Source
from stubble_protocol.days import DAY_S

NAME = "Environment Canada normals"

_TITLE = re.compile(r"\W*Climate Normals (\d{4})-(\d{4}) Station Data", re.IGNORECASE)
# By section and label
_ROWS = {
    ("temperature", "dailymaximumc"): "tmax_c",
    ("temperature", "dailyminimumc"): "tmin_c",
    ("precipitation", "precipitationmm"): "precip_mm",
    ("dayswithprecipitation", "02mm"): "precip_days",
}
_ANGLE = re.compile(r"(\d{1,3})\D+(\d\d?)\D+([\d.]+)\W+([NSEW])")


def recognises(source: Source) -> bool:
    """Tell whether a file begins with the title of Environment Canada's Climate Normals."""
    return any(map(_TITLE.match, source.head[:1]))


def read(source: Source) -> list[Contents]:
    """Read one station's monthly normals of temperature and precipitation."""
    years = _TITLE.match(source.head[0])
    assert years
    header = source.header_with("station_name", "climate_id")
    if not header:
        raise source.fault("there is no line with STATION_NAME and CLIMATE_ID")
    site, section = Site(), ""
    fields: dict[str, list[float]] = {}
    for line, text in enumerate(source.text.lines(), 1):
        cells = [cell.strip() for cell in split_line(text, header.separator)]
        if line > header.line and not site.id and any(cells):
            site = _site(dict(zip(header.names, cells, strict=False)))
        elif any(cells[:1]) and not any(cells[1:]) and not compact(cells[0])[:1].isdigit():
            section = compact(cells[0])
        elif cells and (name := _ROWS.get((section, compact(cells[0])))):
            fields[name] = _months(source, line, name, cells[1:13])
    if not fields:
        raise source.fault("it has no normals of temperature or precipitation")
    rows = pd.DataFrame({"station": 0, "time_s": np.arange(1, 13) * DAY_S, "line": 1, **fields})
    rows = rows.assign(first_year=float(years[1]), last_year=float(years[2]))
    source.warn(f"read {', '.join(fields)} of {years[1]}-{years[2]}; skipped the other rows")
    return [Contents(Kind.NORMALS, rows, [site])]


def _months(source: Source, line: int, name: str, cells: list[str]) -> list[float]:
    low, high = NORMAL_RANGES[name]
    values = [number_or_nan(cell) for cell in cells]
    wrong = (cell and not low <= value <= high for cell, value in zip(cells, values, strict=True))
    if len(cells) < 12 or any(wrong):
        raise source.fault(f"{name} needs twelve numbers from {low} to {high}", line)
    return values


def _site(cells: dict[str, str]) -> Site:
    said = {
        "station": cells.get("climate_id", ""),
        # A star marks a station that meets the WMO's rule.
        "name": cells.get("station_name", "").lstrip("*"),
        "elevation_m": cells.get("elevation", "").removesuffix("m"),
    }
    for role in ("latitude", "longitude"):
        if angle := _ANGLE.search(cells.get(role, "")):
            degrees = int(angle[1]) + int(angle[2]) / 60 + number_or_nan(angle[3]) / 3600
            said[role] = f"{-degrees if angle[4] in 'SW' else degrees:.5f}"
    return with_region(site_from_cells(said))

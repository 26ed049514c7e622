"""NOAA's GHCN-Daily .dly files: a line for each station, month and element."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM
from stubble.ingest.formats.columns.flags import SUSPECT
from stubble.ingest.formats.columns.units import Unit, unit_named
from stubble.ingest.formats.columns.values import FileColumn, weather_rows
from stubble.ingest.formats.readers._months import SLOTS, day_slots, month_number
from stubble.ingest.formats.source import Contents, Kind, Site, Source, quoted_list

NAME = "GHCN-Daily"

_TENTHS_M_S = Unit("tenths of a m/s", 0.1)
_ELEMENTS = {
    "TMAX": ("tmax_c", unit_named("0.1 °C", "tmax_c")),
    "TMIN": ("tmin_c", unit_named("0.1 °C", "tmin_c")),
    "TAVG": ("tmean_c", unit_named("0.1 °C", "tmean_c")),
    "PRCP": ("precip_mm", unit_named("0.1 mm", "precip_mm")),
    "MDPR": (ACCUMULATED_MM, unit_named("0.1 mm", ACCUMULATED_MM)),
    "DAPR": (ACCUMULATED_DAYS, None),
    "SNOW": ("snow_cm", unit_named("mm", "snow_cm")),
    "SNWD": ("snow_depth_cm", unit_named("mm", "snow_depth_cm")),
    "AWND": ("wind_m_s", _TENTHS_M_S),
    "WSFG": ("wind_gust_m_s", _TENTHS_M_S),
}
_LINE = re.compile(r"([A-Z]{2}[\w-]{9})([0-9]{4})([0-9]{2})(\w{4})([ 0-9-]{4}[0-9].*)")
# A slot is a value of five characters, then flags of measurement, quality and source.
_WIDTH, _MEASUREMENT, _QUALITY = 8, 5, 6
_CANADA = "CA00"  # then the climate id

# Each has a station, a month, its slots and its line.
_Months = list[tuple[int, int, str, int]]


def recognises(source: Source) -> bool:
    """Tell whether a file begins with a line of GHCN-Daily data."""
    return any(map(_LINE.match, source.head[:1]))


def read(source: Source) -> list[Contents]:
    """Read a GHCN-Daily .dly file as days, with its flags."""
    sites: dict[str, int] = {}
    by_element: dict[str, _Months] = defaultdict(list)
    damaged = []
    for number, line in source.numbered_lines():
        parts = _LINE.match(line.rstrip())
        month = month_number(parts[2], parts[3]) if parts else None
        if parts and month is not None and 0 <= SLOTS * _WIDTH - len(parts[5]) <= 3:
            station = sites.setdefault(parts[1], len(sites))
            by_element[parts[4]].append((station, month, parts[5], number))
        elif line.strip():
            damaged.append(number)
    source.warn_damaged(damaged)
    if skipped := sorted(by_element.keys() - _ELEMENTS.keys()):
        source.warn(f"skipped elements {quoted_list(skipped)}")
    tables = [_days(source, name, by_element[name]) for name in _ELEMENTS if name in by_element]
    if not tables:
        raise source.fault(f"no whole line holds any of {', '.join(_ELEMENTS)}")
    rows = pd.concat(tables).groupby(["station", "time_s"], as_index=False).first()
    aliases = {one: one.removeprefix(_CANADA) for one in sites if one.startswith(_CANADA)}
    return [Contents(Kind.DAYS, rows, [Site(one, alias=aliases.get(one)) for one in sites])]


def _days(source: Source, element: str, months: _Months) -> pd.DataFrame:
    stations, numbers, texts, lines = zip(*months, strict=True)
    slots = day_slots(numbers, texts, _WIDTH)
    measurement = slots.letters(_MEASUREMENT)
    # P is "missing, presumed zero". Any quality flag is a check that the value failed.
    letters = np.select(
        [slots.letters(_QUALITY) != " ", measurement == "T", measurement == "P"],
        [SUSPECT, "T", "E"],
        "",
    )
    variable, unit = _ELEMENTS[element]
    column = FileColumn(element, variable, slots.numbers(_MEASUREMENT), unit, letters)
    at = slots.row
    return weather_rows(source, slots.time_s, np.array(lines)[at], [column], np.array(stations)[at])

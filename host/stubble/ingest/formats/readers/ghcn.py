"""NOAA's GHCN-Daily .dly files: a line for each station, month and element."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from stubble.core.plurals import counted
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
_CANADA = ("CA00", "CAN0")  # then the climate id
_TENTHS_KM_H = Unit("tenths of a km/h", 1 / 36)
# Environment Canada reports gusts in whole km/h, from 31. The slack is assumed.
_LEAST_GUST_KM_H = 28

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
    tables = []
    if "WSFG" in by_element:
        canadian = {at for one, at in sites.items() if one.startswith(_CANADA)}
        tables += _gusts(source, by_element.pop("WSFG"), canadian)
    tables += [_days(source, name, by_element[name]) for name in _ELEMENTS if name in by_element]
    if not tables:
        raise source.fault(f"no whole line holds any of {', '.join(_ELEMENTS)}")
    rows = pd.concat(tables).groupby(["station", "time_s"], as_index=False).first()
    aliases = {one: one[4:] for one in sites if one.startswith(_CANADA)}
    return [Contents(Kind.DAYS, rows, [Site(one, alias=aliases.get(one)) for one in sites])]


def _gusts(source: Source, months: _Months, canadian: set[int]) -> list[pd.DataFrame]:
    """Read gusts, telling by their values the Canadian months that are in km/h.

    As tenths of a m/s, every gust of such a month would be a whole number, and a storm's.
    """
    _, numbers, texts, _ = zip(*months, strict=True)
    slots = day_slots(numbers, texts, _WIDTH)
    values = slots.numbers(_MEASUREMENT)
    like_km_h = (values % 10 == 0) & (values >= 10 * _LEAST_GUST_KM_H)
    like, unlike = (
        np.bincount(slots.row, one, len(months)) for one in (like_km_h, (values > 0) & ~like_km_h)
    )
    groups: dict[tuple[bool, bool], _Months] = defaultdict(list)
    for month, is_km_h in zip(months, (like > 0) & (unlike == 0), strict=True):
        is_canadian = month[0] in canadian
        groups[is_canadian, is_canadian and is_km_h].append(month)
    tables = []
    for (is_canadian, is_km_h), some in groups.items():
        days = _days(source, "WSFG", some, _TENTHS_KM_H if is_km_h else _TENTHS_M_S)
        if is_canadian:
            days["wind_gust_m_s"] = days["wind_gust_m_s"].where(days["wind_gust_m_s"] != 0)
        if is_canadian and days["wind_gust_m_s"].notna().any():
            unit = "km/h, as their values suggest" if is_km_h else "m/s, as NOAA documents"
            source.warn(
                f"took the gusts of {counted(len(some), 'month')} as tenths of a {unit}; some "
                "Canadian ones are said to be in km/h, so compare a day with Environment Canada's"
            )
        tables.append(days)
    return tables


def _days(source: Source, element: str, months: _Months, unit: Unit | None = None) -> pd.DataFrame:
    stations, numbers, texts, lines = zip(*months, strict=True)
    slots = day_slots(numbers, texts, _WIDTH)
    measurement = slots.letters(_MEASUREMENT)
    # P is "missing, presumed zero". Any quality flag is a check that the value failed.
    letters = np.select(
        [slots.letters(_QUALITY) != " ", measurement == "T", measurement == "P"],
        [SUSPECT, "T", "E"],
        "",
    )
    variable, usual = _ELEMENTS[element]
    column = FileColumn(element, variable, slots.numbers(_MEASUREMENT), unit or usual, letters)
    at = slots.row
    return weather_rows(source, slots.time_s, np.array(lines)[at], [column], np.array(stations)[at])

"""Adjusted and Homogenized Canadian Climate Data: one daily variable of one station."""

import re

import numpy as np

from stubble.ingest.formats.columns.values import FileColumn, weather_rows
from stubble.ingest.formats.readers._canada import CLIMATE_ID
from stubble.ingest.formats.readers._months import SLOTS, day_slots, month_number
from stubble.ingest.formats.source import Contents, Kind, Site, Source

NAME = "AHCCD"

# What the first line calls it, and the width of a day's slot, which ends in a flag
_ELEMENTS = {
    "daily adjusted precipitation": ("precip_mm", 9),
    "daily adjusted rain": ("rain_mm", 9),
    "homogenized daily maximum": ("tmax_c", 8),
    "homogenized daily minimum": ("tmin_c", 8),
    "homogenized daily mean": ("tmean_c", 8),
}
_MONTH = re.compile(r" ?([0-9]{4}) ([ 0-9][0-9]) (.*)")


def recognises(source: Source) -> bool:
    """Tell whether a file is from AHCCD, by the station and element on its first line."""
    cells = "".join(source.head[:1]).lower().split(",")
    return len(cells) > 4 and bool(CLIMATE_ID.fullmatch(cells[0].strip())) and "join" in cells[-4]


def read(source: Source) -> list[Contents]:
    """Read an AHCCD file as one station's days of one variable."""
    station_id, name = (cell.strip() for cell in source.head[0].split(",")[:2])
    title = source.head[0].split(",")[-3].strip()
    element = next((one for text, one in _ELEMENTS.items() if text in title.lower()), None)
    if not element:
        raise source.fault("of AHCCD, Stubble reads daily temperature, rain and precipitation", 1)
    variable, width = element
    months, texts, lines, damaged = [], [], [], []
    for number, line in source.numbered_lines():
        parts = _MONTH.match(line.rstrip())
        month = month_number(parts[1], parts[2]) if parts else None
        if parts and month is not None and 0 <= SLOTS * width - len(parts[3]) <= 1:
            months.append(month)
            texts.append(parts[3])
            lines.append(number)
        elif line.strip() and (parts or months):
            damaged.append(number)
    if not months:
        raise source.fault(f"no line holds a month of {SLOTS} days, each {width} characters wide")
    source.warn_damaged(damaged)
    source.warn("these are adjusted values, not readings; they override earlier imports")
    slots = day_slots(months, texts, width)
    # A trace keeps the amount that the adjustment gave it. X, Y and a leave a value as it is.
    column = FileColumn(title, variable, slots.numbers(width - 1), None, slots.letters(width - 1))
    rows = weather_rows(source, slots.time_s, np.array(lines)[slots.row], [column])
    return [Contents(Kind.DAYS, rows, [Site(station_id, name, line=1)])]

"""Read the -data and -drvd files of NOAA's Integrated Global Radiosonde Archive, version 2."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.text_file import TextFile
from stubble.research.atmosphere import air
from stubble.research.soundings.entry import BadAscentError, Entry, Levels
from stubble.research.soundings.parsing import Lines, parse_number, rows_to_columns, split_sections
from stubble.research.utc_times import unix_seconds

SIGNATURE = re.compile(
    r"^#(\w{11}) (\d{4}) (\d\d) (\d\d) (\d\d) (\d\d)(\d\d)([ \d]{4}\d)", re.MULTILINE | re.ASCII
)
_MISSING = (-8888.0, -9999.0, -99999.0)
_NO_HOUR = 99
_DATA_HEADER_WIDTH = 71
# First and last column, from 1, and the divisor: NCEI's format descriptions.
_DATA = {
    "pressure_hpa": (10, 15, 100),
    "height_m": (17, 21, 1),
    "air_temp_c": (23, 27, 10),
    "rh_pct": (29, 33, 10),
    "depression_k": (35, 39, 10),
    "wind_dir_deg": (41, 45, 1),
    "wind_m_s": (47, 51, 10),
}
_DERIVED = {
    "pressure_hpa": (1, 7, 100),
    "height_m": (9, 15, 1),
    "air_temp_k": (25, 31, 10),
    "vapour_hpa": (73, 79, 1000),
    "u_m_s": (113, 119, 10),
    "v_m_s": (129, 135, 10),
}


def find_ascents(file: TextFile) -> Iterator[Entry]:
    """Find the ascents in an IGRA 2 file."""
    for section in split_sections(
        file.lines(damage_allowed=True), lambda line: line.startswith("#")
    ):
        station, time_s = "", None
        if header := SIGNATURE.match(section[0][1]):
            year, month, day, hour, release_hour, minute = map(int, header.groups()[1:7])
            clock = (hour, 0) if hour != _NO_HOUR else (release_hour, minute % _NO_HOUR)
            station, time_s = header[1], unix_seconds(year, month, day, *clock)
        yield Entry(section[0][0], station, time_s, partial(_levels, section))


def _levels(section: Lines) -> Levels:
    (first, title), *body = section
    if not (header := SIGNATURE.match(title)):
        raise BadAscentError("its header is not IGRA's")
    if len(body) != (promised := parse_number(header[8], first)):
        raise BadAscentError(f"its header promises {promised:g} levels, and {len(body)} follow")
    lines = [at for at, _ in body]
    if len(title) > _DATA_HEADER_WIDTH:
        columns = _columns(body, _DERIVED)
        columns["air_temp_c"] = columns["air_temp_k"] - air.FREEZING_K
        # Given to 0.001 hPa, which says nothing of the driest air.
        vapour_hpa = np.where(columns["vapour_hpa"] >= 0.01, columns["vapour_hpa"], np.nan)
        columns["dew_point_c"] = air.dew_point_of_vapour_c(vapour_hpa)
        return Levels(columns, lines)
    columns = _columns(body, _DATA)
    columns["dew_point_c"] = columns["air_temp_c"] - columns["depression_k"]
    latitude, longitude = (
        parse_number(text, first) / 10_000 for text in (title[55:62], title[63:71])
    )
    return Levels(columns, lines, {"latitude": latitude, "longitude": longitude})


def _columns(body: Lines, fields: dict[str, tuple[int, int, int]]) -> dict[str, Floats]:
    width = max(last for _, last, _ in fields.values())
    if short := next((at for at, line in body if len(line) < width), None):
        raise BadAscentError("the line is cut short", short)
    rows = [
        [
            parse_number(line[first - 1 : last], at, _MISSING) / divisor
            for first, last, divisor in fields.values()
        ]
        for at, line in body
    ]
    return rows_to_columns(fields, rows)

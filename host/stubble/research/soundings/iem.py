"""Read soundings in the Iowa Environmental Mesonet's JSON."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from stubble.core.errors import FileError
from stubble.core.text_file import TextFile
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import BadAscentError, Entry, Levels
from stubble.research.soundings.parsing import parse_number, read_start, rows_to_columns
from stubble.research.utc_times import parse_iso_time

SIGNATURE = re.compile(r'\A\s*\{.*?"profiles"\s*:', re.DOTALL)
MAX_CHARACTERS = 200_000_000
# Each profile is decoded by itself, so that a broken one spoils no other.
_START = re.compile(r'\{\s*"(?:station|valid|profile)"\s*:')
_STATION = re.compile(r'"station"\s*:\s*"([^"]{0,64})"')
_VALID = re.compile(r'"valid"\s*:\s*"([^"]{0,64})"')
_MISSING = (9999.9,)  # the pressure of a level that has only a height
_COLUMNS = {
    "pres": "pressure_hpa",
    "hght": "height_m",
    "tmpc": "air_temp_c",
    "dwpc": "dew_point_c",
    "drct": "wind_dir_deg",
    "sknt": "wind_m_s",
}


def find_ascents(file: TextFile) -> Iterator[Entry]:
    """Find the ascents in a JSON file from the Iowa Environmental Mesonet."""
    text = read_start(file, MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise FileError(file.path, None, f"JSON may have at most {MAX_CHARACTERS:,} characters")
    starts = [found.start() for found in _START.finditer(text)]
    line = 1 + text.count("\n", 0, starts[0] if starts else 0)
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        part = text[start:end]
        station, valid = _STATION.search(part), _VALID.search(part)
        moment = parse_iso_time(valid[1]) if valid else None
        time_s = int(moment.timestamp()) if moment else None
        yield Entry(line, station[1] if station else "", time_s, partial(_levels, part, line))
        line += part.count("\n")


def _levels(part: str, line: int) -> Levels:
    try:
        levels: Any = json.JSONDecoder().raw_decode(part)[0].get("profile")
    except (ValueError, RecursionError):
        raise BadAscentError("its JSON is broken or cut short") from None
    if not isinstance(levels, list) or not all(isinstance(level, dict) for level in levels):
        raise BadAscentError("its profile is not a list of levels")
    rows = [
        [
            parse_number("" if level.get(key) is None else str(level[key]), line, _MISSING)
            for key in _COLUMNS
        ]
        for level in levels
    ]
    columns = rows_to_columns(_COLUMNS.values(), rows)
    columns["wind_m_s"] *= KNOT_M_S
    return Levels(columns, [line] * len(rows))

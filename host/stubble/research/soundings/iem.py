"""The Iowa Environmental Mesonet's JSON."""

import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

from stubble.core.errors import FileError
from stubble.core.text_file import TextFile
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import DamageError, Entry, Levels, by_column, number, start_of

MARK = re.compile(r'\A\s*\{.*?"profiles"\s*:', re.DOTALL)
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


def entries(file: TextFile) -> Iterator[Entry]:
    text = start_of(file, MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise FileError(file.path, None, f"JSON may have at most {MAX_CHARACTERS:,} characters")
    starts = [found.start() for found in _START.finditer(text)]
    line = 1 + text.count("\n", 0, starts[0] if starts else 0)
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        part = text[start:end]
        station, valid = _STATION.search(part), _VALID.search(part)
        time_s = _time_s(valid[1]) if valid else None
        yield Entry(line, station[1] if station else "", time_s, partial(_levels, part, line))
        line += part.count("\n")


def _time_s(text: str) -> int | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _levels(part: str, line: int) -> Levels:
    try:
        levels: Any = json.JSONDecoder().raw_decode(part)[0].get("profile")
    except (ValueError, RecursionError):
        raise DamageError("its JSON is broken or cut short") from None
    if not isinstance(levels, list) or not all(isinstance(level, dict) for level in levels):
        raise DamageError("its profile is not a list of levels")
    rows = [
        [
            number("" if level.get(key) is None else str(level[key]), line, _MISSING)
            for key in _COLUMNS
        ]
        for level in levels
    ]
    columns = by_column(_COLUMNS.values(), rows)
    columns["wind_m_s"] *= KNOT_M_S
    return Levels(columns, [line] * len(rows))

"""The Storm Prediction Center's text, which SHARPpy also reads."""

import re
from collections.abc import Iterator
from functools import partial

from stubble.core.text_file import TextFile
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import (
    DamageError,
    Entry,
    Levels,
    Lines,
    by_column,
    number,
    sections,
)
from stubble.research.utc_times import full_year, utc_s

MARK = re.compile(r"^\s*%TITLE%", re.MULTILINE)
_TITLE = re.compile(r"\s*(\S+)\s+(\d\d)(\d\d)(\d\d)/(\d\d)(\d\d)")
_COLUMNS = ("pressure_hpa", "height_m", "air_temp_c", "dew_point_c", "wind_dir_deg", "wind_m_s")
_MISSING = (-9999.0, -999.0)


def entries(file: TextFile) -> Iterator[Entry]:
    for section in sections(file.lines(damage_allowed=True), MARK.match):
        station, time_s = "", None
        if len(section) > 1 and (title := _TITLE.match(section[1][1])):
            year, *rest = map(int, title.groups()[1:])
            station, time_s = title[1], utc_s(full_year(year), *rest)
        yield Entry(section[0][0], station, time_s, partial(_levels, section))


def _levels(section: Lines) -> Levels:
    texts = [line.strip() for _, line in section]
    if "%RAW%" not in texts or "%END%" not in texts:
        raise DamageError("it is cut short: its levels must stand between %RAW% and %END%")
    body = section[texts.index("%RAW%") + 1 : texts.index("%END%")]
    rows = []
    for at, line in body:
        cells = line.split(",")
        if len(cells) < len(_COLUMNS):
            raise DamageError(f"the line has {len(cells)} values, not {len(_COLUMNS)}", at)
        rows.append([number(cell, at, _MISSING) for cell in cells[: len(_COLUMNS)]])
    columns = by_column(_COLUMNS, rows)
    columns["wind_m_s"] *= KNOT_M_S
    return Levels(columns, [at for at, _ in body])

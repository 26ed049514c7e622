"""Read soundings in the Storm Prediction Center's text format, which SHARPpy also reads."""

import re
from collections.abc import Iterator
from functools import partial

from stubble.core.plurals import counted
from stubble.core.text_file import TextFile
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import BadAscentError, Entry, Levels
from stubble.research.soundings.parsing import Lines, parse_number, rows_to_columns, split_sections
from stubble.research.utc_times import full_year, unix_seconds

SIGNATURE = re.compile(r"^\s*%TITLE%", re.MULTILINE)
_TITLE = re.compile(r"\s*(\S+)\s+(\d\d)(\d\d)(\d\d)/(\d\d)(\d\d)")
_COLUMNS = ("pressure_hpa", "height_m", "air_temp_c", "dew_point_c", "wind_dir_deg", "wind_m_s")
_MISSING = (-9999.0, -999.0)


def find_ascents(file: TextFile) -> Iterator[Entry]:
    """Find the ascents in a text file from the Storm Prediction Center."""
    for section in split_sections(file.lines(damage_allowed=True), SIGNATURE.match):
        station, time_s = "", None
        if len(section) > 1 and (title := _TITLE.match(section[1][1])):
            year, *rest = map(int, title.groups()[1:])
            station, time_s = title[1], unix_seconds(full_year(year), *rest)
        yield Entry(section[0][0], station, time_s, partial(_levels, section))


def _levels(section: Lines) -> Levels:
    texts = [line.strip() for _, line in section]
    if "%RAW%" not in texts or "%END%" not in texts:
        raise BadAscentError("it is cut short: its levels must be between %RAW% and %END%")
    body = section[texts.index("%RAW%") + 1 : texts.index("%END%")]
    rows = []
    for at, line in body:
        cells = line.split(",")
        if len(cells) < len(_COLUMNS):
            raise BadAscentError(
                f"the line has {counted(len(cells), 'value')}, not {len(_COLUMNS)}", at
            )
        rows.append([parse_number(cell, at, _MISSING) for cell in cells[: len(_COLUMNS)]])
    columns = rows_to_columns(_COLUMNS, rows)
    columns["wind_m_s"] *= KNOT_M_S
    return Levels(columns, [at for at, _ in body])

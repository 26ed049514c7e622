"""Read the University of Wyoming's sounding listings, as a web page or as its text."""

import re
from collections.abc import Iterator
from functools import partial

from stubble.core.text_file import TextFile
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import BadAscentError, Entry, Levels
from stubble.research.soundings.parsing import Lines, parse_number, rows_to_columns, split_sections
from stubble.research.utc_times import unix_seconds

SIGNATURE = re.compile(r"^ +PRES +HGHT +TEMP +DWPT", re.MULTILINE)
_TITLE = re.compile(
    r"\s*(?:<[Hh]2>)?(?P<number>\w+) +(?P<id>[A-Z0-9]{3,4} )?.{0,100}?"
    r"Observations at (?P<hour>\d\d)Z (?P<day>\d\d) (?P<month>\w{3}) (?P<year>\d{4})"
)
_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"
_PLACE = re.compile(r"\s*Station (latitude|longitude|elevation): *(-?\d+\.?\d*)$")
_END = re.compile(r"</pre>|Station information", re.IGNORECASE)
_WIDTH = 7
_COLUMNS = {
    "PRES": "pressure_hpa",
    "HGHT": "height_m",
    "TEMP": "air_temp_c",
    "DWPT": "dew_point_c",
    "DRCT": "wind_dir_deg",
    "SKNT": "wind_m_s",
    "SPED": "wind_m_s",
}


def find_ascents(file: TextFile) -> Iterator[Entry]:
    """Find the ascents in a listing from the University of Wyoming."""
    title = None
    for section in split_sections(
        file.lines(damage_allowed=True), lambda line: SIGNATURE.match(line) or _TITLE.match(line)
    ):
        if SIGNATURE.match(section[0][1]):
            yield _entry(title, section)
            title = None
        else:
            if title:
                yield _entry(title, [])
            title = section[0]
    if title:
        yield _entry(title, [])


def _entry(title: tuple[int, str] | None, table: Lines) -> Entry:
    if title is None or not (match := _TITLE.match(title[1])):
        return Entry(table[0][0], "", None, partial(_levels, table, False))
    month = _MONTHS.find(match["month"].lower()) // 3 + 1
    time_s = unix_seconds(int(match["year"]), month, int(match["day"]), int(match["hour"]))
    station = (match["id"] or match["number"]).strip()
    return Entry(title[0], station, time_s, partial(_levels, table, "<" in title[1]))


def _levels(table: Lines, is_page: bool) -> Levels:
    end = next((at for at, (_, line) in enumerate(table) if _END.search(line)), None)
    if not table or (is_page and end is None):
        raise BadAscentError("it is cut short")
    names = table[0][1].split()
    # Under the names are their units and a rule; the next table's rule may follow.
    body = [(at, line) for at, line in table[2:end] if line.strip("- ")]
    wanted = [position for position, name in enumerate(names) if name in _COLUMNS]
    rows = [[_cell(line, at, position) for position in wanted] for at, line in body]
    columns = rows_to_columns([_COLUMNS[names[position]] for position in wanted], rows)
    if "SKNT" in names:
        columns["wind_m_s"] *= KNOT_M_S
    found = filter(None, (_PLACE.match(line) for _, line in table))
    place = {one[1].replace("elevation", "elevation_m"): float(one[2]) for one in found}
    known = {name: value for name, value in place.items() if value > -9999}
    return Levels(columns, [at for at, _ in body], known)


def _cell(line: str, at: int, position: int) -> float:
    text = line[position * _WIDTH : (position + 1) * _WIDTH].ljust(_WIDTH)
    if text.strip() and text.endswith(" "):
        raise BadAscentError("the line is not in columns of seven characters", at)
    return parse_number(text, at)

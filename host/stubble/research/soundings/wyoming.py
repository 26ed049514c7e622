"""The University of Wyoming's listings, as a web page or as its text."""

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
from stubble.research.utc_times import utc_s

MARK = re.compile(r"^ +PRES +HGHT +TEMP +DWPT", re.MULTILINE)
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


def entries(file: TextFile) -> Iterator[Entry]:
    title = None
    for section in sections(
        file.lines(damage_allowed=True), lambda line: MARK.match(line) or _TITLE.match(line)
    ):
        if MARK.match(section[0][1]):
            yield _entry(title, section)
            title = None
        else:
            if title:
                yield _entry(title, [])
            title = section[0]
    if title:
        yield _entry(title, [])


def _entry(title: tuple[int, str] | None, table: Lines) -> Entry:
    if title is None or not (said := _TITLE.match(title[1])):
        return Entry(table[0][0], "", None, partial(_levels, table, False))
    month = _MONTHS.find(said["month"].lower()) // 3 + 1
    time_s = utc_s(int(said["year"]), month, int(said["day"]), int(said["hour"]))
    station = (said["id"] or said["number"]).strip()
    return Entry(title[0], station, time_s, partial(_levels, table, "<" in title[1]))


def _levels(table: Lines, is_page: bool) -> Levels:
    end = next((at for at, (_, line) in enumerate(table) if _END.search(line)), None)
    if not table or (is_page and end is None):
        raise DamageError("it is cut short")
    names = table[0][1].split()
    # Under the names stand their units and a rule; the next table's rule may follow.
    body = [(at, line) for at, line in table[2:end] if line.strip("- ")]
    wanted = [position for position, name in enumerate(names) if name in _COLUMNS]
    rows = [[_cell(line, at, position) for position in wanted] for at, line in body]
    columns = by_column([_COLUMNS[names[position]] for position in wanted], rows)
    if "SKNT" in names:
        columns["wind_m_s"] *= KNOT_M_S
    found = filter(None, (_PLACE.match(line) for _, line in table))
    place = {one[1].replace("elevation", "elevation_m"): float(one[2]) for one in found}
    known = {name: value for name, value in place.items() if value > -9999}
    return Levels(columns, [at for at, _ in body], known)


def _cell(line: str, at: int, position: int) -> float:
    text = line[position * _WIDTH : (position + 1) * _WIDTH].ljust(_WIDTH)
    if text.strip() and text.endswith(" "):
        raise DamageError("the line is not in columns of seven characters", at)
    return number(text, at)

"""history.csv: the dated log of stations' moves and changes of sensor."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from stubble.core.days import date_of
from stubble.core.sheets.dates import parse_dates
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.writer import list_text
from stubble.core.variables import find_variable
from stubble.network.stations import Stations

COLUMNS = ("station", "date", "kind", "variable", "note")
KINDS = ("move", "sensor", "other")
LONGEST_NOTE = 500


@dataclass(frozen=True)
class Event:
    """Something that was done at a station. With no `variable`, it may bear on them all."""

    station: str
    date: date
    kind: str
    variable: str
    note: str
    own_columns: Mapping[str, str] = field(default_factory=dict)


def read_history(sheet: Sheet, stations: Stations) -> list[Event]:
    """Read events, in the file's order, from a sheet with the columns of history.csv."""
    sheet.require("station", "date", "kind")
    cells = {name: sheet.by_row(name, column.texts) for name, column in sheet.columns.items()}
    parsers = {"station": stations.parse_id, "kind": parse_kind, "variable": parse_variable}
    for name in (name for name in parsers if name in cells):
        cells[name] = sheet.by_row(name, sheet.parse(name, parsers[name]))
    events = []
    for at, day in enumerate(sheet.by_row("date", parse_dates(sheet, "date"))):
        row = {name: column[at] for name, column in cells.items()}
        station, _, kind, variable, note = (row.pop(name, "") for name in COLUMNS)
        events.append(Event(station, date_of(day), kind, variable, note, row))
    return events


def history_text(events: list[Event]) -> str:
    """Format events as the text of history.csv."""
    rows = [
        {name: str(getattr(one, name)) for name in COLUMNS} | dict(one.own_columns)
        for one in events
    ]
    return list_text(COLUMNS, [dict(row) for row in rows])


def parse_kind(text: str) -> str:
    """Check an event's kind and put it in lower case, or raise ValueError."""
    if text.lower() not in KINDS:
        raise ValueError(f"is not one of {', '.join(KINDS)}")
    return text.lower()


def parse_variable(text: str) -> str:
    """Check an event's variable, which may be empty, or raise ValueError."""
    if text and not find_variable(text.lower()):
        raise ValueError("is not a variable, such as air_temp_c or soil_vwc_20cm_pct")
    return text.lower()

"""Keep each year's flagged values, so that listing them reads only the years that have changed."""

import json
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from stubble.core.days import date_of, new_year
from stubble.core.notices import Notice
from stubble.series.checked_intervals import REACH_DAYS
from stubble.series.flagged import FLAG_COLUMNS, Scope, flagged_values
from stubble.series.kept import Entry, code_version, digest
from stubble.series.read_path import ReadPath
from stubble_protocol.days import DAY_S

_INDEX = "flags/index"
_CODE = Path(__file__).read_bytes()
_DETAIL = FLAG_COLUMNS.index("detail")
_MARGIN_S = (REACH_DAYS + 2) * DAY_S


def kept_flags(
    read_path: ReadPath, station_id: str | None, first: date | None, last: date | None
) -> pd.DataFrame:
    """Give what `flagged_values` does, for one station or for all."""
    first, last, rows = first or date.min, last or date.max, []
    days = str(first), str(last)
    for year, changed in _last_changes(read_path).items():
        if first.year <= year <= last.year:
            rows += [
                row
                for row in json.loads(_recall(read_path, year, changed))
                if station_id in (None, row[0]) and days[0] <= row[1] <= days[1]
            ]
    for row in rows:
        row[_DETAIL] = _notice(*row[_DETAIL])
    return pd.DataFrame(rows, columns=FLAG_COLUMNS)


def _last_changes(read_path: ReadPath) -> dict[int, str]:
    """Give each year of the record, with the store's cursor when its rows were last seen to change.

    The kept days do not tell: a flagged five-minute value can change and leave its day the same.
    """
    entry, version = read_path.kept.get(_INDEX), digest(code_version(), _CODE)
    cursor, held = json.loads(entry.content if entry and entry.key == version else "[null, {}]")
    changes, found = read_path.store.changes(cursor), {}
    years = {year for one in read_path.stations for year in read_path.days.index(one).years}
    for year in sorted(map(int, years)):
        first_s, end_s = new_year(year) * DAY_S - _MARGIN_S, new_year(year + 1) * DAY_S + _MARGIN_S
        touched = any(one.first_s < end_s and one.last_s >= first_s for one in changes.spans)
        found[year] = changes.cursor if touched else held.get(str(year), changes.cursor)
    if changes.cursor != cursor:
        read_path.kept.put({_INDEX: Entry(version, json.dumps([changes.cursor, found]).encode())})
    return found


def _recall(read_path: ReadPath, year: int, changed: str) -> bytes:
    name, key = f"flags/{year}", digest(code_version(), _CODE, changed, _inputs(read_path, year))
    if content := read_path.kept.find(name, key):
        return content
    scope = Scope(list(read_path.stations), date(year, 1, 1), date(year, 12, 31))
    rows = flagged_values(read_path, scope).to_numpy(object).tolist()
    content = json.dumps(rows, default=lambda notice: [notice.code, notice.facts]).encode()
    if not read_path.days.is_overtaken(new_year(year) - 1, new_year(year + 1)):
        read_path.kept.put({name: Entry(key, content)})
    return content


def _inputs(read_path: ReadPath, year: int) -> list[object]:
    """List what a year's flags depend on besides its raw rows."""
    timeline = read_path.timeline
    found: list[object] = [
        read_path.years.key(era, year) for era in timeline.eras if year in era.years
    ]
    for column, station in enumerate(read_path.stations):
        index = read_path.days.index(station)
        strays = [day for day in timeline.strays.get(column, ()) if date_of(day).year == year]
        own = index.years.get(str(year), {}).get("digest")
        found.append((station.id, index.key, index.unproven, own, strays))
    return found


def _notice(code: str, facts: dict[str, Any]) -> Notice:
    if "reasons" in facts:
        facts = facts | {"reasons": [_notice(*one) for one in facts["reasons"]]}
    return Notice(code, **facts)

"""Stubble's own CSV: days, intervals, monthly normals and field records.

Their titles carry the units, and nothing is assumed of them.
"""

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.plurals import counted
from stubble.core.sheets.days import month_named
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.sheet import Sheet
from stubble.core.variables import NORMAL_RANGES, daily_variables, find_variable, interval_variables
from stubble.ingest.formats.columns.passed_over import refuse_passing_over
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.columns.values import FileColumn, metric_values
from stubble.ingest.formats.field_records import read_field_records
from stubble.ingest.formats.rain.readings import Readings, RowTimes
from stubble.ingest.formats.rain.telling import is_like_counter
from stubble.ingest.formats.rain.titles import rain_title
from stubble.ingest.formats.readers._sites import sites_in_columns
from stubble.ingest.formats.readers._table import Table, find_table
from stubble.ingest.formats.readers._table_rows import read_records, rows_under
from stubble.ingest.formats.readers.lists import holds_field_records
from stubble.ingest.formats.source import Contents, Kind, Source, quoted_list
from stubble.ingest.formats.weather import DERIVED_COLUMNS, read_weather
from stubble_protocol.days import DAY_S

NAME = "Stubble's CSV"

_ROWS_LOOKED_AT = 200_000
_PLACE = ("station", "name", "latitude", "longitude", "elevation_m")


def recognises(source: Source) -> bool:
    """Tell whether a file is Stubble's own CSV, with no weather under other titles."""
    table = find_table(source)
    if not table or not (kind := _kind(table)):
        return False
    # The reader of other tables checks a row of units against the titles.
    return kind not in (Kind.DAYS, Kind.INTERVALS) or not rows_under(source, table.header).units


def read(source: Source) -> list[Contents]:
    """Read Stubble's own CSV of days, intervals, normals or field records."""
    table = find_table(source)
    kind = _kind(table) if table else None
    assert table and kind
    source.find_mapping(table.header.titles, table.header.names)
    if table.is_dated:
        sheet = read_records(source, table, rows_under(source, table.header))
    else:
        sheet = source.sheet(table.header)
    if "station" in sheet.columns and source.station_id:
        sheet.keep_where("station", source.station_id)
    place = {role: role for role in _PLACE} if "station" in sheet.columns else {}
    stations, sites = sites_in_columns(sheet, place)
    if kind is Kind.FIELD:
        rows = read_field_records(sheet, source.options)
        rows = rows.assign(station=stations, time_s=rows.pop("day") * DAY_S)
    elif kind is Kind.NORMALS:
        rows = _normals(source, sheet, stations)
    else:

        def checked(name: str, values: Floats) -> Floats:
            return metric_values(
                source, FileColumn(name, name, values), sheet.lines, from_person=True
            )

        rows = read_weather(sheet, stations, source.options, checked)
        daily = kind is Kind.DAYS
        unknown = {table.title(one): "" for one in table.others() if not find_variable(one)}
        refuse_passing_over(source, unknown, list(rows.columns), daily, table.header.line)
        if "precip_mm" in rows:
            _warn_of_a_counter(source, rows, daily)
    return [Contents(kind, rows, sites, strict=True)]


def _warn_of_a_counter(source: Source, rows: pd.DataFrame, daily: bool) -> None:
    rows = rows.head(_ROWS_LOOKED_AT)
    times_s, stations, lines = (rows[one].to_numpy() for one in ("time_s", "station", "line"))
    times = RowTimes(times_s, np.zeros_like(times_s), stations, lines, daily)
    if is_like_counter(Readings(times, rows["precip_mm"].to_numpy())):
        source.warn(
            "precip_mm climbs and stays up like a counter, but is stored as each row's own rain; "
            'if it is one, give --mapping FILE, with precip_mm = "running-total" under [rain]'
        )


def _kind(table: Table) -> Kind | None:
    names = set(table.header.names)
    if not table.is_dated:
        has_normals = "month" in names and "year" not in names and names & NORMAL_RANGES.keys()
        return Kind.NORMALS if has_normals else None
    if holds_field_records(table) and not any(map(find_variable, names)):
        return Kind.FIELD
    daily = "time" not in names
    own = set((daily_variables if daily else interval_variables)(names))
    is_export = bool(names.intersection(DERIVED_COLUMNS))
    if not is_export and (table.mapped or not own or _has_other_titles(table, own, daily)):
        return None
    return Kind.DAYS if daily else Kind.INTERVALS


def _has_other_titles(table: Table, own: set[str], daily: bool) -> bool:
    """Tell whether reading only Stubble's titles would lose something."""
    roles = table.roles
    stamp = "date" if daily else "time"
    if roles.get(stamp) != stamp or {"date", "time"} <= roles.keys() or "hour" in roles:
        return True
    if not daily and {"zone", "am_pm"} & roles.keys():
        return True
    if roles.get("station", "station") != "station" or (
        "rain_mm" in own and "precip_mm" not in own
    ):
        return True
    if "precip_mm" not in own and any(rain_title(table.title(name)) for name in table.others()):
        return True
    meanings = (meaning_of(table.title(name), daily) for name in table.others() if name not in own)
    return any(
        one and one.variable not in own and unit_named(one.unit, one.variable) for one in meanings
    )


def _normals(source: Source, sheet: Sheet, stations: Ints) -> pd.DataFrame:
    months = np.array(sheet.parse("month", _month), np.int64)[sheet.columns["month"].codes]
    rows = pd.DataFrame({"station": stations, "time_s": months * DAY_S, "line": sheet.lines})
    for name in (name for name in NORMAL_RANGES if name in sheet.columns):
        values = parse_numbers(sheet, name, *NORMAL_RANGES[name])
        rows[name] = np.array(values, float)[sheet.columns[name].codes]
    if unknown := [name for name in sheet.columns if name not in (*rows.columns, "month")]:
        source.warn(f"skipped columns {quoted_list(unknown)}")
    # What `stubble normals` took from neighbours must not come back as the station's own.
    borrowed = np.zeros(len(rows), bool)
    for name in set(unknown) - {"name"}:
        borrowed |= sheet.where(name, lambda text: text.lower().startswith("borrowed"))
    if borrowed.any():
        source.warn(f"skipped {counted(borrowed.sum(), 'borrowed normal')}")
    return rows[~borrowed]


def _month(text: str) -> int:
    month = int(text) if text.isascii() and text.isdigit() else month_named(text)
    if not month or month > 12:
        raise ValueError("is not a month; write 1 to 12" if text else "is empty")
    return month

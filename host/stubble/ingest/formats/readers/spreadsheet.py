"""A user's own table of weather: a row for each day or time, or for each single value."""

import itertools
import re
from dataclasses import replace
from functools import partial

import numpy as np

from stubble.core.errors import FileError
from stubble.core.plurals import counted
from stubble.core.sheets.header import Header, column_name, split_line
from stubble.core.sheets.numbers import number_parser
from stubble.core.sheets.sheet import Column, Sheet
from stubble.core.variables import variable
from stubble.ingest.formats.columns import selection
from stubble.ingest.formats.columns.flags import read_lettered_column
from stubble.ingest.formats.columns.values import FileColumn, is_missing_code, weather_rows
from stubble.ingest.formats.rain.gauge import find_gauge
from stubble.ingest.formats.rain.readings import RowTimes
from stubble.ingest.formats.readers._sites import site_above_header, sites_in_columns
from stubble.ingest.formats.readers._table import Table, find_table
from stubble.ingest.formats.readers._table_times import is_daily, table_timestamps
from stubble.ingest.formats.source import Contents, Kind, NoWeather, Source
from stubble.ingest.formats.weather import drop_estimates, rows_containing, stated_intervals_s

NAME = "table"

_PLACE = ("station", "name", "latitude", "longitude")
_SUMMARY = re.compile(r"(month(ly)? )?(totals?|sum|mean|average|avg|moyenne)\b", re.IGNORECASE)
_MOST_ELEMENTS = 200


def recognises(source: Source) -> bool:
    """Tell whether a file has a line that may be the header of a table."""
    return find_table(source) is not None


def read(source: Source) -> list[Contents]:
    """Read a user's own table of weather, telling its columns by their titles."""
    table = find_table(source)
    assert table
    if not table.is_dated:
        fault = FileError if table.may_hold_weather() else NoWeather
        raise fault(source.path, table.header.line, "there is no column date or time")
    units = _units_row(source, table.header)
    body = None
    if units:
        body = itertools.chain(
            ["\n"], itertools.islice(source.text.lines(), table.header.line + 1, None)
        )
    sheet = source.sheet(table.header, body)
    _drop_rows_that_are_no_records(source, sheet, table)
    if {"element", "value"} <= table.roles.keys():
        headings = _spread_elements(sheet, table)
    else:
        headings = [
            selection.Heading(one, table.title(one), units.get(one, "")) for one in table.others()
        ]
    source.find_mapping(table.header.titles, [*table.header.names, *sheet.columns])
    return [read_table(source, sheet, table, headings, "record" in sheet.columns)]


def read_table(
    source: Source, sheet: Sheet, table: Table, headings: list[selection.Heading], from_logger: bool
) -> Contents:
    """Turn a sheet whose roles and headings are known into days or intervals of weather."""
    place = {role: table.roles.get(role) for role in _PLACE} | {"elevation_m": "elevation_m"}
    stations, sites = sites_in_columns(sheet, place, site_above_header(source, table.header))
    stamps = table_timestamps(source, sheet, table)
    daily = is_daily(source, stamps, stations, table, headings)
    line, length = table.header.line or None, None if daily else table.roles.get("interval_s")
    lengths_s = stated_intervals_s(sheet, length) if length else None
    when = RowTimes(stamps.clock_s, stamps.zone_s, stations, sheet.lines, daily, lengths_s)
    gauge = find_gauge(source, headings, when, partial(_measured, source, sheet), line)
    picks = selection.select_columns(source, gauge.others, daily, line, gauge.picks)
    stated = source.mapping.midnight_ends_day
    ends_day = from_logger if stated is None else stated
    times_s, local = stamps.row_times_s(source, daily, ends_day)
    if daily and not ends_day and (times_s != stamps.clock_s).any():
        source.warn("stored each row under the date written, whatever its time of day")
    columns = [gauge.as_amounts(_measured(source, sheet, pick)) for pick in picks]
    rows = weather_rows(source, times_s, sheet.lines, columns, stations, from_person=True)
    drop_estimates(sheet, rows, [pick.variable for pick in picks])
    rows["simulated"] = rows_containing(sheet, "simulated", "true")
    selection.add_snow(rows, picks)
    gauge.set_totals_apart(rows)
    if lengths_s is not None:
        rows["stated_s"] = lengths_s
    if {"element", "value"} <= table.roles.keys():
        rows = rows.groupby(["station", "time_s"], as_index=False).first()
    sites = [replace(site, alias=site.name) for site in sites]
    return Contents(Kind.DAYS if daily else Kind.INTERVALS, rows, sites, local)


def _units_row(source: Source, header: Header) -> dict[str, str]:
    """Read each column's unit from the line below the header, if that has units and no date."""
    line = next(itertools.islice(source.text.lines(), header.line, None), "")
    cells = [cell.strip() for cell in split_line(line, header.separator)]
    if any(re.match(r"[+-]?[.,]?\d", cell) for cell in cells) or cells == header.titles:
        return {}
    units = dict(zip(header.names, cells, strict=False))
    return units if sum(map(bool, cells)) > 0 and not line.lstrip().startswith("#") else {}


def _drop_rows_that_are_no_records(source: Source, sheet: Sheet, table: Table) -> None:
    """Drop a month's totals, and rows with a missing code for their time."""
    others = np.zeros(len(sheet.lines), bool)
    for name in {next(iter(sheet.columns)), table.roles.get("date"), table.roles.get("time")}:
        if name and name in table.roles.values():
            others |= sheet.where(name, lambda text: _SUMMARY.match(text) or is_missing_code(text))
    if others.any():
        cause = f"skipped {counted(others.sum(), 'row')} with a summary or a code for the date"
        source.warn(cause, int(sheet.lines[others][0]))
        sheet.keep(~others)


def _spread_elements(sheet: Sheet, table: Table) -> list[selection.Heading]:
    """Add a column for each element, which is empty on the rows of the others."""
    elements, values = (sheet.columns[table.roles[role]] for role in ("element", "value"))
    if len(elements.texts) > _MOST_ELEMENTS:
        cause = f"is past the limit of {_MOST_ELEMENTS} different elements"
        raise sheet.fault(table.roles["element"], _MOST_ELEMENTS, cause)
    headings = []
    for code, title in enumerate(elements.texts):
        if (name := column_name(title)) and name not in sheet.columns:
            own = np.where(elements.codes == code, values.codes, len(values.texts))
            used, codes = np.unique(own, return_inverse=True)
            texts = [*values.texts, ""]
            sheet.columns[name] = Column([texts[one] for one in used], codes)
            headings.append(selection.Heading(name, title))
    return headings


def _measured(source: Source, sheet: Sheet, pick: selection.SelectedColumn) -> FileColumn:
    low, high = (pick.unit.from_metric(limit) for limit in variable(pick.variable).limits)
    number = number_parser(sheet, low, high, refuse_outside=False)
    missing = {"inf", "-inf", *(str(code).lower() for code in source.mapping.missing)}
    values, letters = read_lettered_column(
        sheet,
        pick.heading.name,
        pick.variable,
        lambda text: np.nan if text.lower() in missing else number(text),
    )
    return FileColumn(pick.heading.title, pick.variable, values, pick.unit, letters)

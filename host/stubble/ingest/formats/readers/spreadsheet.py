"""A user's own table of weather: a row for each day or time, or for each single value."""

from dataclasses import replace
from functools import partial

import numpy as np

from stubble.core.errors import FileError
from stubble.core.sheets.header import column_name
from stubble.core.sheets.numbers import number_parser
from stubble.core.sheets.sheet import Column, Sheet
from stubble.core.variables import variable
from stubble.ingest.formats.columns import selection
from stubble.ingest.formats.columns.flags import read_lettered_column
from stubble.ingest.formats.columns.values import FileColumn, weather_rows
from stubble.ingest.formats.rain.gauge import find_gauge
from stubble.ingest.formats.rain.readings import RowTimes
from stubble.ingest.formats.readers._sites import site_above_header, sites_in_columns
from stubble.ingest.formats.readers._table import Table, find_table
from stubble.ingest.formats.readers._table_rows import read_records, rows_under
from stubble.ingest.formats.readers._table_times import day_times_s, is_daily, table_timestamps
from stubble.ingest.formats.readers._table_units import element_unit, table_headings
from stubble.ingest.formats.source import Contents, Kind, NoWeather, Source
from stubble.ingest.formats.weather import drop_estimates, rows_containing, stated_intervals_s

NAME = "table"

_PLACE = ("station", "name", "latitude", "longitude")
_MOST_ELEMENTS = 200
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_BEARINGS_DEG = {point: 22.5 * at for at, point in enumerate(_COMPASS.split())}
_BEARINGS_DEG |= {"north": 0, "east": 90, "south": 180, "west": 270}
_BEARINGS_DEG |= dict.fromkeys(("calm", "vrb", "var", "variable"), np.nan)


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
    under = rows_under(source, table.header)
    sheet = read_records(source, table, under)
    is_long = {"element", "value"} <= table.roles.keys()
    headings = _spread_elements(sheet, table) if is_long else []
    source.find_mapping(table.header.titles, [*table.header.names, *sheet.columns])
    headings = headings if is_long else table_headings(source, sheet, table, under)
    return [read_table(source, sheet, table, headings, "record" in sheet.columns, under.units)]


def read_table(
    source: Source,
    sheet: Sheet,
    table: Table,
    headings: list[selection.Heading],
    from_logger: bool,
    units: dict[str, str] | None = None,
) -> Contents:
    """Turn a sheet whose roles and headings are known into days or intervals of weather."""
    place = {role: table.roles.get(role) for role in _PLACE} | {"elevation_m": "elevation_m"}
    stations, sites = sites_in_columns(sheet, place, site_above_header(source, table.header))
    stamps = table_timestamps(source, sheet, table, units or {})
    daily = is_daily(source, stamps, stations, table, headings)
    line, length = table.header.line or None, None if daily else table.roles.get("interval_s")
    lengths_s = stated_intervals_s(sheet, length) if length else None
    when = RowTimes(stamps.clock_s, stamps.zone_s, stations, sheet.lines, daily, lengths_s)
    gauge = find_gauge(source, headings, when, partial(_measured, source, sheet), line)
    picks = selection.select_columns(source, gauge.others, daily, line, gauge.picks)
    if daily:
        times_s, local = day_times_s(source, stamps, from_logger), False
    else:
        times_s, local = stamps.interval_ends_s(source)
    columns = [gauge.as_amounts(_measured(source, sheet, pick)) for pick in picks]
    rows = weather_rows(source, times_s, sheet.lines, columns, stations, from_person=True)
    drop_estimates(sheet, rows, [pick.variable for pick in picks])
    rows["simulated"] = rows_containing(sheet, "simulated", "true")
    selection.add_snow(rows, picks)
    gauge.set_totals_apart(rows)
    if lengths_s is not None:
        rows["stated_s"] = lengths_s
    if {"element", "value"} <= table.roles.keys():
        # An hour that a clock repeats stays as two rows, in the file's order.
        keys = [rows["station"], rows["time_s"]]
        repeat = rows.groupby([*keys, sheet.columns[table.roles["element"]].codes]).cumcount()
        rows = (
            rows.groupby([*keys, repeat], sort=False)
            .first()
            .reset_index(2, drop=True)
            .reset_index()
        )
    sites = [replace(site, alias=site.name) for site in sites]
    kind, height_m = Kind.DAYS if daily else Kind.INTERVALS, selection.wind_height_m(picks)
    return Contents(kind, rows, sites, local, clock=stamps.clock_of(source), wind_height_m=height_m)


def _spread_elements(sheet: Sheet, table: Table) -> list[selection.Heading]:
    """Add a column for each element, which is empty on the rows of the others."""
    sheet.columns[table.roles["element"]] = sheet.columns[table.roles["element"]].merged()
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
            headings.append(selection.Heading(name, title, element_unit(sheet, table, code)))
    return headings


def _measured(source: Source, sheet: Sheet, pick: selection.SelectedColumn) -> FileColumn:
    low, high = (pick.unit.from_metric(limit) for limit in variable(pick.variable).limits)
    number = number_parser(sheet, low, high, refuse_outside=False)
    missing = {"inf", "-inf", *(str(code).lower() for code in source.mapping.missing)}
    words = dict.fromkeys(missing, np.nan) | (
        _BEARINGS_DEG if pick.variable == "wind_dir_deg" else {}
    )
    values, letters = read_lettered_column(
        sheet,
        pick.heading.name,
        pick.variable,
        lambda text: words[text.lower()] if text.lower() in words else number(text),
    )
    return FileColumn(pick.heading.title, pick.variable, values, pick.unit, letters)

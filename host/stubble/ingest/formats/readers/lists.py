"""Lists of stations and of plantings, under Stubble's titles or the usual others."""

import re

from stubble.core.errors import quoted
from stubble.core.sheets.header import compact
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.sheet import Column, Sheet
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.field_records import FIELD_RANGES, field_variable
from stubble.ingest.formats.readers._table import Table, find_table
from stubble.ingest.formats.roles import without_brackets
from stubble.ingest.formats.source import Contents, Kind, Source

NAME = "list"

_SOWING = re.compile("plant|seed|sow")
_OF_SOWING = re.compile("seed|sow|plant|row|spacing|awc", re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Tell whether a file is a list of stations or of plantings."""
    return bool((table := find_table(source)) and _kind(table))


def read(source: Source) -> list[Contents]:
    """Read a list of stations or plantings as a sheet with Stubble's column names."""
    table = find_table(source)
    kind = _kind(table) if table else None
    assert table and kind
    source.limit_lines()
    source.find_mapping(table.header.titles, table.header.names)
    sheet = source.sheet(table.header)
    if kind is Kind.PLANTINGS:
        _refuse_depths(source, table)
        _rename(source, sheet, table, {"station": "station", "crop": "crop", "date": "date"})
    else:
        own_names = {"station": "id", "name": "name", "latitude": "latitude"}
        _rename(source, sheet, table, own_names | {"longitude": "longitude"})
        _elevations(source, sheet, table)
    return [Contents(kind, sheet=sheet)]


def holds_field_records(table: Table) -> bool:
    """Tell whether a table's dates are those of irrigation or of soil water, and not of sowing."""
    if FIELD_RANGES.keys() & set(table.header.names):
        return True
    if "crop" not in table.roles or _is_sowing(table) or table.may_hold_weather():
        return False
    return any(field_variable(table.title(name)) for name in table.others())


def _is_sowing(table: Table) -> bool:
    return bool(_SOWING.search(table.roles.get("date", "")))


def _refuse_depths(source: Source, table: Table) -> None:
    """Refuse to take a date for the sowing date, where it stands beside an unknown depth."""
    for title in map(table.title, table.others()):
        is_depth = unit_named(without_brackets(title)[1], "precip_mm")
        if is_depth and not _is_sowing(table) and not _OF_SOWING.search(title):
            raise source.fault(
                f"these rows may be plantings, or field records of {quoted(title)}; call the date "
                "planting_date, or that column Irrigation with its unit, or, if it is in mm, "
                "soil_mm or et_mm",
                table.header.line,
            )


def _kind(table: Table) -> Kind | None:
    roles, names = table.roles.keys(), set(table.header.names)
    if "id" in names and not {"date", "time"} & names and not table.may_hold_weather():
        return Kind.STATIONS
    if not table.is_dated:
        is_list = "id" in names or {"station", "latitude", "longitude"} <= roles
        return Kind.STATIONS if is_list else None
    if "crop" in roles and not (holds_field_records(table) or table.may_hold_weather()):
        return Kind.PLANTINGS
    return None


def _rename(source: Source, sheet: Sheet, table: Table, own_names: dict[str, str]) -> None:
    renamed = []
    for role, own in own_names.items():
        if (name := table.roles.get(role)) and own not in sheet.columns and name in sheet.columns:
            sheet.columns[own] = sheet.columns.pop(name)
            renamed.append(f"{table.title(name)} as {own}")
    if renamed:
        source.warn(f"read {', '.join(renamed)}")


def _elevations(source: Source, sheet: Sheet, table: Table) -> None:
    name = table.roles.get("elevation_m")
    if not name or "elevation_m" in sheet.columns or name not in sheet.columns:
        return
    title = table.title(name)
    stated = source.mapping.units.get(name) or compact(title).removeprefix("elevation")
    stated = stated.removeprefix("elev").removeprefix("altitude")
    unit = unit_named(stated, "elevation_m")
    if not unit and name in source.mapping.columns and name not in source.mapping.units:
        unit = unit_named("m", "elevation_m")
    if not unit:
        source.warn(f"{quoted(title)} has no unit, so is kept as a column of your own")
        return
    values = parse_numbers(sheet, name, unit.from_metric(-500), unit.from_metric(9000))
    metres = [f"{value * unit.scale:.1f}" for value in values]
    sheet.columns["elevation_m"] = Column(metres, sheet.columns.pop(name).codes)
    source.converted += [f"{title} from {unit.name} to m"] * unit.converts

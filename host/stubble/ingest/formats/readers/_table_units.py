"""Find each column's unit where it is not in the title: in a row, a column or the cells."""

import re

import numpy as np

from stubble.core.errors import quoted
from stubble.core.sheets.sheet import Column, Sheet
from stubble.ingest.formats.columns.selection import Heading
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.rain.titles import rain_title
from stubble.ingest.formats.readers._table import Table
from stubble.ingest.formats.readers._table_rows import RowsUnder
from stubble.ingest.formats.source import Source

# WeeWX's archive says by the column usUnits which of its three systems a row is in.
_WEEWX_COLUMN = "usunits"
_WEEWX_UNITS = {
    "1": {"_c": "F", "_mm": "in", "_m_s": "mph", "_hpa": "inHg"},
    "16": {"_c": "C", "_mm": "cm", "_m_s": "km/h", "_hpa": "hPa"},
    "17": {"_c": "C", "_mm": "mm", "_m_s": "m/s", "_hpa": "hPa"},
}
_WEEWX_SAME = {"_w_m2": "W/m2", "_pct": "%", "_deg": "deg"}
_WITH_UNIT = re.compile(r"([+−-]?[\d.,]*\d)\s*([^\d\s.,+-].{0,11})")


def table_headings(source: Source, sheet: Sheet, table: Table, under: RowsUnder) -> list[Heading]:
    """List a table's columns that have no role, each with any unit stated outside its title."""
    system = _weewx_system(sheet)
    headings = []
    for name in table.others():
        title, unit = table.title(name), under.units.get(name, "")
        if meaning := meaning_of(title, daily=False) or meaning_of(title, daily=True):
            variable = meaning.variable
            unit = _take_unit_from_cells(sheet, name, variable) or unit
            unit = unit or next((one for end, one in system.items() if variable.endswith(end)), "")
            both = {unit_named(one, variable) for one in (unit, meaning.unit)} - {None}
            if len(both) > 1 and name not in source.mapping.units:
                cause = f"{quoted(title)} is also said to be in {quoted(unit)}; correct one of them"
                raise source.fault(cause, table.header.line)
        elif rain_title(title) or source.mapping.columns.get(name) in ("precip_mm", "rain_mm"):
            unit = _take_unit_from_cells(sheet, name, "precip_mm") or unit
        headings.append(Heading(name, title, unit, under.statistics.get(name, "")))
    return headings


def element_unit(sheet: Sheet, table: Table, element: int) -> str:
    """Read one element's unit, by its code, in a table with a row for each single value."""
    if not (name := table.roles.get("unit")):
        return ""
    units, rows = sheet.columns[name], sheet.columns[table.roles["element"]].codes == element
    codes = [code for code in np.unique(units.codes[rows]).tolist() if units.texts[code]]
    if len(codes) > 1:
        raise sheet.fault(name, codes[1], "is not the unit that this element has in other rows")
    return units.texts[codes[0]] if codes else ""


def _weewx_system(sheet: Sheet) -> dict[str, str]:
    if _WEEWX_COLUMN not in sheet.columns or not len(sheet.lines):
        return {}
    texts = sheet.columns[_WEEWX_COLUMN].texts
    if len(texts) > 1:
        raise sheet.fault(_WEEWX_COLUMN, 1, "changes the units; import each part as its own file")
    return _WEEWX_UNITS.get(texts[0], {}) | _WEEWX_SAME


def _take_unit_from_cells(sheet: Sheet, name: str, variable: str) -> str:
    """Remove the unit from cells such as "15.0 °C", and return it. All must have the same."""
    column = sheet.columns[name]
    texts, first = list(column.texts), ""
    for code, text in enumerate(texts):
        parts = None if text[-1:].isdigit() and "/" not in text else _WITH_UNIT.fullmatch(text)
        if parts and (unit := unit_named(parts[2], variable)):
            first = first or parts[2]
            if unit != unit_named(first, variable):
                raise sheet.fault(name, code, f"is not in {quoted(first)}, as the cells above are")
            texts[code] = parts[1]
    # One cell's unit says nothing of the bare numbers around it.
    bare = (old == new and old[-1:].isdigit() for old, new in zip(column.texts, texts, strict=True))
    if not first or any(
        is_bare and text.strip("0.,") for is_bare, text in zip(bare, texts, strict=True)
    ):
        return ""
    sheet.columns[name] = Column(texts, column.codes)
    return first

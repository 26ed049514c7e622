"""What Environment Canada's formats share: flags, and what a climate id tells."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from stubble.core import variables
from stubble.core.sheets.header import Header
from stubble.core.sheets.numbers import number_parser
from stubble.core.sheets.sheet import Sheet
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.columns.values import FileColumn
from stubble.ingest.formats.roles import role_of
from stubble.ingest.formats.source import Site, Source, quoted_list

# A climate id begins with its region's number. With it, the standard time of most of that region.
_REGIONS = {
    "1": ("British Columbia", -8),
    "21": ("Yukon", -8),
    "22": ("Northwest Territories", -7),
    "3": ("Alberta", -7),
    "4": ("Saskatchewan", -6),
    "5": ("Manitoba", -6),
    "6": ("Ontario", -5),
    "7": ("Quebec", -5),
    "81": ("New Brunswick", -4),
    "82": ("Nova Scotia", -4),
    "83": ("Prince Edward Island", -4),
    "84": ("Newfoundland", -3.5),
    "85": ("Labrador", -4),
}
_CENTRAL_TIME_WEST_OF = -90  # in Ontario
_NO_WEATHER = re.compile("(flag|indicateur)$|^(utc|local)_|^(id|stn_id|province_code)$")
CLIMATE_ID = re.compile(r"[1-8][0-9][0-9A-Z]{5}", re.IGNORECASE)


def with_region(site: Site) -> Site:
    """Add the province and standard time that a site's Canadian climate id implies.

    Prairie clocks are an hour from what the longitude suggests, so the region decides.
    """
    found = _REGIONS.get(site.id[:1]) or _REGIONS.get(site.id[:2])
    if not found or not CLIMATE_ID.fullmatch(site.id):
        return site
    region, offset_h = found
    if region == "Ontario" and (site.longitude or 0) < _CENTRAL_TIME_WEST_OF:
        offset_h -= 1
    return replace(site, region=region, usual_offset_h=offset_h)


def name_unused(source: Source, header: Header, used: Collection[str | None]) -> None:
    """Warn of the columns that are not read, but for flags and those that say where and when."""
    unused = [
        title
        for name, title in zip(header.names, header.titles, strict=True)
        if name and name not in used and not role_of(title) and not _NO_WEATHER.search(name)
    ]
    if unused:
        source.warn(f"skipped columns {quoted_list(unused)}")


def flagged_column(
    sheet: Sheet, name: str, flag: str | None, title: str, variable: str, unit_text: str
) -> FileColumn:
    """Read one of Environment Canada's columns, with the flag letters from the one beside it."""
    number = number_parser(sheet, *variables.variable(variable).limits, refuse_outside=False)
    # "<31" is a gust too weak to report.
    parsed = sheet.parse(name, lambda text: np.nan if text[:1] == "<" else number(text))
    values = np.array(parsed, float)[sheet.columns[name].codes]
    if variable == "wind_dir_deg":
        values[values == 0] = np.nan  # North is 36.
    if variable == "wind_gust_m_s":
        values[values == 0] = np.nan  # GeoMet's way to write "<31"
    letters = None
    if flag in sheet.columns:
        flags = sheet.columns[flag]
        letters = np.array([text[:1].upper() for text in flags.texts], "U1")[flags.codes]
    return FileColumn(title, variable, values, unit_named(unit_text, variable), letters)

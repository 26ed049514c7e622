"""Which station each row of a table is from, and what the table says of it."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.sheets.header import Header, compact
from stubble.core.sheets.sheet import Sheet
from stubble.ingest.formats.columns.values import number_or_nan
from stubble.ingest.formats.readers._canada import CLIMATE_ID, with_region
from stubble.ingest.formats.source import Site, Source

_POSITION = {"latitude": (-90, 90), "longitude": (-180, 180), "elevation_m": (-500, 9000)}
# The lines above the header in Environment Canada's older downloads, and in copies of them.
_LABELS = {
    "station": "climateidentifier|climateid|identificationclimat|idclimatologique|stationid",
    "name": "stationname|nomdelastation|station",
    "latitude": "latitude",
    "longitude": "longitude",
    "elevation_m": "elevation|elevationm|altitude",
}


def sites_in_columns(
    sheet: Sheet, columns: Mapping[str, str | None], default: Site | None = None
) -> tuple[Ints, list[Site]]:
    """List the stations that a table names, and give each row's position in that list.

    `columns` names the sheet's column for each of station, name, latitude, longitude and
    elevation_m. A station is as its last row has it.
    """
    held = {role: name for role, name in columns.items() if name and name in sheet.columns}
    if not len(sheet.lines):
        return np.zeros(0, np.int64), []
    key = held.get("station") or held.get("name")
    if key:
        sheet.columns[key] = sheet.columns[key].merged()
    codes = sheet.columns[key].codes if key else np.zeros(len(sheet.lines), np.int64)
    # Every text of a column is some row's, so its codes count from 0 without a gap.
    count, rows = int(codes.max()) + 1, np.arange(len(codes))
    firsts, lasts = np.full(count, len(codes)), np.zeros(count, np.int64)
    np.minimum.at(firsts, codes, rows)
    np.maximum.at(lasts, codes, rows)
    sites = []
    for first, last in zip(firsts, lasts, strict=True):
        cells = {
            role: sheet.columns[name].texts[sheet.columns[name].codes[last]]
            for role, name in held.items()
        }
        site = site_from_cells(cells, None if key else default)
        if key and not site.id:
            raise sheet.fault(key, int(codes[first]), "is empty")
        sites.append(replace(site, line=int(sheet.lines[first]) if key else sheet.header_line))
    return codes, sites


def site_from_cells(cells: Mapping[str, str], default: Site | None = None) -> Site:
    """Make a site from its id, name and position as text, leaving out any invalid number."""
    site = default or Site()
    position = {}
    for role, (low, high) in _POSITION.items():
        value = number_or_nan(cells.get(role, ""))
        position[role] = value if low <= value <= high else getattr(site, role)
    return replace(
        site,
        id=cells.get("station") or cells.get("name") or site.id,
        name=cells.get("name") or site.name,
        latitude=position["latitude"],
        longitude=position["longitude"],
        elevation_m=position["elevation_m"],
    )


def site_above_header(source: Source, header: Header) -> Site:
    """Read a site from the title lines above a header, such as "Latitude","50.37"."""
    cells: dict[str, str] = {}
    for line in source.headers:
        filled = [title for title in line.titles if title]
        if line.line < header.line and line.separator == header.separator and len(filled) == 2:
            label = compact(filled[0])
            cells |= {role: filled[1] for role, one in _LABELS.items() if re.fullmatch(one, label)}
    if CLIMATE_ID.fullmatch(cells.get("station", "")):
        return with_region(site_from_cells(cells))
    cells.pop("elevation_m", None)  # Only Environment Canada's is sure to be in metres.
    return site_from_cells(cells)


def with_offsets(sites: list[Site], stations: Ints, offsets_s: Ints) -> list[Site]:
    """Set each site's UTC offset, for a file that has both local standard times and UTC."""
    by_site = dict(zip(stations.tolist(), offsets_s.tolist(), strict=True))
    hours = {at: round(one / 900) / 4 for at, one in by_site.items() if abs(one) <= 12 * 3600}
    return [replace(site, utc_offset_h=hours.get(at)) for at, site in enumerate(sites)]

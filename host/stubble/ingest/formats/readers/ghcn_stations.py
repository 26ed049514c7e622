"""NOAA's ghcnd-stations.txt: where each station of GHCN-Daily is. Its columns are fixed."""

import re

from stubble.ingest.formats.readers._sites import site_from_cells
from stubble.ingest.formats.source import Contents, Kind, Source

NAME = "GHCN-Daily station list"

_LINE = re.compile(
    r"(?P<station>[A-Z]{2}[\w-]{9}) (?P<latitude>[ \d-]{3}\.\d{4}) (?P<longitude>[ \d-]{4}\.\d{4})"
    r" (?P<elevation_m>[ \d-]{4}\.\d) .. (?P<name>.{1,30})"
)


def recognises(source: Source) -> bool:
    """Tell whether a file begins with a line of GHCN-Daily's station list."""
    return any(map(_LINE.match, source.head[:1]))


def read(source: Source) -> list[Contents]:
    """Read the stations' ids, names and positions from GHCN-Daily's list."""
    sites, damaged = [], []
    for number, line in source.numbered_lines():
        if cells := _LINE.match(line):
            sites.append(
                site_from_cells({role: cell.strip() for role, cell in cells.groupdict().items()})
            )
        elif line.strip():
            damaged.append(number)
    source.warn_damaged(damaged)
    return [Contents(Kind.INVENTORY, sites=sites)]

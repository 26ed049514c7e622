"""Environment Canada's Station Inventory: where each of its stations is."""

from stubble.core.sheets.header import Header, compact
from stubble.ingest.formats.readers._canada import with_region
from stubble.ingest.formats.readers._sites import sites_in_columns
from stubble.ingest.formats.source import Contents, Kind, Source

NAME = "Environment Canada station inventory"

_TITLES = {
    "station": ("climateid", "idclimatologique"),
    "name": ("name", "nom"),
    "latitude": ("latitudedecimaldegrees", "latitudedegresdecimaux"),
    "longitude": ("longitudedecimaldegrees", "longitudedegresdecimaux"),
    "elevation_m": ("elevationm", "altitudem"),
}


def recognises(source: Source) -> bool:
    """Tell whether a file has the header of Environment Canada's Station Inventory."""
    return _header(source) is not None


def read(source: Source) -> list[Contents]:
    """Read the stations' ids, names and positions from Environment Canada's inventory."""
    header = _header(source)
    assert header
    _, sites = sites_in_columns(source.sheet(header), _columns(header))
    return [Contents(Kind.INVENTORY, sites=[with_region(site) for site in sites])]


def _header(source: Source) -> Header | None:
    needed = {"station", "latitude", "longitude"}
    return next((one for one in source.headers if needed <= _columns(one).keys()), None)


def _columns(header: Header) -> dict[str, str]:
    names = {compact(name): name for name in header.names}
    return {role: names[one] for role, titles in _TITLES.items() for one in titles if one in names}

"""inventory.csv: where an archive's stations are, kept to place those that are imported later."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from stubble.core.sheets.sheet import read_sheet
from stubble.core.sheets.writer import Row, list_text
from stubble.ingest.formats.columns.values import number_or_nan
from stubble.ingest.formats.source import Site

INVENTORY_FILE = "inventory.csv"
_TEXTS = ("id", "name", "region")
_NUMBERS = ("latitude", "longitude", "elevation_m", "usual_offset_h")


class Inventory:
    """The network's inventory.csv of archives' stations, read only when one is looked for."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / INVENTORY_FILE
        self.is_changed = False

    @cached_property
    def _sites(self) -> dict[str, Site]:
        if not self.path.exists():
            return {}
        sheet = read_sheet(self.path)
        sheet.require(*_TEXTS, *_NUMBERS)
        cells = [sheet.by_row(name, sheet.columns[name].texts) for name in _TEXTS]
        numbers = [sheet.by_row(name, sheet.parse(name, _number)) for name in _NUMBERS]
        sites = (
            Site(key, name or None, latitude, longitude, height, region or None, None, offset_h)
            for key, name, region, latitude, longitude, height, offset_h in zip(
                *cells, *numbers, strict=True
            )
        )
        return {site.id.lower(): site for site in sites}

    def find(self, *ids: str | None) -> Site | None:
        """Look up a site in the inventory, trying each of these ids in turn."""
        return next(
            (self._sites[one.lower()] for one in ids if one and one.lower() in self._sites), None
        )

    def add(self, sites: Iterable[Site]) -> None:
        """Add or update in the inventory those sites that have a position."""
        before = self.text()
        self._sites.update({site.id.lower(): site for site in sites if site.has_position})
        self.is_changed |= self.text() != before

    def text(self) -> str:
        """Write the inventory as CSV."""
        names = (*_TEXTS, *_NUMBERS)
        rows: list[Row] = [
            {name: getattr(site, name) for name in names} for site in self._sites.values()
        ]
        return list_text(names, rows)


def _number(text: str) -> float | None:
    value = number_or_nan(text)
    return value if value == value else None

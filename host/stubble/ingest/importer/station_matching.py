"""Match a file's stations to the network's, and add a new one if its position is known."""

import math
import re
from dataclasses import replace

from stubble.core.errors import quoted
from stubble.core.sheets.header import unaccented
from stubble.core.sheets.sheet import Sheet
from stubble.ingest.formats.mapping import SKIP
from stubble.ingest.formats.source import Contents, Site, Source, quoted_list
from stubble.ingest.importer.inventory import Inventory
from stubble.network.stations import Station, Stations, new_station, read_stations

# A column that stations.csv may have: what files call the station, between semicolons
OTHER_IDS = "other_ids"
# Assumed. Positions in archives are good to about a kilometre.
_SAME_SPOT_KM, _ELSEWHERE_KM = 2, 25
_KM_PER_DEGREE = 111.2


class StationMatcher:
    """The network's stations during an import, which grow as files name new ones.

    `chosen` is the id given with --station.
    """

    def __init__(self, stations: Stations, inventory: Inventory, chosen: str | None) -> None:
        self.stations = stations
        self._inventory = inventory
        self._chosen = chosen

    def add_from_list(self, sheet: Sheet) -> None:
        """Add or update the stations of a list. A row with no position takes the inventory's."""
        sheet.require("id")
        ids = sheet.by_row("id", sheet.columns["id"].texts)
        placed = (
            sheet.where("latitude", bool) if "latitude" in sheet.columns else [False] * len(ids)
        )
        known = list(self.stations)
        for station_id, has_position, line in zip(ids, placed, sheet.lines, strict=True):
            wanted = not has_position and not self.stations.find(station_id)
            if wanted and (site := self._inventory.find(station_id)):
                station, assumed = _station_at(site, station_id)
                known.append(station)
                sheet.warn("; ".join(["took its position from the inventory", *assumed]), line)
        self.stations = Stations([*self.stations, *read_stations(sheet, Stations(known))])

    def add_from_inventory(self, source: Source, sites: list[Site]) -> None:
        """Add those of an inventory's sites that have a position and are not yet stations."""
        for site in sites:
            if site.has_position and not self._known(source, site):
                self._add(source, site, None)

    def match(self, source: Source, contents: Contents) -> list[Station | None]:
        """Find or add the network's station for each site of a table. None leaves a site out."""
        sites = contents.sites
        if self._chosen is None:
            return [self._own_station(source, site) for site in sites]
        is_chosen = [self._is_chosen(source, site) for site in sites]
        # In Stubble's own CSV, the id of another of the network's stations means just that one.
        if len(sites) == 1 and not (contents.strict and self._known(source, sites[0])):
            is_chosen = [True]
        if sites and not any(is_chosen):
            raise source.fault(f"it has no rows for station {self._chosen}")
        pairs = zip(sites, is_chosen, strict=True)
        return [self._chosen_station(source, site) if is_it else None for site, is_it in pairs]

    def _is_chosen(self, source: Source, site: Site) -> bool:
        known = self._known(source, site)
        ids = (site.id, site.alias or "", _as_id(site.id), known.id if known else "")
        return (self._chosen or "").lower() in {one.lower() for one in ids}

    def _chosen_station(self, source: Source, site: Site) -> Station:
        assert self._chosen is not None
        if not (station := self.stations.find(self._chosen)):
            whole = self._completed(site)
            if whole.has_position:
                return self._add(source, whole, self._chosen)
            if listed_site := self._inventory.find(self._chosen):
                return self._add(source, listed_site, None)
            station = self.stations.get(self._chosen)
        if site.id and site.id.lower() != station.id.lower():
            source.warn(f"put station {quoted(site.id)} under {station.id}")
        _check_position(source, site, station)
        return station

    def _own_station(self, source: Source, site: Site) -> Station | None:
        if not site.id:
            cause = "there is no column station; add one, or name the station with --station ID"
            raise source.fault(cause, site.line)
        renamed = source.mapping.stations.get(site.id.lower())
        if renamed == SKIP:
            source.warn(f"skipped station {quoted(site.id)}, as the mapping says")
            return None
        if station := self._known(source, site):
            _check_position(source, site, station)
            return station
        if (whole := self._completed(site)).has_position:
            return self._add(source, whole, renamed)
        raise source.fault(
            f"station {quoted(renamed or site.id)} is not in the network's stations.csv, and the "
            "file gives no position; add it there, import an inventory that has it, or give "
            "--station ID",
            site.line,
        )

    def _known(self, source: Source, site: Site) -> Station | None:
        """Find a station by id, then by other_ids, then by a name that only one has."""
        if renamed := source.mapping.stations.get(site.id.lower()):
            return self.stations.find(renamed)
        if station := self.stations.find(site.id):
            return station
        called = {one.lower() for one in (site.id, site.alias) if one}
        for station in self.stations:
            others = station.own_columns.get(OTHER_IDS, "").lower().split(";")
            if called & {station.id.lower(), *(one.strip() for one in others)}:
                return station
        # Names repeat, so one that comes with an id of its own must not contradict a position.
        named = [one for one in self.stations if one.name.lower() in called]
        if len(named) != 1 or _distance_km(site, named[0]) > _SAME_SPOT_KM:
            return None
        source.warn(f"took station {quoted(site.id)} for {named[0].id}, by its name")
        return named[0]

    def _completed(self, site: Site) -> Site:
        if site.has_position and site.elevation_m is not None:
            return site
        if not (known := self._inventory.find(site.id, site.alias)):
            return site
        parts = {name: value for name, value in vars(site).items() if value is not None}
        return replace(known, **parts)

    def _add(self, source: Source, site: Site, station_id: str | None) -> Station:
        station_id = _as_id(site.id) if station_id is None else station_id
        try:
            if self.stations.find(station_id):
                raise ValueError(f"its id would be {station_id}, which another station has")
            station, assumed = _station_at(site, station_id)
        except ValueError as error:
            raise source.fault(f"cannot add its station: {error}", site.line) from None
        where = f"{station.latitude:g}, {station.longitude:g}"
        parts = [f"added station {station.id} ({station.name}) at {where}", *assumed]
        if near := [one.id for one in self.stations if _distance_km(site, one) < _SAME_SPOT_KM]:
            parts.append(f"if it is {quoted_list(near)}, use --station, or the column {OTHER_IDS}")
        source.warn("; ".join(parts))
        self.stations = Stations([*self.stations, station])
        return station


def _station_at(site: Site, station_id: str) -> tuple[Station, list[str]]:
    """Make a station from a site, and list what was assumed."""
    given = {
        "name": site.name or site.id,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "elevation_m": site.elevation_m,
        "region": site.region,
        "utc_offset_h": site.usual_offset_h if site.utc_offset_h is None else site.utc_offset_h,
        OTHER_IDS: site.id if site.id.lower() != station_id.lower() else None,
    }
    station, assumed = new_station(
        station_id, {name: value for name, value in given.items() if value not in (None, "")}, None
    )
    if site.utc_offset_h is None and site.usual_offset_h is not None:
        assumed.insert(0, f"no utc_offset_h, so assumed {site.usual_offset_h:g}, its region's")
    return station, assumed


def _as_id(text: str) -> str:
    if re.fullmatch(r"[\w.-]+", text, re.ASCII):
        return text
    return "-".join(re.findall("[a-z0-9]+", unaccented(text)))[:64]


def _distance_km(site: Site, station: Station) -> float:
    """Approximate a short distance, or return 0 if the site has no position."""
    if site.latitude is None or site.longitude is None:
        return 0
    east = (site.longitude - station.longitude + 180) % 360 - 180
    north = site.latitude - station.latitude
    return _KM_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(site.latitude)))


def is_elsewhere(site: Site, station: Station) -> bool:
    """Tell whether a file's site is too far from a station to be the same place."""
    return _distance_km(site, station) > _ELSEWHERE_KM


def _check_position(source: Source, site: Site, station: Station) -> None:
    if is_elsewhere(site, station):
        source.warn(f"its position is over {_ELSEWHERE_KM} km from that of {station.id}")
    if site.utc_offset_h not in (None, station.utc_offset_h):
        source.warn(f"its standard time is UTC{site.utc_offset_h:+g}, unlike {station.id}'s")

"""The front page: every station on a map, and in a list."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import Response

from stubble.network.folder import Network
from stubble.products.alerts import FILE, Alert, open_alerts
from stubble.products.modelling.season import SeasonReport
from stubble.products.station_status import Contact
from stubble.render.maps.analysed import TooWideError, analyse
from stubble.render.maps.boundaries import MapSettings
from stubble.render.maps.fields import FIELDS
from stubble.render.wording import sentences
from stubble.web.context import MaybeDay, RequestContext, request_context
from stubble.web.network_map import NetworkMap
from stubble.web.rendering import known

router = APIRouter()
# Some station reports every few seconds, and each has a page that is up to the moment.
_GRACE_S = 30
_SOIL = FIELDS["soil"]
_NO_COLOUR = "#ffffff"
_DRIEST_SHOWN = 5


@dataclass(frozen=True)
class Entry:
    """One station on the front page, with its rows of the bulletin and of `crop-water`."""

    contact: Contact
    row: Any = None
    water: Any = None

    @property
    def soil_pct(self) -> float | None:
        """The station's soil water in per cent of capacity, if it is known."""
        return self.row.soil_pct if self.row and known(self.row.soil_pct) else None

    @property
    def colour(self) -> str:
        """The colour of the station's marker, by its soil water."""
        return _NO_COLOUR if self.soil_pct is None else _SOIL.colour_of(self.soil_pct)

    @property
    def is_dark(self) -> bool:
        """Whether the marker is dark enough to need light text."""
        red, green, blue = bytes.fromhex(self.colour[1:])
        return 0.3 * red + 0.59 * green + 0.11 * blue < 135


@router.get("/")
def network_page(request: Request, crop: str = "", date: MaybeDay = None) -> Response:
    """Show the front page: the map, the open alerts and the list of stations."""
    with request_context(request) as context:
        if not len(context.network.stations):
            return context.page(
                "empty.html", "Getting started", stations=0, unreadable=_unreadable(context)
            )
        context.validity.grace_s = _GRACE_S
        week, heard = context.week(crop, date), context.status().contacts
        bulletin = (
            context.report("bulletin", crop=week.crop, when=week.ending) if week.ending else None
        )
        entries = _entries(context, heard, bulletin)
        modelled = [one for one in entries if one.soil_pct is not None]
        # A closed station's figure is all estimate, so it is not ranked.
        ranked = [one for one in modelled if one.row.reported] or modelled
        by_id = {one.contact.station.id.lower(): one for one in entries}
        alerts = [
            (one, by_id[one.station.lower()])
            for one in reversed(open_alerts(context.network.store))
            if one.station.lower() in by_id and not week.is_past
        ]
        return context.page(
            "network.html",
            "Network",
            week=week,
            entries=entries,
            alerts=alerts,
            unreadable=_unreadable(context),
            map=_map(context.network, entries, bulletin),
            soil=_SOIL,
            levels=Counter(one.water.level for one in modelled if one.water),
            driest=sorted(ranked, key=lambda one: one.row.soil_pct)[:_DRIEST_SHOWN],
            middle=bulletin and bulletin.rows[["soil_pct", "precip_mm"]].median(),
            footnotes=sentences(bulletin.notices, simulated=False) if bulletin else [],
            simulated=any(one.simulated for one in heard.values())
            or (bulletin and bulletin.rows["simulated"].any()),
        )


def _unreadable(context: RequestContext) -> list[Alert]:
    """List the watched files that cannot be read, for an operator: the causes quote them."""
    account = context.visitor.account
    if not (account and account.may_review):
        return []
    return [one for one in open_alerts(context.network.store) if one.kind == FILE]


def _entries(
    context: RequestContext, heard: dict[str, Contact], bulletin: SeasonReport | None
) -> list[Entry]:
    rows = {str(row.station): row for row in bulletin.rows.itertuples()} if bulletin else {}
    answers = context.report("crop-water", bulletin=bulletin).rows.itertuples() if bulletin else ()
    listed = [
        Entry(heard[one.station], rows[one.station], one) for one in answers if one.station in heard
    ]
    return listed + [Entry(contact) for one, contact in heard.items() if one not in rows]


def _map(network: Network, entries: list[Entry], bulletin: SeasonReport | None) -> NetworkMap:
    settings, analysed = MapSettings.of(network.settings, network.folder), None
    if bulletin:
        with suppress(TooWideError):  # The stations are still drawn.
            analysed = analyse(bulletin, "soil", settings)
    return NetworkMap([one.contact.station for one in entries], settings.boundaries, analysed)

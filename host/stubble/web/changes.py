"""Every change that the web can make, each behind its check of who is asking."""

import time
from datetime import date, timedelta

from stubble.core.errors import StubbleError, quoted
from stubble.ingest.manual_entry import store_observed_day
from stubble.ingest.review import decide, parse_when
from stubble.loggers.state_updates import send_down
from stubble.network.editing import changing_lists, editing
from stubble.network.plantings import Planting
from stubble.network.stations import Station
from stubble.web.context import RequestContext
from stubble.web.errors import Refusal
from stubble.web.rendering import local_time

_PLANTED_AHEAD = timedelta(days=366)


def today_at(station: Station) -> date:
    return local_time(time.time() + station.utc_offset_h * 3600).date()


def own_station(visit: RequestContext, station_id: str) -> Station:
    account = visit.visitor.account
    if not (account and account.may_enter(station_id)):
        raise Refusal(403, f"You may not enter anything for station {quoted(station_id)}.")
    return visit.station(station_id)


def sown_crops(visit: RequestContext) -> list[str]:
    return [
        name
        for name in visit.network.data_files.crop_names()
        if visit.network.data_files.crop(name).ripe
    ]


def enter_day(visit: RequestContext, station_id: str, when: date, values: dict[str, float]) -> bool:
    """Whether it said anything new."""
    station = own_station(visit, station_id)
    return store_observed_day(visit.network, station, when, values, visit.visitor.who)


def enter_planting(visit: RequestContext, station_id: str, crop: str, when: date) -> None:
    station, network, crop = own_station(visit, station_id), visit.network, crop.lower()
    if crop not in (crops := sown_crops(visit)):
        raise StubbleError(f"{quoted(crop)} is not one of the crops: {', '.join(crops)}")
    if when > today_at(station) + _PLANTED_AHEAD:
        raise StubbleError(f"{when} is more than a year from now")
    with editing(network):
        plantings = network.plantings.updated([Planting(station.id, crop, when, {})])
        with changing_lists(network, network.stations, plantings):
            pass
    send_down(network, {(station.id, crop)})


def decide_on(
    visit: RequestContext,
    station_id: str,
    variable: str,
    when: str,
    action: str,
    why: str,
    value: float | None,
) -> str:
    """Gives a line that says what was done."""
    require_operator(visit)
    station, who = visit.station(station_id), visit.visitor.who
    return decide(
        visit.network, station.id, variable, parse_when(when), action, who=who, why=why, value=value
    )


def require_operator(visit: RequestContext) -> None:
    if not (visit.visitor.account and visit.visitor.account.may_review):
        raise Refusal(403, "Only an operator may decide on a value.")

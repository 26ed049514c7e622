"""Every change that the web can make, each behind its check of who is asking."""

import time
from datetime import date, timedelta
from typing import Any

from stubble.core.days import day_number
from stubble.core.errors import StubbleError, quoted
from stubble.ingest.manual_entry import store_observed_day
from stubble.ingest.review import parse_when, record_override
from stubble.loggers.state_updates import queue_field_states
from stubble.network.editing import changing_lists, editing
from stubble.network.plantings import Planting
from stubble.network.stations import Station
from stubble.series.read_path import ReadPath
from stubble.web.context import RequestContext
from stubble.web.errors import Refusal
from stubble.web.rendering import station_time

_PLANTED_AHEAD = timedelta(days=366)
# A later day has no mistyped year, so its receipt need not wait for the record to be read.
_RECENT = timedelta(days=90)


def today_at(station: Station) -> date:
    """Give today's date on a station's standard clock."""
    return station_time(time.time(), station).date()


def own_station(context: RequestContext, station_id: str) -> Station:
    """Find a station for which the visitor may enter data, or refuse."""
    account, station = context.visitor.account, context.network.stations.find(station_id)
    if not (account and account.may_enter(station.id if station else station_id)):
        raise Refusal(403, f"You may not enter anything for station {quoted(station_id)}.")
    return context.station(station_id)


def sown_crops(context: RequestContext) -> list[str]:
    """List the crops that can have a planting date, which leaves out fallow."""
    data_files = context.network.data_files
    return [name for name in data_files.crop_names() if data_files.crop(name).ripe]


def enter_day(
    context: RequestContext, station_id: str, when: date, values: dict[str, float]
) -> bool:
    """Store an observer's readings of a day, and tell whether any was new."""
    station = own_station(context, station_id)
    return store_observed_day(context.network, station, when, values, context.visitor.who)


def stray_warning(context: RequestContext, station_id: str, when: date) -> str:
    """Give a sentence to follow the receipt for a typed day if that day is stray, or else none."""
    station = context.station(station_id)
    if today_at(station) - when < _RECENT:
        return ""
    read_path = ReadPath.of(context.network)
    strays = read_path.timeline.strays.get(list(read_path.stations).index(station), ())
    warning = " It is not used, being far from the rest of the record: check the date."
    return warning if day_number(when) in strays else ""


def enter_planting(context: RequestContext, station_id: str, crop: str, when: date) -> None:
    """Record a planting date, and send the new state down to the station's logger."""
    station, network, crop = own_station(context, station_id), context.network, crop.lower()
    if crop not in (crops := sown_crops(context)):
        raise StubbleError(f"{quoted(crop)} is not one of the crops: {', '.join(crops)}")
    if when > today_at(station) + _PLANTED_AHEAD:
        raise StubbleError(f"{when} is more than a year from now")
    with editing(network):
        plantings = network.plantings.updated([Planting(station.id, crop, when, {})])
        with changing_lists(network, network.stations, plantings):
            pass
    queue_field_states(network, {(station.id, crop)})


def decide_on(
    context: RequestContext,
    station_id: str,
    variable: str,
    when: str,
    action: str,
    why: str,
    until: str = "",
    **correction: Any,
) -> str:
    """Override a value or a span of them as an operator, and say what was done."""
    require_operator(context)
    subject = context.station(station_id).id, variable, parse_when(when)
    who, end = context.visitor.who, parse_when(until or when)
    return record_override(
        context.network, *subject, action, who=who, why=why, until=end, **correction
    )


def require_operator(context: RequestContext) -> None:
    """Refuse unless the visitor is an operator."""
    if not (context.visitor.account and context.visitor.account.may_review):
        raise Refusal(403, "Only an operator may decide on a value.")

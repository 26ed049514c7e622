"""A station's page: a list of panels."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse, Response

from stubble.web.context import MaybeDay, request_context
from stubble.web.errors import Refusal
from stubble.web.panels import Panel, Subject, crop, history, notices, probes, weather

router = APIRouter()
PANELS: tuple[Callable[[Subject], Panel | None], ...] = (
    notices.alerts,
    crop.answer,
    weather.intervals,
    crop.soil_season,
    probes.probes,
    weather.days,
    notices.forecast,
    crop.stage_and_outlook,
    crop.rank,
    crop.pests,
    crop.own_budget,
    weather.health,
    history.events,
)


@router.get("/stations")
async def station_list() -> Response:
    """Redirect to the list of stations on the front page."""
    return RedirectResponse("/#stations")


@router.get("/stations/{station_id}")
def station_page(
    request: Request,
    station_id: str,
    crop: str = "",
    date: MaybeDay = None,
    days: Annotated[int, Query(ge=1, le=7)] = 3,
) -> Response:
    """Show a station's page, with each panel that has something to say."""
    with request_context(request) as context:
        station = context.station(station_id)
        context.follow(station)
        week, contact = context.week(crop, date), context.status(station).contacts[station.id]
        # A closed station's page opens on its last day.
        if not date and week.ending and station.closed and station.closed < week.ending:
            with suppress(Refusal):
                week = context.week(crop, station.closed)
        is_open = not week.ending or station.is_open_on(week.ending)
        shown = week if is_open else replace(week, ending=None)
        subject = Subject(context, station, contact, shown, days)
        panels = [panel for make in PANELS if (panel := make(subject))]
        return context.page(
            "station.html",
            station.name,
            station=station,
            contact=contact,
            week=week,
            span_days=days,
            panels=panels,
            simulated=any(panel.simulated for panel in panels),
        )

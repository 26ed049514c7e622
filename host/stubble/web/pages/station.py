"""A station's page: a list of panels."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse, Response

from stubble.web.context import MaybeDay, request_context
from stubble.web.panels import Panel, Subject, crop, notices, weather

router = APIRouter()
PANELS: tuple[Callable[[Subject], Panel | None], ...] = (
    notices.alerts,
    crop.answer,
    weather.intervals,
    crop.soil_season,
    weather.days,
    notices.forecast,
    crop.stage_and_outlook,
    crop.rank,
    crop.pests,
    crop.own_budget,
    weather.health,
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
        subject = Subject(context, station, contact, week, days)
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

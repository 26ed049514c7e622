"""The observer's form."""

from datetime import date, timedelta

from fastapi import APIRouter, Request
from fastapi.responses import RedirectResponse, Response

from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError
from stubble.core.variables import daily_variables
from stubble.network.stations import Station
from stubble.products.options import parse_date
from stubble.series.daily import daily_series
from stubble.series.reader import RawReader
from stubble.web import changes
from stubble.web.context import MaybeDay, RequestContext, request_context
from stubble.web.errors import Refusal
from stubble.web.pages.forms import Typed, mistakes, typed_number
from stubble.web.rendering import day, link
from stubble_protocol.days import DAY_S

router = APIRouter()
_AMOUNTS = {name: one for name, one in daily_variables().items() if one.entered_by_hand}
_DAYS_SHOWN = 10


@router.get("/observe")
def observer_page(
    request: Request, station: str = "", saved: MaybeDay = None, crop: str = ""
) -> Response:
    """Show the form on which an observer enters a station's readings."""
    with request_context(request) as context:
        if not context.visitor.csrf:
            raise Refusal(401, "Entering readings needs a login.")
        if not len(context.network.stations):
            return context.empty_page()
        if not (own := _own_stations(context)):
            raise Refusal(403, "You have no station to enter readings for.")
        chosen = changes.own_station(context, station) if station else own[0]
        context.follow(chosen)
        if saved and crop:
            done = f"Saved: {context.crop(crop)} was planted on {day(saved)}."
            return _form(context, chosen, {}, done=done)
        done = ""
        if saved:
            ending = changes.stray_warning(context, chosen.id, saved) or " Thank you."
            done = f"Saved the readings of {day(saved)}.{ending}"
        return _form(context, chosen, {}, done=done, saved=saved)


@router.post("/observe/day")
def enter_day(request: Request, typed: Typed) -> Response:
    """Save a day's readings from the form, or show it again with the mistake."""
    with request_context(request) as context:
        station = changes.own_station(context, typed.get("station", ""))
        with mistakes() as problems:
            when = _typed_day(typed, "date")
            changes.enter_day(context, station.id, when, _readings(typed))
            return RedirectResponse(link("/observe", station=station.id, saved=when), 303)
        return _form(context, station, typed, problem=problems[0])


@router.post("/observe/planting")
def enter_planting(request: Request, typed: Typed) -> Response:
    """Save a planting date from the form, or show it again with the mistake."""
    with request_context(request) as context:
        station = changes.own_station(context, typed.get("station", ""))
        with mistakes() as problems:
            crop, when = typed.get("crop", ""), _typed_day(typed, "planted")
            changes.enter_planting(context, station.id, crop, when)
            return RedirectResponse(
                link("/observe", station=station.id, crop=crop, saved=when), 303
            )
        return _form(context, station, typed, problem=problems[0])


def _own_stations(context: RequestContext) -> list[Station]:
    account = context.visitor.account
    return [one for one in context.network.stations if account and account.may_enter(one.id)]


def _typed_day(typed: dict[str, str], name: str) -> date:
    try:
        return parse_date(typed.get(name, ""))
    except ValueError as error:
        raise StubbleError(str(error)) from None


def _readings(typed: dict[str, str]) -> dict[str, float]:
    values = {name: one for name in _AMOUNTS if (one := typed_number(typed, name)) is not None}
    gauge_days = typed_number(typed, "gauge_days")
    if gauge_days not in (None, 1):
        if "precip_mm" not in values:
            raise StubbleError("give the precipitation that the gauge gathered in those days")
        values["precip_accumulated_mm"] = values.pop("precip_mm")
        values["precip_accumulated_days"] = gauge_days or 0
    if typed.get("precip_trace"):
        values["precip_trace"] = 1
    return values


def _form(
    context: RequestContext,
    station: Station,
    typed: dict[str, str],
    problem: str = "",
    done: str = "",
    saved: date | None = None,
) -> Response:
    network, today = context.network, changes.today_at(station)
    context.expire_at((day_number(today) + 1) * DAY_S - station.utc_offset_h * 3600)
    last = day_number(saved if saved and (today - saved).days >= _DAYS_SHOWN else today)
    reader = RawReader(network.store, (last - _DAYS_SHOWN - 2) * DAY_S, (last + 3) * DAY_S)
    stored = daily_series(reader, station.id, network.settings.day_shift_s(station), None).to_dict(
        "index"
    )
    return context.page(
        "observe.html",
        "Enter readings",
        400 if problem else 200,
        station=station,
        stations=_own_stations(context),
        crops=changes.sown_crops(context),
        crop=typed.get("crop", network.settings.web.crop),
        today=today,
        yesterday=today - timedelta(days=1),
        days={date_of(one): stored.get(one, {}) for one in range(last, last - _DAYS_SHOWN, -1)},
        simulated=any(row["simulated"] for row in stored.values()),
        amounts=_AMOUNTS.values(),
        typed=typed,
        problem=problem,
        done=done,
    )

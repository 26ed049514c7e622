"""The API's series of one station."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from fastapi.responses import Response

from stubble.core.days import date_of
from stubble.web import changes
from stubble.web.api.common import ERRORS, First, Last, Paging, StationId, table_of
from stubble.web.context import MaybeDay, check_order, request_context
from stubble.web.errors import Refusal
from stubble.web.product_routes import Crop, report_for
from stubble_protocol.days import day_of
from stubble_protocol.tables import BUDGET, DAILY

router = APIRouter(responses=ERRORS)
_BY_DAY = ("daily", DAILY.table, BUDGET.table, "reanalysis", "forecast")
_USUAL_DAYS, _MOST_DAYS = 7, 92


@router.get(
    "/stations/{station_id}/series/{table}", responses=table_of("Record", "export", "station")
)
def series(
    request: Request,
    paging: Paging,
    station_id: StationId,
    table: Annotated[str, Path(description="`daily`, `five-minute`, `station-budget`, `health`…")],
    first: First = None,
    last: Last = None,
) -> Response:
    """A raw series, as `stubble export` gives it.

    Rows shorter than a day come 92 days at a time at most; by default, the last 7.
    """
    with request_context(request) as context:
        station = context.station(station_id)
        context.follow(station)
        if table not in _BY_DAY:
            if not (first or last):
                heard_s = context.status(station).contacts[station.id].last_s
                shift_s = context.network.settings.day_shift_s(station)
                last = date_of(day_of(heard_s, shift_s)) if heard_s else changes.today_at(station)
            usual = timedelta(days=_USUAL_DAYS - 1)
            first, last = first or (last and last - usual), last or (first and first + usual)
            if first and last and (last - first).days >= _MOST_DAYS:
                raise Refusal(400, f"Ask for at most {_MOST_DAYS} days of that table at a time.")
        check_order(first, last)
        return paging.answer(
            context.report("export", table=table, station=station.id, first=first, last=last).rows
        )


@router.get(
    "/stations/{station_id}/days",
    responses=table_of("Day", "days"),
)
def days(
    request: Request, paging: Paging, station_id: StationId, first: First = None, last: Last = None
) -> Response:
    """The days as the models see them: checked, corrected and filled.

    `estimated` names each value that was not measured, and where it came from.
    """
    with request_context(request) as context:
        station = context.station(station_id)
        check_order(first, last)
        table = context.report("days", station=station.id, first=first, last=last).rows
    return paging.answer(table)


@router.get(
    "/stations/{station_id}/run",
    responses=table_of(
        "ModelDay", "run", "station", "date", "stage", "et_mm", "soil_mm", "soil_pct"
    ),
)
def run(
    request: Request,
    paging: Paging,
    station_id: StationId,
    crop: Crop = "",
    date: Annotated[MaybeDay, Query(description="The last day. Default: the latest.")] = None,
) -> Response:
    """The model's days from 1 January, as `stubble run` gives them."""
    with request_context(request) as context:
        station = context.station(station_id)
        report = report_for(context, "bulletin", crop=crop, when=date)
        new_year = report.date.replace(month=1, day=1)
        table = context.report("run", crop=report.crop_name, first=new_year, last=report.date).rows
    return paging.answer(table[table["station"] == station.id], report.simulated)

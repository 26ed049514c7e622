"""The API's tables. A route's docstring is its description in OpenAPI."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import JSONResponse, Response

from stubble.network.stations import COLUMNS as STATION_COLUMNS
from stubble.products.registry import PRODUCTS
from stubble.web.api.common import (
    ERRORS,
    Crop,
    Ending,
    First,
    Last,
    OnlyStation,
    Paging,
    StationId,
    Wide,
    table_of,
)
from stubble.web.context import MaybeDay, request_context
from stubble.web.errors import Refusal
from stubble.web.pages.products import product_of
from stubble.web.tables import table_response

router = APIRouter(responses=ERRORS)
_STATUS = ("status", "last_report", "battery_v", "low_battery", "simulated")
_GRACE_S = 5


@router.get("/stations", responses=table_of("Station", *STATION_COLUMNS, *_STATUS))
def stations(request: Request, paging: Paging) -> Response:
    """The stations. `status` is `reporting`, `silent` or `never`."""
    with request_context(request) as visit:
        visit.validity.grace_s = _GRACE_S
        return paging.answer(visit.status().rows)


@router.get("/stations/{station_id}", response_model=dict[str, Any])
def station(request: Request, station_id: StationId) -> Response:
    """One object of that list."""
    with request_context(request) as visit:
        visit.validity.grace_s = _GRACE_S
        found, table = visit.station(station_id), visit.status().rows
    listed = table_response(table[table["id"] == found.id], "json")
    return JSONResponse(json.loads(bytes(listed.body))[0])


@router.get("/latest", responses=table_of("Latest", "station", "time", "simulated"))
def latest(request: Request, paging: Paging) -> Response:
    """Each logger's newest five-minute record, as it was sent: no check has been applied."""
    with request_context(request) as visit:
        visit.validity.grace_s = _GRACE_S
        return paging.answer(visit.report("latest").rows)


@router.get("/bulletin", responses=table_of("BulletinRow", *PRODUCTS["bulletin"].row_types))
def bulletin(
    request: Request, paging: Paging, crop: Crop = "", date: Ending = None, wide: Wide = False
) -> Response:
    """A week's bulletin, a row a station, as `stubble bulletin` gives it."""
    return _product(request, paging, "bulletin", crop, date, wide)


@router.get("/outlook", responses=table_of("OutlookRow", *PRODUCTS["outlook"].row_types))
def outlook(
    request: Request, paging: Paging, crop: Crop = "", date: Ending = None, wide: Wide = False
) -> Response:
    """The outlook to the season's end, a row a station, as `stubble outlook` gives it."""
    return _product(request, paging, "outlook", crop, date, wide)


@router.get(
    "/flags", responses=table_of("Flag", "station", "date", "time", "variable", "value", "check")
)
def flags(
    request: Request,
    paging: Paging,
    station: OnlyStation = "",
    first: First = None,
    last: Last = None,
    decided: Annotated[bool, Query(description="Adds those that have been decided on.")] = False,
) -> Response:
    """Flagged values, oldest first, as `stubble quality` gives them."""
    with request_context(request) as visit:
        table = visit.flags(station, first, last)
    return paging.answer(table if decided else table[table["status"] == "open"])


@router.get(
    "/decisions", responses=table_of("Decided", "station", "date", "action", "who", "when", "why")
)
def decisions(
    request: Request,
    paging: Paging,
    station: OnlyStation = "",
    first: First = None,
    last: Last = None,
) -> Response:
    """Who accepted, rejected or corrected what, and why. It needs a token, or a login."""
    with request_context(request) as visit:
        if not visit.visitor.account:
            raise Refusal(401, "The record of decisions needs a token.")
        station_id = visit.station(station).id if station else None
        return paging.answer(
            visit.report("decisions", station=station_id, first=first, last=last).rows
        )


def _product(
    request: Request, paging: Paging, kind: str, crop: str, when: MaybeDay, wide: bool
) -> Response:
    with request_context(request) as visit:
        product = product_of(visit, kind, visit.week(crop, when))
    response = paging.answer(product.public_rows(wide), product.simulated)
    response.headers["X-Week-Ending"] = str(product.date)
    return response

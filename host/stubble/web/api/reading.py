"""The API's tables. A route's docstring is its description in OpenAPI."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import JSONResponse, Response

from stubble.products.registry import API, Product, products_in
from stubble.render.table_files import rows_text
from stubble.web.api.common import (
    ERRORS,
    First,
    Last,
    OnlyStation,
    Paging,
    StationId,
    Wide,
    table_of,
)
from stubble.web.context import request_context
from stubble.web.errors import Refusal
from stubble.web.product_routes import (
    RECORDS_GRACE_S,
    answerable,
    with_options,
)

router = APIRouter(responses=ERRORS)
# Programs generated from the OpenAPI document know this table by an older name.
_TABLE_NAMES = {"latest": "Latest"}


@router.get("/stations", responses=table_of("Station", "stations"))
def stations(request: Request, paging: Paging) -> Response:
    """List the stations. `status` is `reporting`, `silent` or `never`."""
    with request_context(request) as context:
        context.validity.grace_s = RECORDS_GRACE_S
        return paging.answer(context.status().rows)


@router.get("/stations/{station_id}", response_model=dict[str, Any])
def station(request: Request, station_id: StationId) -> Response:
    """Give one station, as it is in the list of stations."""
    with request_context(request) as context:
        context.validity.grace_s = RECORDS_GRACE_S
        found, table = context.station(station_id), context.status().rows
    return JSONResponse(json.loads(rows_text(table[table["id"] == found.id], "json"))[0])


def _add_route(product: Product) -> None:
    def route(request: Request, paging: Paging, wide: Wide = False, **options: Any) -> Response:
        with request_context(request) as context:
            chosen = answerable(context, name, options)
            report, when = context.report(name, **chosen), chosen.get("when")
        response = paging.answer(report.public_rows(wide), report.simulated)
        response.headers.update({"X-Week-Ending": str(when)} if when else {})
        return response

    name = product.name
    title = _TABLE_NAMES.get(name, name.title().replace("-", "") + "Row")
    router.get(f"/{name}", responses=table_of(title, name))(with_options(product, route))


for _product in products_in(API):
    _add_route(_product)


@router.get(
    "/flags",
    responses=table_of("Flag", "flags", "station", "date", "time", "variable", "value", "check"),
)
def flags(
    request: Request,
    paging: Paging,
    station: OnlyStation = "",
    first: First = None,
    last: Last = None,
    decided: Annotated[bool, Query(description="Adds those that have been decided on.")] = False,
) -> Response:
    """List flagged values, oldest first, as `stubble quality` gives them."""
    with request_context(request) as context:
        table = context.flags(station, first, last)
    return paging.answer(table if decided else table[table["status"] == "open"])


@router.get(
    "/decisions",
    responses=table_of("Decided", "decisions", "station", "date", "action", "who", "when", "why"),
)
def decisions(
    request: Request,
    paging: Paging,
    station: OnlyStation = "",
    first: First = None,
    last: Last = None,
) -> Response:
    """List who accepted, rejected or corrected what, and why. It needs a token, or a login."""
    with request_context(request) as context:
        if not context.visitor.account:
            raise Refusal(401, "The record of decisions needs a token.")
        station_id = context.station(station).id if station else None
        return paging.answer(
            context.report("decisions", station=station_id, first=first, last=last).rows
        )

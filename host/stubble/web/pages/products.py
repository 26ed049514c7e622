"""Bulletins, outlooks and maps, by crop and week, with their downloads."""

from typing import Literal, cast

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse, Response

from stubble.core.errors import quoted
from stubble.products.modelling.season import SeasonReport
from stubble.render.maps.analysed import analyse
from stubble.render.maps.fields import FIELDS
from stubble.render.maps.output import MEDIA_TYPES, map_bytes
from stubble.render.season_layout import layout
from stubble.render.season_text import product_text
from stubble.render.wording import sentences
from stubble.web.context import MaybeDay, RequestContext, Week, request_context
from stubble.web.errors import Refusal
from stubble.web.rendering import capital
from stubble.web.tables import as_download, table_response

router = APIRouter()
TableForm = Literal["csv", "json", "txt"]
_FIELD_NAMES = {
    "soil": "Soil water",
    "rain": "Week's rain",
    "season-rain": "Season's rain",
    "rain-normal": "Rain, % of normal",
    "heat": "Heat units",
    "heat-normal": "Heat, % of normal",
    "stress": "Stress",
}
# A picture brings its own styles, and may do nothing else.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"


def product_of(visit: RequestContext, kind: str, week: Week) -> SeasonReport:
    if week.ending is None:
        raise Refusal(404, "The network has no complete day of weather yet.")
    return cast(SeasonReport, visit.report(kind, crop=week.crop, when=week.ending))


@router.get("/bulletin")
def bulletin_page(request: Request, crop: str = "", date: MaybeDay = None) -> Response:
    with request_context(request) as visit:
        return _table_page(visit, "bulletin", visit.week(crop, date))


@router.get("/outlook")
def outlook_page(request: Request, crop: str = "", date: MaybeDay = None) -> Response:
    with request_context(request) as visit:
        return _table_page(visit, "outlook", visit.week(crop, date))


@router.get("/maps")
def maps_page(
    request: Request, crop: str = "", date: MaybeDay = None, field: str = "soil"
) -> Response:
    with request_context(request) as visit:
        week = visit.week(crop, date)
        if week.ending is None:
            return visit.empty_page()
        product = product_of(visit, "bulletin", week)
        analyse(product, _field(field))  # A broken picture could not say why there is no map.
        return visit.page(
            "maps.html",
            "Maps",
            week=week,
            field=field,
            fields={name: _FIELD_NAMES.get(name, one.title) for name, one in FIELDS.items()},
            simulated=product.simulated,
        )


@router.get("/downloads/map.{form}")
def map_file(
    request: Request,
    form: Literal["png", "svg", "geojson"],
    crop: str = "",
    date: MaybeDay = None,
    field: str = "soil",
    compact: bool = False,
) -> Response:
    with request_context(request) as visit:
        product, field = product_of(visit, "bulletin", visit.week(crop, date)), _field(field)
        content = map_bytes(visit.network, product, field, form, compact=compact)
    headers = {"Content-Security-Policy": _PICTURE_POLICY}
    return _named(Response(content, 200, headers, MEDIA_TYPES[form]), field, product, form)


@router.get("/downloads/{kind}.{form}")
def table_file(
    request: Request,
    kind: Literal["bulletin", "outlook"],
    form: TableForm,
    crop: str = "",
    date: MaybeDay = None,
) -> Response:
    with request_context(request) as visit:
        product = product_of(visit, kind, visit.week(crop, date))
    if form == "txt":
        return _named(PlainTextResponse(product_text(product)), kind, product, form)
    return _named(table_response(product.public_rows(wide=True), form), kind, product, form)


def _table_page(visit: RequestContext, kind: str, week: Week) -> Response:
    if week.ending is None:
        return visit.empty_page()
    product = product_of(visit, kind, week)
    return visit.page(
        "product.html",
        f"{capital(kind)} for {week.crop}",
        week=week,
        kind=kind,
        layout=layout(product),
        rows=list(product.rows.itertuples()),
        notes=sentences(product.notices, simulated=False),
        simulated=product.simulated,
    )


def _field(name: str) -> str:
    if name not in FIELDS:
        raise Refusal(404, f"There is no map {quoted(name)}; there are {', '.join(FIELDS)}.")
    return name


def _named(response: Response, what: str, product: SeasonReport, suffix: str) -> Response:
    parts = what, product.crop_name, product.date
    return as_download(response, *parts, suffix=suffix, simulated=product.simulated)

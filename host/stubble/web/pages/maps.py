"""The page of maps, by crop and week, and their files."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import Response

from stubble.core.errors import quoted
from stubble.render.maps.analysed import analyse
from stubble.render.maps.boundaries import MapSettings
from stubble.render.maps.fields import FIELDS
from stubble.render.maps.output import MEDIA_TYPES, rendered
from stubble.web.context import MaybeDay, request_context
from stubble.web.errors import Refusal
from stubble.web.product_routes import report_for
from stubble.web.tables import as_download

router = APIRouter()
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


@router.get("/maps")
def maps_page(
    request: Request, crop: str = "", date: MaybeDay = None, field: str = "soil"
) -> Response:
    """Show one map of the week's bulletin, with a choice of the others."""
    with request_context(request) as context:
        week = context.week(crop, date)
        if week.ending is None:
            return context.empty_page()
        bulletin = report_for(context, "bulletin", crop=crop, when=date)
        analyse(bulletin, _field(field))  # A broken picture could not say why there is no map.
        fields = {name: _FIELD_NAMES.get(name, one.title) for name, one in FIELDS.items()}
        shown = {"week": week, "field": field, "fields": fields, "simulated": bulletin.simulated}
        return context.page("maps.html", "Maps", 200, **shown)


@router.get("/downloads/map.{form}")
def map_file(
    request: Request,
    form: Literal["png", "svg", "geojson"],
    crop: str = "",
    date: MaybeDay = None,
    field: str = "soil",
    compact: bool = False,
) -> Response:
    """Draw one map of the week's bulletin as a file."""
    with request_context(request) as context:
        bulletin, field = report_for(context, "bulletin", crop=crop, when=date), _field(field)
        settings = MapSettings.of(context.network.settings, context.network.folder)
    content = rendered(analyse(bulletin, field, settings), settings.credit, form, compact)
    headers = {"Content-Security-Policy": _PICTURE_POLICY}
    response = Response(content, 200, headers, MEDIA_TYPES[form])
    parts = field, bulletin.crop_name, bulletin.date
    return as_download(response, *parts, suffix=form, simulated=bulletin.simulated)


def _field(name: str) -> str:
    if name not in FIELDS:
        raise Refusal(404, f"There is no map {quoted(name)}; there are {', '.join(FIELDS)}.")
    return name

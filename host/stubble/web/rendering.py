"""Templates, which escape whatever they are given, and the way that values are written."""

import math
import zlib
from datetime import date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse

from stubble.core.errors import StubbleError
from stubble.core.times import utc_datetime
from stubble.core.variables import find_variable
from stubble.network.stations import Station
from stubble.products.registry import PAGE, products_in
from stubble.render.alert_mail import alert_title
from stubble.render.table import capital, day_text
from stubble.render.table_text import inline
from stubble.render.wording import sentence

STATIC = Path(__file__).parent / "static"
MISSING = "–"
# Links to these carry the crop and week that the visitor chose.
_WEEKLY = {
    "/": "Network",
    **{f"/{one.name}": capital(one.name.replace("-", " ")) for one in products_in(PAGE)},
    "/maps": "Maps",
}
_FOR_READERS = _WEEKLY | {"/issues": "Issues"}
_FOR_WRITERS = _FOR_READERS | {"/review": "Review", "/observe": "Enter readings"}


def link(path: str, **query: object) -> str:
    """Make a link to a path, with those query parameters that have a value."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def known(value: Any) -> bool:
    """Tell whether a value is neither missing nor empty."""
    return not pd.isna(value) and value != ""


def number(value: Any, decimals: int = 0) -> str:
    """Write a number for a page, with a true minus sign, or a dash if it is missing."""
    if not known(value) or not math.isfinite(value):
        return MISSING
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def day(when: date | str | None, year: bool = True) -> str:
    """Write a date for a page, such as "5 Jun 1988", or a dash if it is missing."""
    if when is None or not known(when):
        return MISSING
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return day_text(when) + (f" {when.year}" if year else "")


def moment(when: datetime) -> str:
    """Write a time for a page, such as "5 Jun 1988, 14:05"."""
    return f"{day(when)}, {when:%H:%M}"


def duration(seconds: float) -> str:
    """Write a length of time roughly, such as "3 hours"."""
    for unit, unit_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s:.0f} {unit}"
    return "a minute or so"


def station_time(time_s: float, station: Station) -> datetime:
    """Give a UTC time on a station's standard clock."""
    return utc_datetime(int(time_s + station.utc_offset_h * 3600))


def with_code(text: str) -> Markup:
    """Escape text for a page, and set what is between backticks as code."""
    parts = str(text).split("`")
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if at % 2 else part for at, part in enumerate(parts))


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters.update(number=number, day=day, moment=moment, capital=capital)
_TEMPLATES.filters.update(
    with_code=with_code, station_time=station_time, sentence=sentence, alert_title=alert_title
)
_TEMPLATES.filters.update(inline=inline, variable=find_variable, duration=duration)
_TEMPLATES.tests.update(known=known)
_TEMPLATES.globals.update(link=link, style_version=zlib.crc32((STATIC / "style.css").read_bytes()))


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Render a template inside the site's frame, with the menu that the visitor may use."""
    try:
        network_name = request.app.state.site.settings().name
    except (StubbleError, OSError):  # This may be the page that says so.
        network_name = "Stubble"
    visitor = request.state.visitor
    writes = visitor.account and visitor.account.role != "reader"
    frame = {
        "network_name": network_name,
        "visitor": visitor,
        "here": "/" + request.scope["path"].strip("/").partition("/")[0],
        "menu": _FOR_WRITERS if writes else _FOR_READERS,
        "weekly": _WEEKLY,
        "carried": values["week"].carried if values.get("week") else {},
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(frame | values), status)

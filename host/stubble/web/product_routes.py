"""Make routes for the products of the registry, with their options as query parameters."""

import inspect
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, NamedTuple, get_args

from fastapi import Query
from fastapi.responses import Response
from pydantic import BeforeValidator

from stubble.products.options import Option
from stubble.products.registry import PRODUCTS, Product
from stubble.web.context import MaybeDay, RequestContext, Week
from stubble.web.errors import Refusal

Crop = Annotated[str, Query(description="Such as `wheat`, or `pests`. Default: `crop` in `[web]`.")]
_Ending = Annotated[
    MaybeDay, Query(alias="date", description="The week's last day. Default: the latest.")
]
# How long an answer that is read straight from the records is kept after a new one comes.
RECORDS_GRACE_S = 5
# The options that a command needs, but for which the web has a default.
_CHOSEN_BY_WEEK = {"crop": (Crop, ""), "when": (_Ending, None)}


class Asked(NamedTuple):
    """What a visitor asks of a product. `week` is None if it takes neither a crop nor a date."""

    options: dict[str, Any]
    week: Week | None

    @property
    def lacks_weather(self) -> bool:
        """Whether the product needs a date, and the network has no complete day."""
        return "when" in self.options and self.options["when"] is None


def web_options(product: Product) -> dict[str, Option]:
    """Give the options that a product has on the web, by the names of its parameters."""
    options = {one.name: get_args(one.annotation)[1] for one in product.options}
    return {name: option for name, option in options.items() if option.on_web}


def with_options(product: Product, route: Callable[..., Response]) -> Callable[..., Response]:
    """Declare a product's options as the `**options` of a route, for FastAPI to read."""
    own = list(inspect.signature(route).parameters.values())[:-1]
    added = [_parameter(one) for one in product.options if one.name in web_options(product)]
    if not product.wide:
        own = [one for one in own if one.name != "wide"]
    keywords = [one.replace(kind=one.KEYWORD_ONLY) for one in own + added]
    vars(route)["__signature__"] = inspect.Signature(
        sorted(keywords, key=lambda one: one.name == "wide")
    )
    route.__name__, route.__doc__ = product.name.replace("-", "_"), product.function.__doc__
    return route


def with_defaults(context: RequestContext, name: str, options: dict[str, Any]) -> Asked:
    """Check the station, crop and date asked of a product, and fill in the web's defaults."""
    if "models" not in PRODUCTS[name].inputs:
        context.validity.grace_s = RECORDS_GRACE_S
    if options.get("station"):
        options = options | {"station": context.station(options["station"]).id}
    if not options.keys() & _CHOSEN_BY_WEEK:
        return Asked(options, None)
    week = context.week(options.get("crop", ""), options.get("when"))
    chosen = {"crop": week.crop, "when": week.ending}
    return Asked({key: chosen.get(key, one) for key, one in options.items()}, week)


def answerable(context: RequestContext, name: str, options: dict[str, Any]) -> dict[str, Any]:
    """Give a product's options with the web's defaults, or refuse if there is no weather yet."""
    if (asked := with_defaults(context, name, options)).lacks_weather:
        raise Refusal(404, "The network has no complete day of weather yet.")
    return asked.options


def report_for(context: RequestContext, name: str, **options: Any) -> Any:
    """Give a product's report with the web's defaults, or refuse if there is no weather yet."""
    return context.report(name, **answerable(context, name, options))


def _parameter(parameter: inspect.Parameter) -> inspect.Parameter:
    if parameter.name in _CHOSEN_BY_WEEK:
        annotation, default = _CHOSEN_BY_WEEK[parameter.name]
        return parameter.replace(annotation=annotation, default=default)
    kind, option = get_args(parameter.annotation)
    least, most = option.limits or (None, None)
    query = Query(alias=option.query_name, description=option.help, ge=least, le=most)
    if date in (kind, *get_args(kind)):
        kind = MaybeDay
    elif (default := parameter.default) is not parameter.empty:
        # A form sends a field that was left empty as "".
        or_default = BeforeValidator(lambda text: default if text == "" else text)
        return parameter.replace(annotation=Annotated[kind, query, or_default])
    return parameter.replace(annotation=Annotated[kind, query])

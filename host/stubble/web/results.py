"""The slow results that pages and the API share. Each is work for `Snapshot.result`."""

from collections.abc import Hashable
from datetime import date
from typing import Any

from stubble.core.notices import NoticeError
from stubble.products.inputs import Inputs
from stubble.products.modelling.soil_years import SoilYears
from stubble.products.registry import PRODUCTS
from stubble.web.snapshot import Key


def report(inputs: Inputs, name: str, options: tuple[tuple[str, Hashable], ...]) -> Any:
    """Make a product's report. Where the product has no answer, keep and give that error."""
    try:
        return PRODUCTS[name].report(inputs, **dict(options))
    except NoticeError as error:
        return error.with_traceback(None)


def soil_years(inputs: Inputs, crop: str, year: int) -> SoilYears:
    """Gather the model's years, for every station's chart of soil water."""
    return SoilYears(inputs.models, crop, year)


def of_usual_pages(crop: str, when: date) -> list[Key]:
    """List the work behind the front page and the stations' pages, in the order that they ask."""
    week = ("crop", crop), ("when", when)
    return [
        (report, ("bulletin", week)),
        (soil_years, (crop, when.year)),
        (report, ("outlook", week)),
        (report, ("rank", (("crop", crop), ("last", when)))),
    ]

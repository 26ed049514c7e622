"""What a map says about itself."""

from datetime import date

from stubble.core.errors import printable
from stubble.core.notices import CREDIT
from stubble.products.modelling.season import SeasonReport
from stubble.render.maps.analysed import Analysed
from stubble.render.season_tables import season_start


def heading(analysed: Analysed) -> str:
    field, crop = analysed.field, analysed.product.crop.name
    return printable(f"{field.title}: {crop}" if field.of_crop else field.title)


def unit(analysed: Analysed) -> str:
    """Give the map's unit, such as "mm since planting"."""
    report = analysed.product
    return analysed.field.unit.format(start=season_start(report.crop), heat_unit=report.heat_unit)


def subheading(analysed: Analysed) -> str:
    when = "week ending " * analysed.field.weekly + long_date(analysed.product.date)
    return f"{unit(analysed)} · {when}"


def with_sources(credit: str, product: SeasonReport) -> str:
    """A map travels without the bulletin's notes, and the reanalysis' licence asks for credit."""
    if any(one.code in ("reanalysis", "normals.reanalysis") for one in product.notices):
        return f"{credit.rstrip('.')}. Uses reanalysis by {CREDIT}."
    return credit


def long_date(when: date) -> str:
    return f"{when.day} {when:%B} {when.year}"


def shortened(name: str, length: int) -> str:
    return name if len(name) <= length + 1 else name[:length].rstrip(" /-,") + "…"

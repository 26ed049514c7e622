"""What a map says about itself."""

from datetime import date

from stubble.core.errors import printable
from stubble.core.notices import CREDIT
from stubble.products.modelling.season import SeasonReport
from stubble.render.maps.analysed import Analysed
from stubble.render.season_tables import season_start


def heading(analysed: Analysed) -> str:
    """Give a map's title, with its crop if the field depends on one."""
    field, crop = analysed.field, analysed.report.crop.name
    return printable(f"{field.title}: {crop}" if field.of_crop else field.title)


def unit(analysed: Analysed) -> str:
    """Give the map's unit, such as "mm since planting"."""
    report = analysed.report
    return analysed.field.unit.format(start=season_start(report.crop), heat_unit=report.heat_unit)


def subheading(analysed: Analysed) -> str:
    """Give the line under a map's title: its unit and its date."""
    when = "week ending " * analysed.field.weekly + long_date(analysed.report.date)
    return f"{unit(analysed)} · {when}"


def with_sources(credit: str, report: SeasonReport) -> str:
    """Add the reanalysis' credit to a map's own, if the report used any.

    Its licence asks for that, and a map travels without the bulletin's footnotes.
    """
    if any(one.code in ("reanalysis", "normals.reanalysis") for one in report.notices):
        return f"{credit.rstrip('.')}. Uses reanalysis by {CREDIT}."
    return credit


def long_date(when: date) -> str:
    """Write a date in full, such as "5 June 1988"."""
    return f"{when.day} {when:%B} {when.year}"


def shortened(name: str, length: int) -> str:
    """Cut a long name to about this length, ending it with an ellipsis."""
    return name if len(name) <= length + 1 else name[:length].rstrip(" /-,") + "…"

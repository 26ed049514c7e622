"""The panels of a station's page.

To add one, write a function from a `Subject` to a `Panel` (or None, if it has nothing to say),
give it a template in templates/panels, and name it in `PANELS` of pages/station.py.
"""

from dataclasses import dataclass
from typing import Any

from stubble.network.stations import Station
from stubble.products.modelling.season import SeasonReport
from stubble.products.station_status import Contact
from stubble.web.context import RequestContext, Week


@dataclass(frozen=True)
class Subject:
    """The station and week that a page's panels are about.

    `span_days` is the width of the five-minute charts.
    """

    context: RequestContext
    station: Station
    contact: Contact
    week: Week
    span_days: int

    def report(self, kind: str) -> tuple[SeasonReport, Any]:
        """Give a product's report for the week, and this station's row of it.

        Call it only where the week has an `ending`.
        """
        assert self.week.ending
        report = self.context.report(kind, crop=self.week.crop, when=self.week.ending)
        table = report.rows
        return report, next(table[table["station"] == self.station.id].itertuples())


@dataclass(frozen=True)
class Panel:
    """One box of a station's page: its template, which sees `values` as `it`.

    Two `half` panels are set side by side.
    """

    template: str
    values: dict[str, Any]
    half: bool = False
    simulated: bool = False

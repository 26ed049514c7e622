"""What a route works with: the network, the visitor, and the crop and week that they ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import Request
from fastapi.responses import Response
from pydantic import BeforeValidator

from stubble.core.days import date_of, day_number
from stubble.core.errors import quoted
from stubble.core.notices import NoticeError
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.modelling.season import WEEK_DAYS
from stubble.products.options import parse_date
from stubble.products.registry import PRODUCTS
from stubble.products.station_status import StatusReport
from stubble.render.table import capital
from stubble.science.climate.filling import Origin
from stubble.series.read_path import ReadPath
from stubble.store.catalog import ACK_WATERMARK
from stubble.web import results
from stubble.web.cache import CacheValidity
from stubble.web.errors import Refusal
from stubble.web.rendering import day, render
from stubble.web.site import Site
from stubble.web.visitors import Visitor

# Records that arrive beyond a hole in a station's log do not move its watermarks.
_STATION_GRACE_S = 300
_FLAGS_GRACE_S = 60
_AWAITED_DAYS = 3
_WEEK = timedelta(days=WEEK_DAYS)


def check_order(first: date | None, last: date | None) -> None:
    """Refuse a request whose span of days ends before it begins."""
    if first and last and first > last:
        raise Refusal(400, f"The first day, {first}, is after the last, {last}.")


def between(table: pd.DataFrame, first: date | None, last: date | None) -> pd.DataFrame:
    """Keep a table's rows whose `date` is from `first` to `last`."""
    check_order(first, last)
    return table[table["date"].astype(str).between(str(first or date.min), str(last or date.max))]


def _parse_day(text: object) -> date:
    return parse_date(str(text).strip())


Day = Annotated[date, BeforeValidator(_parse_day)]
# A form sends an empty field as nothing at all.
MaybeDay = Annotated[date | None, BeforeValidator(lambda text: _parse_day(text) if text else None)]


@dataclass(frozen=True)
class Week:
    """The crop and week that a page shows, with what its chooser offers.

    The dates are None where the network has no complete day. `carried` goes into links.
    """

    crop: str
    crops: dict[str, str]
    carried: dict[str, object]
    ending: date | None = None
    first: date | None = None
    last: date | None = None
    earlier: date | None = None
    later: date | None = None
    is_past: bool = False


class RequestContext:
    """What a route works with: the opened network, the visitor and the shared results.

    The response to a GET is cached until the network is edited, unless the route says sooner.
    """

    def __init__(self, request: Request, network: Network, validity: CacheValidity) -> None:
        self.request = request
        self.network = network
        self.validity = validity
        self.snapshot = validity.snapshot
        self.visitor: Visitor = request.state.visitor
        self.inputs = self.snapshot.inputs(network)

    def report(self, name: str, /, **options: Any) -> Any:
        """Give a product's report. One that runs the models is kept until the days change."""
        if "models" not in (product := PRODUCTS[name]).inputs:
            return product.report(self.inputs, **options)
        report = self.snapshot.result(results.report, name, tuple(sorted(options.items())))
        if isinstance(report, NoticeError):
            raise NoticeError(*report.notices)
        return report

    def status(self, shown: Station | None = None) -> StatusReport:
        """Give the stations' status. The answer expires when any, or the one `shown`, changes."""
        report: StatusReport = self.report("stations")
        for contact in [report.contacts[shown.id]] if shown else report.contacts.values():
            for change_s in contact.changes_s:
                if change_s > self.validity.made_s:
                    self.expire_at(change_s)
        return report

    def expire_at(self, time_s: float) -> None:
        """Keep the response in the cache no later than this time."""
        self.validity.until_s = min(self.validity.until_s, time_s)

    def follow(self, station: Station) -> None:
        """Cache the response only until this station next reports.

        Call it before reading the station's records.
        """
        own = station.id.lower() + "/"
        watermarks = self.network.store.metadata(ACK_WATERMARK)
        self.validity.watermarks = {
            key: watermark for key, watermark in watermarks.items() if key.startswith(own)
        }
        self.validity.grace_s = _STATION_GRACE_S

    def station(self, station_id: str) -> Station:
        """Find a station by its id, or refuse with a 404."""
        if station := self.network.stations.find(station_id):
            return station
        raise Refusal(404, f"There is no station {quoted(station_id)}.")

    def crop(self, name: str) -> str:
        """Check a crop's name, or give the default crop for an empty one."""
        names = self.network.data_files.bulletin_names()
        name = (name or self.network.settings.web.crop).lower()
        if name not in names:
            raise Refusal(404, f"There is no crop {quoted(name)}; there are {', '.join(names)}.")
        return name

    def week(self, crop: str, when: date | None) -> Week:
        """Choose the week that ends on `when`, or else the last week of the record."""
        crops = {name: capital(name) for name in self.network.data_files.bulletin_names()}
        carried: dict[str, object] = {"crop": crop.lower(), "date": when}
        read_path = self.inputs.read_path
        if not self.snapshot.fingerprint or not (timeline := read_path.timeline):
            return Week(self.crop(crop), crops, carried)
        first, last = date_of(timeline.first_day), date_of(timeline.last_reported_day)
        usual = date_of(_usual_day(read_path))
        when = when or usual
        if not timeline.fills(np.array(day_number(when))):
            span = f"the record runs from {day(first)} to {day(last)}"
            raise Refusal(404, f"There is no weather for {day(when)}: {span}.")
        earlier = when - _WEEK if when - _WEEK >= first else None
        later = min(when + _WEEK, last) if when < last else None
        return Week(
            self.crop(crop), crops, carried, when, first, last, earlier, later, when < usual
        )

    def flags(self, station_id: str, first: date | None, last: date | None) -> pd.DataFrame:
        """List flagged values, open and overridden, for a station or for all.

        They follow new records as the models do, in the background.
        """
        self.validity.grace_s = _FLAGS_GRACE_S
        if self.snapshot.logged != self.validity.version.logged:
            self.expire_at(self.validity.made_s + _FLAGS_GRACE_S)
        own = self.station(station_id).id if station_id else None
        table = between(self.snapshot.result(results.flags), first, last)
        return table[table["station"] == own] if own else table

    def page(self, template: str, title: str, status: int = 200, **values: Any) -> Response:
        """Render a template as the response."""
        return render(self.request, template, status, title=title, **values)

    def empty_page(self) -> Response:
        """Render the page that says how to start, for a network with no weather."""
        return self.page("empty.html", "Getting started", stations=len(self.network.stations))


def _usual_day(read_path: ReadPath) -> int:
    """Choose the latest day on which enough stations have reported.

    One early reporter must not turn everyone else's latest day into an estimate.
    """
    last = read_path.timeline.last_reported_day
    origins = list(read_path.filled(last - _AWAITED_DAYS + 1, last).origins.values())
    reports = (np.array(origins) == Origin.MEASURED).any(axis=0).sum(axis=1)
    return last - int(np.argmax(2 * reports[::-1] >= reports.max()))


@contextmanager
def request_context(request: Request) -> Iterator[RequestContext]:
    """Open the network for one request, in the route's own thread, as a store requires."""
    site: Site = request.app.state.site
    # The version is read before anything else, so that a change meanwhile outdates the answer.
    version = site.watcher.version().result()
    validity = request.state.validity = CacheValidity(site.snapshot(version), version)
    with site.open() as network:
        yield RequestContext(request, network, validity)

"""What a route works with: the network, the visitor, and the crop and week that they ask for."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from fastapi import Request
from fastapi.responses import Response
from pydantic import BeforeValidator

from stubble.core.days import date_of, day_number
from stubble.core.errors import quoted
from stubble.core.notices import NoticeError
from stubble.core.times import utc_datetime
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.modelling.season import WEEK_DAYS
from stubble.products.options import parse_date
from stubble.products.registry import PRODUCTS
from stubble.products.station_status import StatusReport
from stubble.render.table import capital
from stubble.store.base import EARLIEST_S
from stubble.store.catalog import ACK_WATERMARK, IMPORTED_INTERVALS
from stubble.web import results
from stubble.web.cache import CacheValidity
from stubble.web.errors import Refusal
from stubble.web.kept_flags import kept_flags
from stubble.web.record import Record
from stubble.web.rendering import day, render
from stubble.web.site import Site
from stubble.web.snapshot import PageInputs
from stubble.web.visitors import Visitor

# Records that arrive beyond a hole in a station's log do not move its watermarks.
_STATION_GRACE_S = 300
_OTHERS_GRACE_S = 5
_FLAGS_GRACE_S = 60
_LAG_KEPT_S = 60  # so that the age that a page states stays true
_WEEK = timedelta(days=WEEK_DAYS)

T = TypeVar("T")


def check_order(first: date | None, last: date | None) -> None:
    """Refuse a request whose span of days ends before it begins."""
    if first and last and first > last:
        raise Refusal(400, f"The first day, {first}, is after the last, {last}.")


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
        self.inputs = PageInputs(lambda: network)
        self._shares_results = False
        # Now, since the snapshot may catch up while the answer is being made.
        self._as_of_s = self.snapshot.as_of_s(validity.version)

    def report(self, name: str, /, **options: Any) -> Any:
        """Give a product's report. One that runs the models is kept until the days change."""
        if "models" not in (product := PRODUCTS[name]).inputs:
            return product.report(self.inputs, **options)
        given = {key: one for key, one in options.items() if one is not None}
        report = self.result(results.report, name, tuple(sorted(given.items())))
        if isinstance(report, NoticeError):
            raise NoticeError(*report.notices)
        return report

    def result(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """Give the result of slow work, which requests share until the days change."""
        self._record()
        usual = not self.request.scope["query_string"]
        return self.snapshot.result(work, self.inputs, *arguments, usual=usual)

    def as_of_s(self) -> float | None:
        """Tell when the days that the answer has used were last current, if they now lag."""
        validity = self.validity
        if not validity.uses_days and (self._shares_results or self.inputs.has_read_days):
            self._record()
            validity.uses_days, validity.as_of_s = True, self._as_of_s
            if validity.as_of_s is not None:
                self.expire_at(validity.made_s + _LAG_KEPT_S)
        return validity.as_of_s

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
        # A pushed or watched station has no watermark to show that it has reported.
        has_other = not self.validity.watermarks and self.network.store.next_time_s(
            IMPORTED_INTERVALS, station.id, EARLIEST_S
        )
        self.validity.grace_s = _OTHERS_GRACE_S if has_other else _STATION_GRACE_S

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
        timeline, usual_day, _ = self._record()
        if usual_day is None:
            return Week(self.crop(crop), crops, carried)
        first, last = date_of(timeline.first_day), date_of(timeline.last_reported_day)
        usual = date_of(usual_day)
        when = when or usual
        if not timeline.fills(np.array(day_number(when))):
            spans = ((date_of(one) for one in span) for span in timeline.spans(None, None))
            span = "the record runs " + " and ".join(f"from {day(a)} to {day(b)}" for a, b in spans)
            raise Refusal(404, f"There is no weather for {day(when)}: {span}.")
        # A step from the end of one era goes to the next, since the days between have no page.
        before = timeline.spans(None, day_number(when - _WEEK))
        after = timeline.spans(day_number(when) + 1, None)
        earlier = date_of(before[-1][1]) if before else None
        later = date_of(np.clip(day_number(when + _WEEK), *after[0])) if after else None
        return Week(
            self.crop(crop), crops, carried, when, first, last, earlier, later, when < usual
        )

    def flags(self, station_id: str, first: date | None, last: date | None) -> pd.DataFrame:
        """List flagged values, open and overridden, for a station or for all."""
        self.validity.grace_s = _FLAGS_GRACE_S
        own = self.station(station_id).id if station_id else None
        check_order(first, last)
        return kept_flags(self.inputs.read_path, own, first, last)

    def page(self, template: str, title: str, status: int = 200, **values: Any) -> Response:
        """Render a template as the response."""
        if (as_of_s := self.as_of_s()) is not None:
            values |= {"as_of": utc_datetime(int(as_of_s)), "lag_s": time.time() - as_of_s}
        return render(self.request, template, status, title=title, **values)

    def empty_page(self) -> Response:
        """Render the page that says how to start, for a network with no weather."""
        return self.page("empty.html", "Getting started", stations=len(self.network.stations))

    def _record(self) -> Record:
        self._shares_results = True
        record = self.snapshot.record(self.inputs)
        # Only loading the snapshot shows whether the kept days lag.
        self._as_of_s = self._as_of_s or self.snapshot.as_of_s(self.validity.version)
        return record


@contextmanager
def request_context(request: Request) -> Iterator[RequestContext]:
    """Open the network for one request, in the route's own thread, as a store requires."""
    site: Site = request.app.state.site
    # The version is read before anything else, so that a change meanwhile outdates the answer.
    version = site.watcher.version().result()
    validity = request.state.validity = CacheValidity(site.snapshot(version), version)
    with site.open() as network:
        yield (context := RequestContext(request, network, validity))
        context.as_of_s()  # which the validity keeps, for the response's header

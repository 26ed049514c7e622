"""`stubble fetch`: ask each provider for the days that each station lacks.

To add a provider, write a module that defines a `Provider`, and list it in `PROVIDERS`.
"""

from collections.abc import Collection, Iterator

from stubble.core.days import date_of
from stubble.core.errors import StoreError, StubbleError
from stubble.core.plurals import counted
from stubble.ingest.providers import geomet, open_meteo
from stubble.ingest.providers.http_client import Unavailable
from stubble.ingest.providers.provider import FetchRequest, StationFetcher
from stubble.network.stations import Station

# In the order fetched. Observations come first, so that no reanalysis is asked for in their place.
PROVIDERS = (
    geomet.PROVIDER,
    open_meteo.PROVIDER,
)


class Fetch(FetchRequest):
    """One run of `stubble fetch`, over all the providers."""

    def run(self, parts: Collection[str], station_id: str | None = None) -> Iterator[str]:
        """Fetch these parts for one station or all, and yield a line for each thing stored.

        An error is raised only once everything else has been tried.
        """
        if not (stations := self.network.stations.choose(station_id)):
            raise StubbleError("there is no station to fetch for; add one to stations.csv")
        if self.first and self.first > (today := date_of(max(map(self.today, stations)))):
            raise StubbleError(f"--from {self.first} is after today, {today}")
        asked = [one for one in PROVIDERS if one.parts.keys() & set(parts)]
        if asked and not any(one.covers(station) for one in asked for station in stations):
            raise StubbleError(asked[0].none_covered)
        # All are prepared first, so that a mistake in the settings stops the run before it begins.
        plan = [
            (part, prepare(self), list(filter(provider.covers, stations)))
            for provider in asked
            for part, prepare in provider.parts.items()
            if part in parts
        ]
        faults: list[StubbleError] = []
        for part, fetcher, covered in plan:
            yield from _fetch_part(part, fetcher, covered, faults)
        for provider in asked:
            if provider.credit:
                self.warn(provider.credit)
        if faults:
            first, *others = sorted(faults, key=lambda one: not isinstance(one, Unavailable))
            for fault in others:
                self.warn(str(fault))
            raise first


def _fetch_part(
    part: str, fetcher: StationFetcher, stations: list[Station], faults: list[StubbleError]
) -> Iterator[str]:
    for at, station in enumerate(stations, 1):
        days: set[int] = set()
        fault = None
        try:
            for stored in fetcher(station):
                days.update(stored)
        except StoreError:
            raise
        except StubbleError as error:
            fault = error
        if days:
            span = f"{date_of(min(days))} to {date_of(max(days))}"
            yield f"{station.id}: {counted(len(days), 'day')} of {part}, {span}"
        elif not fault:
            yield f"{station.id}: no new {part}"
        if fault:
            left = len(stations) - at if isinstance(fault, Unavailable) else 0
            others = f" and {counted(left, 'more station')}" * bool(left)
            faults.append(type(fault)(f"{part} for {station.id}{others}: {fault}"))
            if left:
                return

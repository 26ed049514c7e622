"""`stubble fetch`: each part for each station, of what the station lacks."""

import time
from collections.abc import Callable, Collection, Iterator
from datetime import date

import numpy as np

from stubble.core.days import date_of, day_number
from stubble.core.errors import StoreError, StubbleError
from stubble.core.plurals import counted
from stubble.ingest.importer.station_matching import OTHER_IDS
from stubble.ingest.providers import open_meteo
from stubble.ingest.providers.geomet import GeoMet, climate_ids
from stubble.ingest.providers.http_client import Unavailable
from stubble.ingest.providers.open_meteo import OpenMeteo
from stubble.ingest.providers.writer import Keeper, lacking, observed, only_new, spans
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.science.climate.normals import standard_period
from stubble.series.nwp import CREDIT, forecast_days, reanalysis_days
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble_protocol.days import DAY_S, day_of

# Each stores a station's days, and gives those of each answer once they are stored.
Step = Callable[[Station], Iterator[list[int]]]


class Fetch:
    """`tell` is given notes, and a line before each wait."""

    def __init__(
        self,
        network: Network,
        tell: Callable[[str], None],
        first: date | None = None,
        last: date | None = None,
    ) -> None:
        self._network, self._tell = network, tell
        self._first, self._last = first, last

    def run(self, parts: Collection[str], station_id: str | None = None) -> Iterator[str]:
        """Gives a line for each thing stored. A fault is raised once all else has been tried."""
        if not (stations := self._network.stations.choose(station_id)):
            raise StubbleError("there is no station to fetch for; add one to stations.csv")
        if self._first and self._first > (today := date_of(max(map(self._today, stations)))):
            raise StubbleError(f"--from {self._first} is after today, {today}")
        canadian = [one for one in stations if climate_ids(one)]
        if not canadian and set(parts) == {"observations"}:
            raise StubbleError(
                "observations are fetched by Environment Canada's climate id, like 5021848; "
                f"give one as the station's id, or in the column {OTHER_IDS} of stations.csv"
            )
        # Observations come first, so that no reanalysis is asked for in their place.
        plan = [
            (part, make(), chosen)
            for part, make, chosen in (
                ("observations", self._observations, canadian),
                ("reanalysis", self._reanalysis, stations),
                ("forecast", self._forecast, stations),
            )
            if part in parts
        ]
        faults: list[StubbleError] = []
        for part, step, chosen in plan:
            yield from _each(part, step, chosen, faults)
        if set(parts) != {"observations"}:
            self._tell(f"Reanalysis and forecasts are by {CREDIT}.")
        if faults:
            first, *others = sorted(faults, key=lambda one: not isinstance(one, Unavailable))
            for fault in others:
                self._tell(str(fault))
            raise first

    def _observations(self) -> Step:
        network, service = self._network, GeoMet(self._network, self._tell)
        keeper = Keeper(network.store, catalog.IMPORTED_DAYS, "GeoMet climate-daily")

        def step(station: Station) -> Iterator[list[int]]:
            days = self._days(self._today(station) - 1)
            for number, climate_id in enumerate(climate_ids(station)):
                own, is_known = observed(network, station, *days), False
                for span in spans(lacking(own, *days)):
                    rows = service.days(station, climate_id, *span)
                    is_known |= not rows.empty
                    yield keeper.keep(station, only_new(rows, own), number)
                if own.empty and not is_known:
                    self._tell(f"{station.id}: GeoMet has none of those days for {climate_id}.")

        return step

    def _reanalysis(self) -> Step:
        network, service = self._network, OpenMeteo(self._network, self._tell)
        keeper = Keeper(network.store, catalog.REANALYSIS_DAYS, "Open-Meteo reanalysis")

        def step(station: Station) -> Iterator[list[int]]:
            first, last = self._days(self._today(station) - open_meteo.DELAY_DAYS)
            first = max(first, open_meteo.FIRST_DAY)
            held = reanalysis_days(RawReader(network.store), station.id)["day"]
            wanted = lacking(observed(network, station, first, last), first, last)
            wanted = np.setdiff1d(wanted, held.to_numpy(np.int64))
            for span in spans(wanted):
                rows = service.reanalysis(station, *span)
                yield keeper.keep(station, rows[~rows.index.isin(held)])

        return step

    def _forecast(self) -> Step:
        """The day's first stands, so that an outlook comes out the same when it is asked again."""
        network, service = self._network, OpenMeteo(self._network, self._tell)
        keeper = Keeper(network.store, catalog.FORECAST_DAYS, "Open-Meteo forecast")

        def step(station: Station) -> Iterator[list[int]]:
            today = self._today(station)
            held = forecast_days(RawReader(network.store, today * DAY_S), station.id)
            if not (held["issued"] == today).any():
                rows = service.forecast(station, today)
                yield keeper.keep(station, rows, rows.index.to_numpy(np.int64) - today)

        return step

    def _today(self, station: Station) -> int:
        return day_of(int(time.time()), self._network.settings.day_shift_s(station))

    def _days(self, latest: int) -> tuple[int, int]:
        """Unless told, from the start of the normals."""
        last = min(day_number(self._last), latest) if self._last else latest
        period = self._network.settings.normals_period or standard_period(date_of(last).year)
        return day_number(self._first or date(min(period[0], date_of(last).year), 1, 1)), last


def _each(
    part: str, step: Step, stations: list[Station], faults: list[StubbleError]
) -> Iterator[str]:
    for at, station in enumerate(stations, 1):
        days: set[int] = set()
        fault = None
        try:
            for stored in step(station):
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

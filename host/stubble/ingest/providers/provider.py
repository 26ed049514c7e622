"""What a provider of weather is given, and what it must supply."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from stubble.core.days import date_of, day_number
from stubble.core.errors import Warn
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.science.climate.normals import standard_period
from stubble_protocol.days import day_of

# Fetches and stores what one station lacks. It yields the day numbers of each answer once stored.
StationFetcher = Callable[[Station], Iterator[list[int]]]


@dataclass(frozen=True)
class FetchRequest:
    """What a fetch is for. `warn` is also given a line before each wait."""

    network: Network
    warn: Warn
    first: date | None = None
    last: date | None = None

    def today(self, station: Station) -> int:
        """Give the number of the station's current day."""
        return day_of(int(time.time()), self.network.settings.day_shift_s(station))

    def span(self, latest: int) -> tuple[int, int]:
        """Give the first and last day to fetch, ending by the day `latest`.

        Unless the request has a first day, that is the start of the period of the normals.
        """
        last = min(day_number(self.last), latest) if self.last else latest
        period = self.network.settings.normals_period or standard_period(date_of(last).year)
        return day_number(self.first or date(min(period[0], date_of(last).year), 1, 1)), last


@dataclass(frozen=True)
class Provider:
    """A public service from which `stubble fetch` gets weather."""

    # By the name of each part that it supplies, what prepares to fetch that part.
    parts: Mapping[str, Callable[[FetchRequest], StationFetcher]]
    credit: str = ""  # a sentence that its licence asks for
    covers: Callable[[Station], object] = lambda station: True
    none_covered: str = ""  # the error if it is the only one asked, and covers no station

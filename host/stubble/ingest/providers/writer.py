"""Store fetched days, and work out which are still to be asked for."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from stubble.core.arrays import Ints
from stubble.core.variables import daily_variables, flag_fields
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.series.daily import WEATHER, daily_series
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble.store.base import Metadata, Points, Store
from stubble_protocol.days import DAY_S

# Ten years a request: under the 10,000 rows to which a search index will page.
_SPAN_DAYS = 3653


class DayWriter:
    """A writer of fetched days, with one source for all stations so that a run adds only one."""

    def __init__(self, store: Store, table: str, origin: str) -> None:
        self._store, self._table, self._origin = store, table, origin

    @cached_property
    def _metadata(self) -> Metadata:
        facts = {"files": [self._origin], "format": catalog.FETCHED_FORMAT}
        return catalog.sources_metadata(self._store, {catalog.new_source("fetch"): False}, **facts)[
            0
        ]

    def write(self, station: Station, rows: pd.DataFrame, sequence: Ints | int = 0) -> list[int]:
        """Store a station's rows, which are indexed by day number, and return those days."""
        if rows.empty:
            return []
        days = rows.index.to_numpy(np.int64)
        fields = {
            name: rows[name].to_numpy(float) for name in rows.dropna(axis=1, how="all").columns
        }
        numbers = np.zeros(len(days), np.int64) + sequence
        points = Points(self._table, station.id, self._metadata.key, days * DAY_S, numbers, fields)
        self._store.write([points], [self._metadata])
        return list(days.tolist())


def observed_days(network: Network, station: Station, first: int, last: int) -> pd.DataFrame:
    """Read a station's own days around a span, leaving out simulated ones."""
    reader = RawReader(network.store, (first - 2) * DAY_S, (last + 3) * DAY_S)
    days = daily_series(
        reader, station.id, network.settings.day_shift_s(station), list(daily_variables())
    )
    return days[~days["simulated"].to_numpy(bool)]


def incomplete_days(own: pd.DataFrame, first: int, last: int) -> Ints:
    """List the days of a span on which a station lacks a temperature or its precipitation."""
    whole = own.dropna(subset=list(WEATHER)).index.to_numpy(np.int64)
    return np.setdiff1d(np.arange(first, last + 1), whole)


def request_spans(days: Ints) -> Iterator[tuple[int, int]]:
    """Group days into requests of at most ten years, and yield each one's first and last day."""
    while len(days):
        count = np.searchsorted(days, days[0] + _SPAN_DAYS)
        yield int(days[0]), int(days[count - 1])
        days = days[count:]


def only_new(rows: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """Blank each fetched value that would override one that the station already has."""
    own, rows = own.reindex(index=rows.index, columns=rows.columns), rows.copy()
    names = list(daily_variables(rows.columns))
    for name in names:
        rows.loc[own[name].notna(), rows.columns.intersection([name, *flag_fields(name)])] = np.nan
    return rows.dropna(how="all", subset=names)

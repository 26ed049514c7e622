"""Read raw rows from the store, with the rank of each row's source."""

import copy
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools
from stubble.core.variables import probes_among
from stubble.store.base import EARLIEST_S, LATEST_S, Store, tidy
from stubble.store.catalog import is_pushed, logger_table_name
from stubble.store.sources import Sources


class RawReader:
    """Reads raw rows within a span of time, from the sources that are in use.

    It remembers sources and stations, so make a new one to see later changes.
    """

    def __init__(self, store: Store, first_s: int = EARLIEST_S, last_s: int = LATEST_S) -> None:
        self._store = store
        self._span_s = first_s, last_s
        self._sources = Sources(store)
        self._stations: dict[str, set[str]] = {}
        self._probes: dict[str, list[str]] = {}
        self._tables: dict[None, list[str]] = {}  # in a dict, which `between` shares
        self._empty: dict[tuple[str, ...] | None, pd.DataFrame] = {}

    def between(self, first_s: int, last_s: int) -> "RawReader":
        """Give a reader of another span of time, which shares what this one has learnt."""
        view = copy.copy(self)
        view._span_s = first_s, last_s
        return view

    def has(self, table: str, station: str) -> bool:
        """Tell whether a table has any rows of a station, which is quicker than reading it."""
        if table not in self._stations:
            self._stations[table] = set(self._store.stations(table))
        return station.lower() in self._stations[table]

    def probes(self, table: str, station: str) -> list[str]:
        """Name the probes that a station's rows of a table may have: those of any station's."""
        return self._probes_of(table) if self.has(table, station) else []

    def logged_probe_tables(self) -> list[str]:
        """List the loggers' tables that have a probe."""
        if not self._tables:
            self._tables[None] = [one for one in self._store.tables() if logger_table_name(one)]
        return [one for one in self._tables[None] if self._probes_of(one)]

    def _probes_of(self, table: str) -> list[str]:
        if table not in self._probes:
            self._probes[table] = probes_among(self._store.fields(table))
        return self._probes[table]

    def next_time_s(self, table: str, station: str, from_s: int) -> int | None:
        """Find the time of a station's first row from a time on, of any source or span."""
        return self._store.next_time_s(table, station, from_s) if self.has(table, station) else None

    def rows(self, table: str, station: str, fields: Sequence[str] | None = None) -> pd.DataFrame:
        """Read a station's rows of a table, with each source's `rank` and `simulated`.

        Rows of unfinished or withdrawn sources are left out, as are pushed rows since replaced.
        """
        if self.has(table, station):
            while True:
                edited = self._sources.edited
                rows = self._ranked(self._store.read(table, station, *self._span_s, fields))
                # An import that has just finished may have been read in part.
                if self._sources.edited == edited:
                    return rows
        key = None if fields is None else tuple(fields)
        if key not in self._empty:
            self._empty[key] = self._ranked(tidy(pd.DataFrame(), fields))
        return self._empty[key].copy()

    def _ranked(self, rows: pd.DataFrame) -> pd.DataFrame:
        codes, names = pd.factorize(rows.pop("source").to_numpy())
        in_use = self._sources.in_use(names.tolist())
        ranks = np.array([in_use[one].rank if one in in_use else np.nan for one in names], float)
        simulated = np.array([one in in_use and in_use[one].simulated for one in names], bool)
        rows = rows.assign(rank=ranks[codes], simulated=simulated[codes])
        unused = np.isnan(ranks)[codes]
        for code in (code for code, name in enumerate(names) if is_pushed(name)):
            unused[codes == code] |= _superseded(rows[codes == code])
        return rows[~unused] if unused.any() else rows


def _superseded(rows: pd.DataFrame) -> Bools:
    """Find the pushed rows that a later one replaces. One of no length only cancels."""
    is_replaced = np.diff(rows["time_s"].to_numpy(), append=LATEST_S) == 0
    return np.asarray(is_replaced | (rows.get("interval_s", 1) == 0))

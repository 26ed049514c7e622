"""Read a station's unchecked series in parts of a few thousand rows, so that any span fits.

Put end to end, the parts are what one reading of the whole span would give.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from stubble.series.daily import WEATHER, Days, as_frame, logged_days, merge_days, roll_up
from stubble.series.intervals import (
    TABLES,
    as_five_minutes,
    has_intervals,
    interval_probes,
    interval_rows,
    raw_intervals,
    without_blanks,
    without_overlaps,
)
from stubble.series.nwp import forecast_days, reanalysis_days
from stubble.series.reader import RawReader
from stubble.store.catalog import FORECAST_DAYS, IMPORTED_DAYS, REANALYSIS_DAYS, logged_table
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import DAILY, FIVE_MINUTES_S

_ROWS = 10_000
# Finer rows may begin within a part, so a part of coarse ones is not let grow beyond this.
_MOST_DAYS_OF_INTERVALS = 366
_DAYS_OF = {IMPORTED_DAYS: _ROWS, REANALYSIS_DAYS: _ROWS, FORECAST_DAYS: _ROWS // 16}
# A day's own rows lie within two days of its date, and a row that overlaps them within one more.
_MARGIN_S = 3 * DAY_S
_LONGEST_FORECAST_S = 366 * DAY_S


class _Part(NamedTuple):
    """A span of time, and a reader of it with its margins."""

    first_s: int
    last_s: int
    reader: RawReader

    def own(self, rows: pd.DataFrame, column: str, unit_s: int = 1) -> pd.DataFrame:
        return rows[(rows[column] * unit_s).between(self.first_s, self.last_s)]


class StoredParts:
    """One station's series between two UTC midnights, in order.

    A part with no rows is given only for its columns, which rows just outside it have.
    """

    def __init__(self, reader: RawReader, station: str, first_s: int, last_s: int) -> None:
        self._reader, self._station = reader, station
        self._first_s, self._last_s = first_s, last_s

    def days(self, shift_s: int) -> Iterator[pd.DataFrame]:
        """Give the days that `daily_series` does, with all imported fields, probes and `day`."""
        for part in self._parts((*TABLES, IMPORTED_DAYS, logged_table(DAILY.table)), _MARGIN_S):
            rolled_up = []
            if has_intervals(part.reader, self._station):
                rows = interval_rows(part.reader, self._station, WEATHER)
                # `without_overlaps` drops these only if it sees more than one source.
                if len(valued := without_blanks(rows)) < len(rows) and self._has_several_sources:
                    rows = valued
                rolled_up = roll_up(rows, rows, WEATHER, shift_s)
                rolled_up += self._probe_days(part.reader, shift_s)
            days = as_frame(merge_days(part.reader, self._station, shift_s, None, rolled_up))
            if len(days):
                yield part.own(days.reset_index(), "day", DAY_S)

    def five_minutes(self) -> Iterator[pd.DataFrame]:
        """Give five-minute rows, each moment from its best source."""
        for rows in self._intervals():
            is_fine = (rows["interval_s"] < FIVE_MINUTES_S).any()
            yield as_five_minutes(rows, self._finely_measured if is_fine else ())

    def logged(self, table: str, by_day: bool) -> Iterator[pd.DataFrame]:
        """Give the rows of one of a logger's tables: with `by_day`, as `logged_days` does."""
        for part in self._parts([logged_table(table)]):
            if by_day:
                rows = logged_days(part.reader, table, self._station)
            else:
                rows = part.reader.rows(logged_table(table), self._station)
            if len(rows):
                yield rows

    def reanalysis(self) -> Iterator[pd.DataFrame]:
        """Give the days that `reanalysis_days` does."""
        for part in self._parts([REANALYSIS_DAYS]):
            if len(rows := reanalysis_days(part.reader, self._station)):
                yield rows

    def forecasts(self) -> Iterator[pd.DataFrame]:
        """Give the days that `forecast_days` does, in the order in which they were issued."""
        for part in self._parts([FORECAST_DAYS], _LONGEST_FORECAST_S):
            if part.first_s == self._first_s:  # Some were issued before the span began.
                part = part._replace(first_s=self._first_s - _LONGEST_FORECAST_S)
            if len(rows := forecast_days(part.reader, self._station)):
                yield part.own(rows, "issued", DAY_S)

    def _probe_days(self, reader: RawReader, shift_s: int) -> list[Days]:
        if not (names := interval_probes(reader, self._station)):
            return []
        rows = interval_rows(reader, self._station, names).dropna(how="all", subset=names)
        return roll_up(rows, rows, [name for name in names if rows[name].notna().any()], shift_s)

    def _intervals(self) -> Iterator[pd.DataFrame]:
        for part in self._parts(TABLES, _MARGIN_S):
            if len(rows := without_overlaps(raw_intervals(part.reader, self._station))):
                yield part.own(rows, "time_s")

    @cached_property
    def _finely_measured(self) -> set[str]:
        """The columns that have a value in any row shorter than five minutes."""
        fine = (rows[rows["interval_s"] < FIVE_MINUTES_S] for rows in self._intervals())
        return {name for rows in fine for name in rows.columns[rows.notna().any()]}

    @cached_property
    def _has_several_sources(self) -> bool:
        ranks: set[float] = set()
        for part in self._parts(TABLES):
            ranks.update(raw_intervals(part.reader, self._station, [])["rank"].unique())
            if len(ranks) > 1:
                return True
        return False

    def _parts(self, tables: Sequence[str], margin_s: int = 0) -> Iterator[_Part]:
        """Cut the whole span at UTC midnights, which no gathered five minutes straddle."""
        first_s, end_s = self._first_s, self._end_s(tables, self._first_s)
        while end_s is not None:
            following_s = self._end_s(tables, end_s + 1) if end_s < self._last_s else None
            last_s = self._last_s if following_s is None else end_s
            read_s = max(first_s - margin_s, self._first_s), min(last_s + margin_s, self._last_s)
            yield _Part(first_s, last_s, self._reader.between(*read_s))
            first_s, end_s = last_s + 1, following_s

    def _end_s(self, tables: Sequence[str], from_s: int) -> int | None:
        """Choose where a part that begins at a time should end, or give None if no row is left."""
        ends_s = []
        for table in tables:
            time_s = self._reader.next_time_s(table, self._station, from_s)
            if time_s is not None and time_s <= self._last_s:
                days = _DAYS_OF.get(table) or self._days_of_intervals(table, time_s)
                ends_s.append((time_s // DAY_S + days) * DAY_S)
        return min(ends_s, default=None)

    def _days_of_intervals(self, table: str, time_s: int) -> int:
        rows = self._reader.between(time_s, time_s).rows(table, self._station, ["interval_s"])
        interval_s = int(min(rows["interval_s"], default=FIVE_MINUTES_S))
        return min(_ROWS * interval_s // DAY_S + 1, _MOST_DAYS_OF_INTERVALS)

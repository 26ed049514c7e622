"""The whole network's days as arrays: what was measured, with the operators' decisions applied."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.network.stations import Station
from stubble.science.climate.barnes import distances_km
from stubble.science.climate.filling import Reanalysis, Totals
from stubble.science.quality.daily import Cells
from stubble.series.daily import ESTIMATED, SCREENED, SEEN, SUSPECT, WEATHER
from stubble.series.overrides import Override, Overrides

# Days after the last report that are still filled, so that a late Sunday does not stop a bulletin.
LATE_DAYS = 6
TOTAL, _TOTAL_DAYS = "precip_accumulated_mm", "precip_accumulated_days"
ACCEPTED, REJECTED, CORRECTED = "_accepted", "_rejected", "_corrected"


class Decided(NamedTuple):
    day: int
    station: int
    raw: float
    decision: Override
    holds: bool


@dataclass
class DailyObservations:
    """Arrays are [day, station]. Of `OTHERS`, `values` has only those that some station gives."""

    stations: list[Station]
    days: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    values: dict[str, Floats] = field(default_factory=dict)
    seen_mm: Floats = field(default_factory=lambda: np.zeros(0))
    simulated: Bools = field(default_factory=lambda: np.zeros(0, bool))
    decided: list[Decided] = field(default_factory=list)
    # By station: the days that bear each mark, and the totals as [total, (day, days, mm)].
    marked: dict[str, dict[int, Ints]] = field(default_factory=lambda: defaultdict(dict))
    gathered: dict[int, Floats] = field(default_factory=dict)
    reanalysis: list[Reanalysis] = field(default_factory=list)  # no part of `values`

    def cells(self, *marks: str) -> Cells:
        """Those with any of these marks, such as "tmax_c_corrected"."""
        parts = [one for mark in marks for one in self.marked.get(mark, {}).items()]
        rows = np.concatenate([np.zeros(0, np.int64), *(days for _, days in parts)]) - self.days[0]
        columns = np.repeat([at for at, _ in parts], [len(days) for _, days in parts]).astype(int)
        inside = (rows >= 0) & (rows < len(self.days))
        return rows[inside], columns[inside]

    def totals(self) -> Totals | None:
        if not self.gathered:
            return None
        last_day, count, total_mm = np.concatenate(list(self.gathered.values())).T
        station = np.repeat(list(self.gathered), [len(one) for one in self.gathered.values()])
        return Totals(last_day.astype(int) - self.days[0], station, count.astype(int), total_mm)

    def distance_km(self) -> Floats:
        places = np.array([(one.latitude, one.longitude) for one in self.stations])
        return distances_km(places[:, 0], places[:, 1])


def fields_behind(names: Sequence[str]) -> list[str]:
    """List the stored fields that `gather_days` needs for these variables."""
    marks = [name + mark for name in names for mark in (ESTIMATED, SUSPECT)]
    return [*names, *marks, TOTAL, _TOTAL_DAYS]


def gather_days(
    stations: list[Station],
    frames: Iterable[pd.DataFrame],
    names: Sequence[str],
    overrides: Overrides,
    reanalysis: list[Reanalysis],
    days: Ints | None = None,
) -> DailyObservations | None:
    """Set the stations' frames of days side by side as arrays, with corrections put in.

    Without `days`, they run from the first report to `LATE_DAYS` after the last, and the result
    is None if there is no report. A day of reanalysis counts as a report.
    """
    record = DailyObservations(stations, reanalysis=reanalysis)
    series, ends = [], [int(day) for one in reanalysis for day in one.days[[0, -1]]]
    for column, frame in enumerate(frames):
        at = frame.index.to_numpy(np.int64)
        arrays = _decide(record, overrides, column, frame, names)
        for name in arrays.keys() & names:
            ends += at[~np.isnan(arrays[name])][[0, -1]].tolist()
        ends += _gather(record, column, at, arrays)
        series.append((at, arrays, at[frame["simulated"].to_numpy(bool)]))
    if days is None and not ends:
        return None

    record.days = np.arange(min(ends), max(ends) + LATE_DAYS + 1) if days is None else days
    record.marked["simulated"] = {column: one[2] for column, one in enumerate(series)}
    record.simulated = np.zeros((len(record.days), len(series)), bool)
    record.simulated[record.cells("simulated")] = True
    for name in (*names, SEEN):
        columns = [(at, arrays.pop(name, None)) for at, arrays, _ in series]
        if name in (*WEATHER, SEEN) or any(values is not None for _, values in columns):
            record.values[name] = _side_by_side(record.days, columns)
    record.seen_mm = record.values.pop(SEEN)
    return record


def _decide(
    record: DailyObservations,
    decisions: Overrides,
    column: int,
    frame: pd.DataFrame,
    names: Sequence[str],
) -> dict[str, Floats]:
    """The station's columns that hold anything, with corrections in. Notes its marks."""
    days = frame.index.to_numpy(np.int64)
    numbers = frame.drop(columns="simulated")
    table = dict(zip(numbers.columns, numbers.to_numpy(float).T, strict=True))
    arrays = {name: values.copy() for name, values in table.items() if not np.isnan(values).all()}
    for name in arrays.keys() & {*names, TOTAL}:
        raw = arrays[name]
        applied = decisions.apply(record.stations[column].id, True, name, days, raw)
        arrays[name] = applied.values
        marks = {ACCEPTED: applied.accepted, REJECTED: applied.rejected}
        marks[CORRECTED] = applied.corrected
        for mark in (ESTIMATED, SUSPECT):
            if name + mark in arrays:
                marks[mark] = (arrays.pop(name + mark) == 1) & ~np.isnan(raw)
        for mark, chosen in marks.items():
            if chosen.any():
                record.marked[name + mark][column] = days[chosen]
        for holds, by_row in ((True, applied.holding), (False, applied.lapsed)):
            record.decided += [
                Decided(days[row], column, raw[row], one, holds) for row, one in by_row.items()
            ]
        if name == TOTAL:
            arrays[name] = np.where(applied.rejected, np.nan, applied.values)
    for name in names:
        if name + SCREENED in arrays:
            record.marked[name + SCREENED][column] = days[arrays.pop(name + SCREENED) == 1]
    return arrays


def _gather(
    record: DailyObservations, column: int, days: Ints, arrays: dict[str, Floats]
) -> list[int]:
    """Notes the totals over several days, and gives the first and last day that they cover."""
    if TOTAL not in arrays or _TOTAL_DAYS not in arrays:
        return []
    totals = np.column_stack([days, arrays.pop(_TOTAL_DAYS), arrays.pop(TOTAL)])
    totals = totals[(totals[:, 1] >= 1) & (totals[:, 2] >= 0)]
    if not len(totals):
        return []
    record.gathered[column] = totals
    return [int((totals[:, 0] - totals[:, 1]).min()) + 1, int(totals[-1, 0])]


def _side_by_side(days: Ints, columns: list[tuple[Ints, Floats | None]]) -> Floats:
    array = np.full((len(columns), len(days)), np.nan)
    for row, (at, values) in zip(array, columns, strict=True):
        if values is not None:
            inside = (at >= days[0]) & (at <= days[-1])
            row[at[inside] - days[0]] = values[inside]
    return np.ascontiguousarray(array.T)

"""The whole network's measured days as arrays, with the operators' overrides applied."""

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
from stubble.series.daily import ALTERED, ESTIMATED, SEEN, SUSPECT, WEATHER
from stubble.series.overrides import Override, Overrides

# Days after the last report that are still filled, so that a late Sunday does not stop a bulletin.
LATE_DAYS = 6
TOTAL, _TOTAL_DAYS = "precip_accumulated_mm", "precip_accumulated_days"
ACCEPTED, REJECTED, CORRECTED = "_accepted", "_rejected", "_corrected"


class DayOverride(NamedTuple):
    """An override of one station's day. `holds` is false if the raw value has since changed."""

    day: int
    station: int
    raw: float
    override: Override
    holds: bool


@dataclass
class DailyObservations:
    """Every station's measured days, before the daily checks and filling.

    Arrays are [day, station]. Of `OTHERS`, `values` has only those that some station gives.
    """

    stations: list[Station]
    days: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    values: dict[str, Floats] = field(default_factory=dict)
    seen_mm: Floats = field(default_factory=lambda: np.zeros(0))
    simulated: Bools = field(default_factory=lambda: np.zeros(0, bool))
    overridden: list[DayOverride] = field(default_factory=list)
    # By station: the days that have each tag, and the totals as [total, (day, days, mm)].
    tagged: dict[str, dict[int, Ints]] = field(default_factory=lambda: defaultdict(dict))
    multi_day_totals: dict[int, Floats] = field(default_factory=dict)
    reanalysis: list[Reanalysis] = field(default_factory=list)  # no part of `values`

    def cells(self, *tags: str) -> Cells:
        """Find the rows and columns that have any of these tags, such as "tmax_c_corrected"."""
        parts = [one for tag in tags for one in self.tagged.get(tag, {}).items()]
        rows = np.concatenate([np.zeros(0, np.int64), *(days for _, days in parts)]) - self.days[0]
        columns = np.repeat([at for at, _ in parts], [len(days) for _, days in parts]).astype(int)
        inside = (rows >= 0) & (rows < len(self.days))
        return rows[inside], columns[inside]

    def totals(self) -> Totals | None:
        """Give the rain totals that span several days, or None if there are none."""
        if not self.multi_day_totals:
            return None
        last_day, count, total_mm = np.concatenate(list(self.multi_day_totals.values())).T
        station = np.repeat(
            list(self.multi_day_totals), [len(one) for one in self.multi_day_totals.values()]
        )
        return Totals(last_day.astype(int) - self.days[0], station, count.astype(int), total_mm)

    def distance_km(self) -> Floats:
        """Compute the distance between each pair of stations."""
        places = np.array([(one.latitude, one.longitude) for one in self.stations])
        return distances_km(places[:, 0], places[:, 1])


def fields_behind(names: Sequence[str]) -> list[str]:
    """List the stored fields that `gather_days` needs for these variables."""
    tags = [name + tag for name in names for tag in (ESTIMATED, SUSPECT)]
    return [*names, *tags, TOTAL, _TOTAL_DAYS]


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
    observed = DailyObservations(stations, reanalysis=reanalysis)
    series, ends = [], [int(day) for one in reanalysis for day in one.days[[0, -1]]]
    for column, frame in enumerate(frames):
        at = frame.index.to_numpy(np.int64)
        arrays = _apply_overrides(observed, overrides, column, frame, names)
        for name in arrays.keys() & names:
            ends += at[~np.isnan(arrays[name])][[0, -1]].tolist()
        ends += _record_totals(observed, column, at, arrays)
        series.append((at, arrays, at[frame["simulated"].to_numpy(bool)]))
    if days is None and not ends:
        return None

    observed.days = np.arange(min(ends), max(ends) + LATE_DAYS + 1) if days is None else days
    observed.tagged["simulated"] = {column: one[2] for column, one in enumerate(series)}
    observed.simulated = np.zeros((len(observed.days), len(series)), bool)
    observed.simulated[observed.cells("simulated")] = True
    for name in (*names, SEEN):
        columns = [(at, arrays.pop(name, None)) for at, arrays, _ in series]
        if name in (*WEATHER, SEEN) or any(values is not None for _, values in columns):
            observed.values[name] = _side_by_side(observed.days, columns)
    observed.seen_mm = observed.values.pop(SEEN)
    return observed


def _apply_overrides(
    observed: DailyObservations,
    overrides: Overrides,
    column: int,
    frame: pd.DataFrame,
    names: Sequence[str],
) -> dict[str, Floats]:
    """Give a station's non-empty columns with overrides applied, and record its tags."""
    days = frame.index.to_numpy(np.int64)
    numbers = frame.drop(columns="simulated")
    table = dict(zip(numbers.columns, numbers.to_numpy(float).T, strict=True))
    arrays = {name: values.copy() for name, values in table.items() if not np.isnan(values).all()}
    for name in arrays.keys() & {*names, TOTAL}:
        raw = arrays[name]
        applied = overrides.apply(observed.stations[column].id, True, name, days, raw)
        arrays[name] = applied.values
        tags = {ACCEPTED: applied.accepted, REJECTED: applied.rejected}
        tags[CORRECTED] = applied.corrected
        for tag in (ESTIMATED, SUSPECT):
            if name + tag in arrays:
                tags[tag] = (arrays.pop(name + tag) == 1) & ~np.isnan(raw)
        for tag, chosen in tags.items():
            if chosen.any():
                observed.tagged[name + tag][column] = days[chosen]
        for holds, by_row in ((True, applied.holding), (False, applied.lapsed)):
            observed.overridden += [
                DayOverride(days[row], column, raw[row], one, holds) for row, one in by_row.items()
            ]
        if name == TOTAL:
            arrays[name] = np.where(applied.rejected, np.nan, applied.values)
    for name in names:
        if name + ALTERED in arrays:
            observed.tagged[name + ALTERED][column] = days[arrays.pop(name + ALTERED) == 1]
    return arrays


def _record_totals(
    observed: DailyObservations, column: int, days: Ints, arrays: dict[str, Floats]
) -> list[int]:
    """Record a station's multi-day rain totals, and give the first and last day they cover."""
    if TOTAL not in arrays or _TOTAL_DAYS not in arrays:
        return []
    totals = np.column_stack([days, arrays.pop(_TOTAL_DAYS), arrays.pop(TOTAL)])
    totals = totals[(totals[:, 1] >= 1) & (totals[:, 2] >= 0)]
    if not len(totals):
        return []
    observed.multi_day_totals[column] = totals
    return [int((totals[:, 0] - totals[:, 1]).min()) + 1, int(totals[-1, 0])]


def _side_by_side(days: Ints, columns: list[tuple[Ints, Floats | None]]) -> Floats:
    array = np.full((len(columns), len(days)), np.nan)
    for row, (at, values) in zip(array, columns, strict=True):
        if values is not None:
            inside = (at >= days[0]) & (at <= days[-1])
            row[at[inside] - days[0]] = values[inside]
    return np.ascontiguousarray(array.T)

"""Set the stations' measured days side by side as arrays, with the operators' overrides applied."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import years_of
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM, is_probe
from stubble.network.stations import Station
from stubble.science.climate.filling import Totals
from stubble.science.quality.daily import Cells, cells_of
from stubble.series.daily import ALTERED, ESTIMATED, SEEN, WEATHER, Days, others_among
from stubble.series.intervals import SUSPECT
from stubble.series.overrides import Override, Overrides
from stubble.series.station_days import OF_INTERVALS, REANALYSIS

TRUSTED, REJECTED, CORRECTED = "_trusted", "_rejected", "_corrected"
_TAGS = ESTIMATED, SUSPECT, ALTERED
_MODELLED = {REANALYSIS + name for name in WEATHER}


class DayOverride(NamedTuple):
    """An override of one station's day. `holds` is false if the raw value has since changed."""

    day: int
    station: int
    raw: float
    override: Override
    holds: bool


@dataclass(frozen=True)
class DailyObservations:
    """Some stations' measured days, before the daily checks and filling.

    Arrays are [day, station]. Beyond `WEATHER`, `values` has only what some station gives.
    """

    stations: list[Station]
    days: Ints
    values: dict[str, Floats]
    seen_mm: Floats
    simulated: Bools
    tags: dict[str, Bools]  # such as "tmax_c_corrected"; only those that some day has
    overridden: list[DayOverride]
    totals: Totals | None  # of rain over several days, all of which are among `days`
    reanalysis: dict[str, Floats]  # no part of `values`

    def cells(self, *tags: str) -> Cells:
        """Find the rows and columns that have any of these tags."""
        masks = [self.tags[one] for one in tags if one in self.tags]
        return cells_of(np.any(masks, axis=0) if masks else np.zeros((0, 1), bool))


def gather_days(
    stations: list[Station],
    days: Ints,
    year_of: Callable[[Station, int], Days | None],
    overrides: Overrides,
    strays: Mapping[int, Sequence[int]],
    with_probes: bool = True,
) -> DailyObservations:
    """Set the stations' days side by side, with corrections put in and stray days left out."""
    shape, (first_year, last_year) = (len(days), len(stations)), years_of(days[[0, -1]])
    by_station: dict[str, Floats] = defaultdict(lambda: np.full(shape[::-1], np.nan))
    for column, station in enumerate(stations):
        for own in filter(
            None, (year_of(station, one) for one in range(first_year, last_year + 1))
        ):
            inside = slice(*own["day"].searchsorted((days[0], days[-1] + 1)))
            rows = own["day"][inside].astype(np.int64) - days[0]
            for name in own if len(rows) else ():
                if _is_gathered(name, with_probes):
                    by_station[name][column, rows] = own[name][inside]
    for column, own_days in strays.items():
        rows = np.array([day - days[0] for day in own_days if days[0] <= day <= days[-1]], int)
        for name in by_station.keys() - _MODELLED:
            by_station[name][column, rows] = np.nan
    names = [
        *WEATHER,
        SEEN,
        "simulated",
        *sorted(by_station.keys() - {*WEATHER, SEEN, "simulated"}),
    ]
    fields = {name: np.ascontiguousarray(by_station[name].T) for name in names}
    del by_station

    tags = {tag: fields.pop(tag) == 1 for tag in names if tag.endswith(_TAGS)}
    for tag in tags:
        if not tag.endswith(ALTERED):
            tags[tag] &= ~np.isnan(fields.get(_untagged(tag), np.nan))
    overridden = _apply_overrides(stations, days, fields, tags, overrides)
    return DailyObservations(
        stations,
        days,
        values={name: fields[name] for name in (*WEATHER, *others_among(fields))},
        seen_mm=fields[SEEN],
        simulated=fields["simulated"] == 1,
        tags=tags,
        overridden=overridden,
        totals=_totals(fields, tags),
        reanalysis={one: fields[REANALYSIS + one] for one in WEATHER if REANALYSIS + one in fields},
    )


@lru_cache(maxsize=4096)
def _is_gathered(field: str, with_probes: bool) -> bool:
    is_read = field != "day" and not field.endswith(OF_INTERVALS)
    return is_read and (with_probes or not is_probe(_untagged(field)))


def _untagged(field: str) -> str:
    return field.rpartition("_")[0] if field.endswith(_TAGS) else field


def _apply_overrides(
    stations: list[Station],
    days: Ints,
    fields: dict[str, Floats],
    tags: dict[str, Bools],
    overrides: Overrides,
) -> list[DayOverride]:
    """Put corrections into `fields` and each action into `tags`, and list the overrides."""
    found = []
    for column, station in enumerate(stations):
        for name in sorted(fields.keys() & overrides.daily_variables(station.id)):
            raw = fields[name][:, column].copy()
            applied = overrides.apply(station.id, True, name, days, raw)
            fields[name][:, column] = applied.values
            actions = applied.trusted, applied.rejected, applied.corrected
            for tag, chosen in zip((TRUSTED, REJECTED, CORRECTED), actions, strict=True):
                if chosen.any():
                    blank = np.zeros(fields[name].shape, bool)
                    tags.setdefault(name + tag, blank)[:, column] = chosen
            for holds, by_row in ((True, applied.holding), (False, applied.lapsed)):
                found += [
                    DayOverride(days[at], column, raw[at], one, holds) for at, one in by_row.items()
                ]
    return found


def _totals(fields: dict[str, Floats], tags: dict[str, Bools]) -> Totals | None:
    if ACCUMULATED_MM not in fields or ACCUMULATED_DAYS not in fields:
        return None
    total_mm, count = fields[ACCUMULATED_MM], fields[ACCUMULATED_DAYS]
    usable = (total_mm >= 0) & (count >= 1) & (count <= np.arange(1, len(count) + 1)[:, None])
    stations, rows = np.nonzero((usable & ~tags.get(ACCUMULATED_MM + REJECTED, np.False_)).T)
    return Totals(rows, stations, count[rows, stations].astype(int), total_mm[rows, stations])

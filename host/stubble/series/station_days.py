"""Work out a span of one station's days from its raw rows, for every variable."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats
from stubble.core.days import date_of, new_year
from stubble.core.variables import ACCUMULATED_DAYS, ACCUMULATED_MM, probes_among
from stubble.science.quality.flags import PASSED
from stubble.science.quality.intervals import find_changes
from stubble.series.checked_intervals import REACH_DAYS, CheckedIntervals
from stubble.series.daily import (
    ESTIMATED,
    OTHERS,
    WEATHER,
    Days,
    chosen_days,
    days_of,
    merge_days,
    roll_up,
)
from stubble.series.intervals import SUSPECT, has_intervals, interval_rows, interval_tables
from stubble.series.nwp import reanalysis_days
from stubble.series.reader import RawReader
from stubble.series.rolling_up import checksums
from stubble.store.catalog import IMPORTED_DAYS, REANALYSIS_DAYS
from stubble_protocol.days import DAY_S

# Fields beside the variables. The first goes before a name, and the next two after one.
REANALYSIS = "reanalysis_"
CHANGES = "_changes"  # how often a sub-daily reading changed that day
UNCHANGING = "_unchanging"  # 1 if it did not pass the check for a stuck sensor
TO_REVIEW = "intervals_to_review"  # 1 if any sub-daily value is flagged or overridden
CHECKSUM = "intervals_checksum"  # of the checked sub-daily values, which tells when hours are stale
OF_INTERVALS = CHANGES, UNCHANGING, TO_REVIEW, CHECKSUM

_NAMES = (*WEATHER, *OTHERS)
_NOT_WORTH_ASKING_DAYS = 31  # where the next row is
# One step a day may be from one constant reading to the next.
_LEAST_CHANGES_A_DAY = 2


def for_daily_checks(days: Days) -> Days:
    """Leave out the fields that only describe a day's intervals, which later stages do not read."""
    return {name: one for name, one in days.items() if not name.endswith(OF_INTERVALS)}


def station_days(
    reader: RawReader,
    station: str,
    shift_s: int,
    span: tuple[int, int],
    check: Callable[[pd.DataFrame], CheckedIntervals],
) -> Iterator[Days]:
    """Give a station's days from the first of a span to the last, in order and in parts.

    A day comes out the same whichever span it is asked for in.
    """
    for first, last, with_intervals in _parts(reader, station, span):
        own = reader.between((first - REACH_DAYS - 1) * DAY_S, (last + REACH_DAYS + 2) * DAY_S)
        parts = []
        if with_intervals:
            checked = check(interval_rows(own, station, _NAMES, for_checks=True))
            names = [*_NAMES, *probes_among(list(checked.raw.columns))]
            parts = [
                *roll_up(checked.raw, checked.rows, names, shift_s),
                _summary(checked, shift_s),
            ]
        if own.has(REANALYSIS_DAYS, station):
            rows = reanalysis_days(own, station)
            modelled = {REANALYSIS + name: rows[name].to_numpy(float) for name in WEATHER}
            parts.append(_unranked({"day": rows["day"].to_numpy(float), **modelled}))
        days = merge_days(own, station, shift_s, _imported_fields(own, station), parts)
        yield chosen_days(days, (days["day"] >= first) & (days["day"] <= last))


def years_with_intervals(
    reader: RawReader, station: str, span: tuple[int, int]
) -> Iterator[tuple[int, int]]:
    """Split a span of days at the years' ends, and leave out the years with no sub-daily row."""
    first, last = span
    while first <= last and has_intervals(reader, station):
        if last - first > _NOT_WORTH_ASKING_DAYS:
            tables = interval_tables(reader)
            times_s = (reader.next_time_s(one, station, (first - 2) * DAY_S) for one in tables)
            days = [one // DAY_S - 2 for one in times_s if one is not None]
            if (first := max(first, min(days, default=last + 1))) > last:
                return
        end = min(last, new_year(date_of(first).year + 1) - 1)
        yield first, end
        first = end + 1


def _parts(
    reader: RawReader, station: str, span: tuple[int, int]
) -> Iterator[tuple[int, int, bool]]:
    """Cut a span into its years that have intervals, and the stretches of any length between."""
    first = span[0]
    for start, end in years_with_intervals(reader, station, span):
        yield from [(first, start - 1, False)] * (first < start)
        yield start, end, True
        first = end + 1
    yield from [(first, span[1], False)] * (first <= span[1])


def _imported_fields(reader: RawReader, station: str) -> list[str]:
    names = [*_NAMES, *reader.probes(IMPORTED_DAYS, station)]
    tags = [name + tag for name in names for tag in (ESTIMATED, SUSPECT)]
    return [*names, *tags, ACCUMULATED_MM, ACCUMULATED_DAYS]


def _summary(checked: CheckedIntervals, shift_s: int) -> Days:
    """Note for each day what later stages need to know of its intervals' checks."""
    times_s = checked.raw["time_s"]
    day, place = np.unique(days_of(times_s, shift_s), return_inverse=True)

    def on_any(rows: Bools) -> Floats:
        return np.where(np.bincount(place, rows, len(day)) > 0, 1, np.nan)

    days, to_review = {"day": day.astype(float)}, np.zeros(len(place), bool)
    for name, found in checked.found.items():
        to_review |= checked.to_review(name)
        if "stuck" in found:
            raw = checked.raw[name].to_numpy()
            changes = np.bincount(place[find_changes(times_s.to_numpy(), raw)], minlength=len(day))
            days[name + CHANGES] = np.where(changes >= _LEAST_CHANGES_A_DAY, changes, np.nan)
            days[name + UNCHANGING] = on_any((found["stuck"] != PASSED) & ~np.isnan(raw))
    days[CHECKSUM] = np.array(checksums(checked.rows, place, len(day)), float)
    return _unranked(days | {TO_REVIEW: on_any(to_review)})


def _unranked(days: Days) -> Days:
    return days | {
        "rank": np.full(len(days["day"]), np.inf),
        "simulated": np.zeros(len(days["day"])),
    }

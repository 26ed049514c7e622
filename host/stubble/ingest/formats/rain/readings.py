"""A column of rain as each station's readings in order of time, and how those behave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.ingest.formats.clocks import steady_times_s
from stubble.ingest.rain_counters import HOUR_S, JITTER_MM
from stubble_protocol.days import DAY_S

# All assumed.
_WAVER_SHARE = 0.05  # a fall by less than this share of the total is a gauge's noise
_MOSTLY = 0.8


@dataclass(frozen=True)
class RowTimes:
    """When and where a table's rows are. `clock_s` is as written; `zone_s` is any offset."""

    clock_s: Ints
    zone_s: Ints | None
    stations: Ints | int
    lines: Ints
    daily: bool
    stated_s: Floats | None = None  # each row's interval, where the table has a column for it

    @cached_property
    def instants_s(self) -> Ints:
        """Times that run evenly, even where the clock changes to or from daylight time."""
        if self.zone_s is not None:
            return self.clock_s - self.zone_s
        return self.clock_s if self.daily else steady_times_s(self.clock_s, self.stations)


class Readings:
    """The values that a column has, by station and time, with each time once.

    `rows` has each reading's row. Properties about pairs have an entry for each reading, which
    compares it with the same station's previous one.
    """

    def __init__(self, times: RowTimes, values_mm: Floats) -> None:
        self.times = times
        known = np.flatnonzero(values_mm >= 0)
        stations = np.broadcast_to(times.stations, len(values_mm))[known].astype(np.int64)
        instants_s = times.instants_s[known]
        keys = (stations << 36) + instants_s
        # Of rows for one time the last counts, as it does in the store.
        _, last, places = np.unique(keys[::-1], return_index=True, return_inverse=True)
        self._known, self._places = known, places[::-1]
        at = len(known) - 1 - last
        self.rows, self.stations, self.instants_s = known[at], stations[at], instants_s[at]
        self.mm, self.clock_s = values_mm[self.rows], times.clock_s[self.rows]
        self.is_first: Bools = np.diff(self.stations, prepend=-1) != 0

    def by_row(self, values: Floats) -> Floats:
        """Put a value for each reading back among the table's rows."""
        spread = np.full(len(self.times.lines), np.nan)
        spread[self._known] = values[self._places]
        return spread

    def by_station(self) -> list[slice]:
        """Give the span of each station's readings."""
        starts = np.flatnonzero(self.is_first).tolist()
        return [slice(*ends) for ends in zip(starts, [*starts[1:], len(self.mm)], strict=False)]

    def line(self, chosen: Bools) -> int:
        """Give the line of the first of these readings."""
        return int(self.times.lines[self.rows[chosen.argmax()]])

    def previous(self, values: Floats | Ints) -> Floats:
        """Give each reading the value of the one before it, or NaN for a station's first."""
        return np.where(self.is_first, np.nan, np.roll(values, 1))

    @cached_property
    def before_mm(self) -> Floats:
        """The rain column's reading on the row before each one, in mm."""
        return self.previous(self.mm)

    @cached_property
    def steps_s(self) -> Floats:
        """The time since the previous reading."""
        return self.instants_s - self.previous(self.instants_s)

    @cached_property
    def usual_step_s(self) -> float:
        """The commonest time between readings, or NaN if no station has two."""
        steps, counts = np.unique(self.steps_s[~self.is_first], return_counts=True)
        return float(steps[counts.argmax()]) if len(steps) else np.nan

    @cached_property
    def wet(self) -> Bools:
        """Where the previous reading is above zero. Only there do a counter and amounts differ."""
        return self.before_mm > 0

    @cached_property
    def fell(self) -> Bools:
        """Where the value is lower than before, by more than a weighing gauge wavers."""
        return self.before_mm - self.mm > np.minimum(JITTER_MM, _WAVER_SHARE * self.before_mm)

    @cached_property
    def held(self) -> Bools:
        """Where a value above zero stays exactly as it was."""
        return np.asarray(self.wet & (self.mm == self.before_mm))

    @cached_property
    def rose(self) -> Bools:
        """Where a value that was above zero has grown."""
        return self.wet & (self.mm > self.before_mm)

    def crosses(self, reset_s: int, period_s: int = DAY_S) -> Bools:
        """Find the first readings after each reset at this time of the day, or of the hour."""
        periods = (self.clock_s - reset_s - 1) // period_s
        return np.asarray(periods > self.previous(periods))

    def daily_reset_s(self, likeliest_h: int = 0) -> int | None:
        """Find the time of day at which the values fall, if they do, and nearly always then.

        It is a second before the hour if the reading on the hour already shows the new day.
        """
        fell = self.fell & (self.steps_s < DAY_S / 2)
        since_s, until_s = self.previous(self.clock_s)[fell], self.clock_s[fell]
        hours = sorted(
            range(24), key=lambda hour: min((hour - likeliest_h) % 24, (likeliest_h - hour) % 24)
        )
        resets_s = [hour * HOUR_S - early for hour in hours for early in (0, 1)]
        counts = [
            ((until_s - one - 1) // DAY_S > (since_s - one - 1) // DAY_S).sum() for one in resets_s
        ]
        best = int(np.argmax(counts))
        return resets_s[best] if fell.any() and counts[best] >= 0.95 * fell.sum() else None

    def routine_minute(self) -> int | None:
        """Find the minute of routine hourly reports, if the other rows are far fewer than they."""
        counts = np.bincount(self.clock_s // 60 % 60, minlength=60)
        second, minute = np.argsort(counts, kind="stable")[-2:]
        hours = len(np.unique((self.stations << 36) + self.clock_s // HOUR_S))
        is_routine = counts[minute] >= max(2 * counts[second], _MOSTLY * (hours - 1), 2)
        return int(minute) if is_routine else None

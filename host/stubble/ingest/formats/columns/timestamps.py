"""When a table's rows are: days or intervals, and on which clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import FileError
from stubble.core.sheets.dates import stamp_parser
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR, DateOrder
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.zones import Zone, parse_zone, zone_rules
from stubble.ingest.formats.clocks import ZONE_WITHIN_H, Clock
from stubble.ingest.formats.source import Source
from stubble_protocol.days import DAY_S

_LONE_ROW_INTERVAL_S = 300
# So many equal steps in a row show the file's rate, and a change of rate.
_EVIDENT_STEPS, _STEADY_STEPS = 3, 6


@dataclass(frozen=True)
class Timestamps:
    """Each row's time: seconds since 1970 as its clock showed them, and any UTC offset stated."""

    clock_s: Ints
    zone_s: Ints | None = None
    clock: Clock = field(default_factory=Clock)

    def clock_of(self, source: Source) -> Clock:
        """Say which clock the times are on, by the file or else by its mapping."""
        if self.clock.standard or not source.mapping.timezone:
            return self.clock
        return replace(self.clock, rules=zone_rules(source.mapping.timezone))

    def time_of_day_s(self) -> float:
        """Give the usual time of day of the rows that have one, or 0 if none has."""
        times_s = self.clock_s % DAY_S
        return float(np.median(times_s[times_s > 0])) if times_s.any() else 0

    def usual_step_s(self, stations: Ints | int = 0) -> int | None:
        """Find the commonest step between a station's rows, or None if none has two rows."""
        rows = pd.DataFrame({"station": stations, "at": self.clock_s}).drop_duplicates()
        steps = rows.sort_values("at").groupby("station")["at"].diff().dropna()
        return int(steps.mode()[0]) if len(steps) else None

    def dates_s(self) -> Ints:
        """Give 00:00 of the date written on each row."""
        return self.clock_s // DAY_S * DAY_S

    def row_times_s(self, source: Source, daily: bool, ends_day: bool) -> tuple[Ints, bool]:
        """Give each row's `time_s`, and whether those are still local.

        With `ends_day`, a daily row's timestamp is the end of its 24 hours, and the row belongs to
        the date on which most of them fell. Otherwise it belongs to the date written.
        """
        if not daily:
            return self.interval_ends_s(source)
        if not ends_day:
            return self.dates_s(), False
        source.warn("assumed that each stamp ends its day, so that midnight ends the day before")
        return (self.clock_s - DAY_S // 2 - 1) // DAY_S * DAY_S, False

    def interval_ends_s(self, source: Source) -> tuple[Ints, bool]:
        """Give each interval's end, and whether those are still local."""
        if self.zone_s is not None:
            return self.clock_s - self.zone_s, False
        if source.options.utc_offset_h is not None:
            return self.clock_s - round(source.options.utc_offset_h * 3600), False
        return self.clock_s, True


def read_timestamps(
    sheet: Sheet,
    name: str,
    order: DateOrder | None,
    in_utc: bool = False,
    utc_offset_h: float | None = None,
) -> Timestamps:
    """Parse a column of timestamps, of which all or none must state a time zone.

    `utc_offset_h` is as for `with_zones`.
    """
    parsed = sheet.parse(name, stamp_parser(sheet, name, order))
    codes = sheet.columns[name].codes
    stamps = Timestamps(np.array([clock for clock, _ in parsed], np.int64)[codes])
    zones = [zone for _, zone in parsed]
    if not in_utc and not all(zones):
        if any(zones):
            raise sheet.fault(name, zones.index(None), "has no time zone, though others have")
        return stamps
    return with_zones(stamps, [zone or parse_zone("UTC") for zone in zones], codes, utc_offset_h)


def with_zones(
    stamps: Timestamps, zones: Sequence[Zone], codes: Ints, utc_offset_h: float | None
) -> Timestamps:
    """Give each timestamp the fixed zone at its code.

    The user's `utc_offset_h` settles what one abbreviation such as CST stands for.
    """
    ambiguous = frozenset(zone for zone in zones if zone.ambiguous)
    offsets_s = np.array([zone.offset_s for zone in zones], np.int64)
    if ambiguous and utc_offset_h is not None and np.ptp(offsets_s) == 0:
        if abs(offsets_s[0] / 3600 - utc_offset_h) > ZONE_WITHIN_H:
            offsets_s[:] = round(utc_offset_h * 3600)
        ambiguous = frozenset()
    return Timestamps(stamps.clock_s, offsets_s[codes], Clock(ambiguous=ambiguous))


def ordinal_times_s(years: Floats, days_of_year: Floats, hhmm: Floats) -> Floats:
    """Turn years, days of the year and hhmm times into seconds since 1970.

    The result is NaN where these are not a year, one of its days, and a time from 0000 to 2400.
    """
    valid = (years >= FIRST_YEAR) & (years <= LAST_YEAR) & is_hhmm(hhmm) & (days_of_year >= 1)
    valid &= (years == np.floor(years)) & (days_of_year == np.floor(days_of_year))
    year = (np.where(valid, years, 1970).astype(np.int64) - 1970).astype("M8[Y]")
    first, following = ((year + ahead).astype("M8[D]").astype(np.int64) for ahead in (0, 1))
    valid &= days_of_year <= following - first
    day, hhmm = np.where(valid, first + days_of_year - 1, np.nan), np.where(valid, hhmm, 0)
    return np.asarray(day * DAY_S + hhmm // 100 * 3600 + hhmm % 100 * 60)


def is_hhmm(values: Floats) -> Bools:
    """Find the numbers that are valid times of day, from 0000 to 2400."""
    whole = (values >= 0) & (values <= 2400) & (values == np.floor(values))
    return np.asarray(whole & (np.where(whole, values, 0) % 100 < 60))


def interval_lengths_s(
    path: Path, line: int | None, frame: pd.DataFrame, stated: Floats
) -> tuple[Ints, Bools]:
    """Work out the length of each row's interval, and which of those are only guesses.

    A length is as `stated`, or where that is NaN, the step at which the station's rows follow each
    other there. No row reaches back past the one before.
    """
    intervals, guessed = np.zeros(len(frame), np.int64), np.isnan(stated)
    for rows in frame.groupby("station").indices.values():
        times, position = np.unique(frame["time_s"].to_numpy()[rows], return_inverse=True)
        steps = pd.Series(times).diff()
        usual = steps.mode()[0] if len(times) > 1 else _LONE_ROW_INTERVAL_S
        if usual > DAY_S // 2 and guessed[rows].any():
            cause = "the rows are over 12 hours apart; if they are days, call the column date"
            raise FileError(path, line, cause)
        run = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
        steady = steps.where(((run >= _STEADY_STEPS) & (steps <= DAY_S // 2)) | (steps == usual))
        # At a gap between two rates, the shorter cannot claim time that was not logged.
        local = np.nan_to_num(np.fmin(steady.bfill(), steady.ffill()), nan=usual)[position]
        room = steps.fillna(DAY_S).to_numpy()[position]
        intervals[rows] = np.minimum(np.where(guessed[rows], local, stated[rows]), room)
        guessed[rows] &= run.max() < _EVIDENT_STEPS
    return intervals, guessed

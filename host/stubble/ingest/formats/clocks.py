"""Turn the times that a clock showed into UTC, through changes to and from daylight time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from stubble.core.arrays import Bools, Ints
from stubble.core.errors import FileError
from stubble.core.sheets.zones import Zone
from stubble_protocol.days import DAY_S

# Assumed: a file's zone may be a neighbour of its station's, or that one's daylight time.
ZONE_WITHIN_H = 3
_HOUR_S = 3600
# No zone has changed its clocks twice within this time.
_SCAN_S = 6 * DAY_S
_SUNDAY = 3  # 1970-01-01 was a Thursday.


@dataclass(frozen=True)
class Clock:
    """What a file says of the clock that its times are on.

    With no `rules`, and unless it is known to be `standard` time, it is the station's own clock.
    `ambiguous` has the abbreviations that were given their usual meaning.
    """

    standard: bool = False
    rules: ZoneInfo | None = None
    ambiguous: frozenset[Zone] = field(default_factory=frozenset)


@dataclass(frozen=True)
class ClockRows:
    """One station's rows in the file's order: the times shown, and their line numbers."""

    clock_s: Ints
    lines: Ints
    fault: Callable[[str, int], FileError]
    warn: Callable[[str, int], None]


def clock_to_utc_s(rows: ClockRows, rules: ZoneInfo) -> Ints:
    """Convert clock times to UTC. The order of the rows tells the two passes of a repeated hour."""
    clock_s = rows.clock_s
    first_s, last_s = int(clock_s.min()) - 2 * DAY_S, int(clock_s.max()) + 2 * DAY_S
    offsets_s = np.full(len(clock_s), _offset_s(rules, first_s))
    for at_s, before_s, after_s in _changes(rules, first_s, last_s):
        low_s, high_s = sorted((at_s + before_s, at_s + after_s))
        offsets_s[clock_s >= high_s] = after_s
        within = np.flatnonzero((clock_s >= low_s) & (clock_s <= high_s))
        if after_s > before_s:
            # A record may be stamped just as the clock jumps, with the time that it jumps from.
            has_end = (clock_s[within] == high_s).any()
            skipped = within[(clock_s[within] < high_s) & ((clock_s[within] > low_s) | has_end)]
            if len(skipped):
                raise rows.fault(
                    f"clocks in {rules.key} skipped this time as daylight time began, so the file "
                    "is not in that clock time; if it is in standard time, give --utc-offset",
                    int(rows.lines[skipped[0]]),
                )
            continue
        for run in _runs(clock_s, within):
            second = _is_second_pass(clock_s[run], high_s)
            offsets_s[run] = np.where(second, after_s, before_s)
            if (np.diff(clock_s[run]) > 0).all() and (clock_s[run] < high_s).any():
                text = "this hour came twice as daylight time ended; took the file's as the first"
                rows.warn(text, int(rows.lines[run[0]]))
    return np.asarray(clock_s - offsets_s)


def steady_times_s(clock_s: Ints, stations: Ints | int) -> Ints:
    """Take out of clock times the changes that they seem to show, before their zone is known.

    Only the order and spacing of each station's results mean anything.
    """
    steady_s = clock_s.copy()
    codes = np.broadcast_to(stations, len(clock_s))
    order = np.argsort(codes, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
        shown_s = clock_s[at]
        for southern in (False, True):
            backs, skips = daylight_changes(shown_s, southern)
            for skip in skips:
                steady_s[at[shown_s >= shown_s[skip]]] -= _HOUR_S
            for low_s in np.unique(shown_s[backs] // _HOUR_S * _HOUR_S).tolist():
                later = shown_s > low_s + _HOUR_S
                for run in _runs(shown_s, np.flatnonzero((shown_s >= low_s) & ~later)):
                    later[run] = _is_second_pass(shown_s[run], low_s + _HOUR_S)
                steady_s[at[later]] += _HOUR_S
    return steady_s


def _runs(clock_s: Ints, rows: Ints) -> list[Ints]:
    """Split some rows of a file into runs of neighbours, each with its oldest first."""
    rows = rows[::-1] if clock_s[0] > clock_s[-1] else rows
    return np.split(rows, np.flatnonzero(np.abs(np.diff(rows)) > 1) + 1)


def _is_second_pass(times_s: Ints, high_s: int) -> Bools:
    """Tell which times of a repeated hour, which ends at `high_s`, are from its second pass."""
    steps_s = np.diff(times_s)
    backs = np.flatnonzero(steps_s < 0 if (steps_s < 0).any() else steps_s == 0) + 1
    if len(backs) == 1:
        return np.asarray(np.arange(len(times_s)) >= backs[0])
    # Sorted by the time shown, the two passes alternate.
    return np.asarray((np.diff(times_s, prepend=0) == 0) | (times_s == high_s))


def _offset_s(rules: ZoneInfo, time_s: int) -> int:
    offset = datetime.fromtimestamp(time_s, UTC).astimezone(rules).utcoffset()
    return round(offset.total_seconds()) if offset else 0


def _changes(rules: ZoneInfo, first_s: int, last_s: int) -> Iterator[tuple[int, int, int]]:
    """Yield each change of a zone's clocks: its Unix time, and the offsets before and after."""
    for low_s, high_s in pairwise(range(first_s, last_s + _SCAN_S, _SCAN_S)):
        before_s, after_s = _offset_s(rules, low_s), _offset_s(rules, high_s)
        if before_s != after_s:
            while high_s - low_s > 1:
                middle_s = (low_s + high_s) // 2
                is_before = _offset_s(rules, middle_s) == before_s
                low_s, high_s = (middle_s, high_s) if is_before else (low_s, middle_s)
            yield high_s, before_s, after_s


def daylight_changes(clock_s: Ints, southern: bool) -> tuple[Ints, Ints]:
    """Find the rows at which a clock seems to go back an hour, and those at which it skips one.

    Those are on a Sunday night of autumn or of spring, as nearly everywhere that clocks change.
    """
    order = np.arange(len(clock_s))[:: -1 if clock_s[0] > clock_s[-1] else 1]
    times_s = clock_s[order]
    steps_s = np.diff(times_s)
    if not (steps_s > 0).any() or (usual_s := np.median(steps_s[steps_s > 0])) > _HOUR_S:
        return order[:0], order[:0]
    odd = np.flatnonzero(steps_s != usual_s)
    days, seconds = np.divmod(times_s[odd + 1] + _HOUR_S, DAY_S)
    on_the_night = (days % 7 == _SUNDAY) & (seconds <= 6 * _HOUR_S)
    months = (days.astype("M8[D]").astype("M8[M]").astype(np.int64) + 6 * southern) % 12 + 1
    slips_s = steps_s[odd] - usual_s
    # Where rows share their times on other days too, that shows nothing.
    repeats = (steps_s[odd] == 0) & on_the_night[steps_s[odd] == 0].all()
    back = ((np.abs(slips_s + _HOUR_S) <= usual_s / 2) & (steps_s[odd] < 0)) | repeats
    ahead = np.abs(slips_s - _HOUR_S) <= usual_s / 2
    return (
        order[odd[on_the_night & back & (months >= 8) & (months <= 11)] + 1],
        order[odd[on_the_night & ahead & (months >= 3) & (months <= 5)] + 1],
    )

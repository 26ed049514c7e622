"""The rain between a console's samples, from its counters.

The daily counter starts again at the console's midnight, which no protocol states. That is taken
to be the station's, in standard or daylight time. A longer counter, if sent, bridges midnight.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.ingest.push.samples import RAIN_DAY, RAIN_HOUR, RAIN_TOTAL
from stubble.ingest.rain_counters import CONTEXT, HOUR_S, from_running_total
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import FIVE_MINUTES_S

LONGEST_GAP_S = 2 * DAY_S  # after a longer one, the counters are only a new starting point
# All assumed.
_CLOCK_SLACK_S = 600
_AGREE_MM = 1.0
_HALF_TIP_MM = 0.127


class Step(NamedTuple):
    """The rain that fell after `since_s`, up to the sample at `time_s`."""

    since_s: int
    time_s: int
    mm: float


def rain_steps(times_s: Ints, values: dict[str, Floats], utc_offset_s: int) -> Iterator[Step]:
    """Yield the known amounts of rain between samples, which are in order of time."""
    blank = np.full(len(times_s), np.nan)
    day, total, hour = (values.get(name, blank) for name in (RAIN_DAY, RAIN_TOTAL, RAIN_HOUR))
    by_day = dict(_daily_steps(times_s, day, hour, utc_offset_s))
    by_total = from_running_total(times_s, total)
    counted = np.flatnonzero(~np.isnan(day) | ~np.isnan(total)).tolist()
    for before, at in pairwise(counted):
        since_s, time_s = int(times_s[before]), int(times_s[at])
        if time_s - since_s > LONGEST_GAP_S:
            continue
        # A counter that skipped a sample holds rain that the other has already given.
        daily = None if np.isnan(day[before]) else by_day.get(at)
        mm = float(by_total.mm[at]) if total[at] >= total[before] else np.nan
        if np.isnan(mm):
            if daily:
                yield daily
            elif np.isnan(day[at]) and by_total.mm[at] >= 0 and total[before] >= 0:
                yield Step(since_s, time_s, float(by_total.mm[at]))
        elif daily and daily.since_s > since_s and daily.mm <= mm + _HALF_TIP_MM:
            yield Step(since_s, daily.since_s, max(mm - daily.mm, 0))
            yield daily._replace(mm=min(mm, daily.mm))
        elif daily and mm > daily.mm + _AGREE_MM and not _midnights(since_s, time_s, utc_offset_s):
            # Away from a reset the two rise alike, unless someone has typed in a new total.
            yield daily if day[at] >= day[before] else Step(since_s, time_s, mm)
        else:
            yield Step(since_s, time_s, mm)


def _daily_steps(
    times_s: Ints, day: Floats, hour: Floats, utc_offset_s: int
) -> Iterator[tuple[int, Step]]:
    """Yield each sample's position with the rain that the daily counter gives for it."""
    known = np.flatnonzero(~np.isnan(day))
    times, totals, hours = times_s[known].tolist(), day[known].tolist(), hour[known].tolist()
    restarts: dict[int, Step | None] = {0: None}
    for at in range(1, len(known)):
        since_s, time_s, before, now = times[at - 1], times[at], totals[at - 1], totals[at]
        if not _midnights(since_s, time_s, utc_offset_s):
            continue
        passed = _midnights(since_s, time_s, utc_offset_s, slack_s=0)
        if time_s - since_s <= HOUR_S:
            # Only the past hour's rain can show a reset that the counter has already made up.
            is_all_new = hours[at] - hours[at - 1] >= now - _HALF_TIP_MM > 0
            if now < before or (passed and time_s - since_s >= FIVE_MINUTES_S and is_all_new):
                restarts[at] = Step(since_s, time_s, now)
        elif now < before or (len(passed) > 1 and (now > before or now == 0)):
            midnight_s = max(since_s, *passed) if passed else since_s
            restarts[at] = Step(midnight_s, time_s, now)
        elif passed and before > 0:
            restarts[at] = None  # whether it started again cannot be told
    for first, end in pairwise([*restarts, len(known)]):
        if step := restarts[first]:
            yield int(known[first]), step
        amounts = from_running_total(times[first:end], totals[first:end]).mm.tolist()
        for at, mm in enumerate(amounts, first):
            if mm >= 0:
                earlier = totals[max(first, at - CONTEXT) : at - 1]
                # A console that restarts may say 0 for a moment, and then its old total.
                is_back = totals[at - 1] == 0 and mm > _AGREE_MM and totals[at] in earlier
                is_back = is_back and times[at] - times[at - 1] < FIVE_MINUTES_S
                yield int(known[at]), Step(times[at - 1], times[at], 0 if is_back else mm)


def _midnights(
    since_s: int, time_s: int, utc_offset_s: int, slack_s: int = _CLOCK_SLACK_S
) -> list[int]:
    """List the last midnights, of daylight and of standard time, that fall within a span."""
    last_s = time_s + slack_s
    offsets_s = utc_offset_s + HOUR_S, utc_offset_s
    found = [last_s - (last_s + offset_s) % DAY_S for offset_s in offsets_s]
    return [one for one in found if one >= since_s - slack_s]

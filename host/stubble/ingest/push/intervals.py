"""Build intervals from a console's samples. They depend on the samples, not on their arrival."""

from collections.abc import Iterable

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.variables import interval_variables
from stubble.ingest.push.rain import Step, rain_steps
from stubble.ingest.rain_counters import HOUR_S
from stubble.store.catalog import BATTERY_LOW
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import FIVE_MINUTES_S

Row = dict[str, float]
_RAIN, _AIR = "precip_mm", "air_temp_c"
_USUAL_ARCHIVE_S = 1800
_LATE_SHARE = 1.5  # a record that comes later than this share of the usual wait follows a gap


def end_of(time_s: int) -> int:
    """Give the end of the five minutes that hold a time. A time on the mark ends its own."""
    return time_s + -time_s % FIVE_MINUTES_S


def build_intervals(
    times_s: Ints, values: dict[str, Floats], utc_offset_s: int, day_shift_s: int
) -> dict[int, Row]:
    """Combine samples, in order of time, into rows by the time of their end.

    Each five minutes that has a sample has a row. An uploader that sends less often gets longer
    rows. The rain of a gap has a row to itself, if it is known which day it fell on.
    """
    ends_s, firsts, counts = np.unique(
        times_s + -times_s % FIVE_MINUTES_S, return_index=True, return_counts=True
    )
    rows: dict[int, Row] = {}
    for at, (end_s, first, count) in enumerate(zip(ends_s.tolist(), firsts, counts, strict=True)):
        is_archive = at and count == counts[at - 1] == 1 and _keeps_pace(times_s, first)
        length_s = end_s - ends_s[at - 1] if is_archive else FIVE_MINUTES_S
        own = {name: column[first : first + count] for name, column in values.items()}
        rows[end_s] = {"interval_s": float(length_s), **_combined(own)}
    _add_rain(rows, rain_steps(times_s, values, utc_offset_s), day_shift_s)
    return {
        end_s: {name: round(value, 4) for name, value in row.items()}
        for end_s, row in sorted(rows.items())
        if len(row) > 1
    }


def _keeps_pace(times_s: Ints, at: int) -> bool:
    """Tell whether a lone sample came at its uploader's usual pace, and not after a gap."""
    usual_s = times_s[at - 1] - times_s[at - 2] if at > 1 else _USUAL_ARCHIVE_S
    if usual_s > HOUR_S * _LATE_SHARE:
        usual_s = _USUAL_ARCHIVE_S
    return bool(times_s[at] - times_s[at - 1] <= min(usual_s * _LATE_SHARE, HOUR_S))


def _combined(samples: dict[str, Floats]) -> Row:
    known = {name: one[~np.isnan(one)] for name, one in samples.items() if not np.isnan(one).all()}
    row = {
        name: float(getattr(known[name], variable.statistic)())
        for name, variable in interval_variables(known).items()
    }
    if _AIR in known:
        row["air_temp_max_c"], row["air_temp_min_c"] = max(known[_AIR]), min(known[_AIR])
    if BATTERY_LOW in known:
        row[BATTERY_LOW] = known[BATTERY_LOW][-1]
    if row.pop("wind_dir_deg", None) is not None:
        speed = samples["wind_m_s"] if "wind_m_s" in known else 1
        wind = np.nansum(speed * np.exp(1j * np.radians(samples["wind_dir_deg"])))
        if abs(wind) > 1e-9:  # a calm has no direction
            row["wind_dir_deg"] = round(float(np.degrees(np.angle(wind))), 1) % 360
    return {name: float(value) for name, value in row.items()}


def _add_rain(rows: dict[int, Row], steps: Iterable[Step], day_shift_s: int) -> None:
    sampled = set(rows)
    for since_s, time_s, mm in steps:
        start_s, end_s = end_of(since_s), end_of(time_s)
        own_start_s = end_s - int(rows[end_s]["interval_s"]) if end_s in sampled else end_s
        if start_s < own_start_s:
            # Up to an hour of a gap may lie in the day before, as a console's daylight time does.
            days = {(one + day_shift_s) // DAY_S for one in (start_s + HOUR_S, own_start_s - 1)}
            if own_start_s - start_s > HOUR_S and len(days) > 1:
                continue
            if sampled.isdisjoint(range(own_start_s, start_s, -FIVE_MINUTES_S)):
                rows[own_start_s] = {"interval_s": float(own_start_s - start_s), _RAIN: mm}
                continue
            if end_s - start_s > HOUR_S:  # the gauge alone was away
                continue
        if end_s in rows:
            rows[end_s][_RAIN] = rows[end_s].get(_RAIN, 0) + mm

"""Combine a station's sub-daily values into longer periods, such as hours or days."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.variables import Variable, interval_variables, is_probe
from stubble.series.intervals import with_extremes
from stubble.series.kept import Arrays
from stubble_protocol.days import COMPLETE_PCT

HOUR_S = 3600


def combine(
    row: Variable, values: Floats, length_s: Floats, place: Ints, periods: int
) -> tuple[Floats, Floats]:
    """Combine values by their variable's statistic, and give the seconds that they cover too.

    `place` is each value's period. A mean is weighted by time.
    """
    known = ~np.isnan(values)
    values, length_s, place = values[known], length_s[known], place[known]
    watched_s = np.bincount(place, length_s, periods).astype(float)
    combined = np.full(periods, np.nan)
    if row.statistic in ("max", "min"):
        (np.fmax if row.statistic == "max" else np.fmin).at(combined, place, values)
    else:
        is_mean = row.statistic == "mean"
        total = np.bincount(place, values * length_s if is_mean else values, periods)
        np.divide(total, watched_s if is_mean else 1, out=combined, where=watched_s > 0)
    combined = row.convert(combined) if row.convert else combined
    # Rounded, since a sum of 25.400000001 mm would pass for more than an inch.
    return combined.round(3 if row.statistic == "mean" else 6), watched_s


def roll_up_hours(rows: pd.DataFrame, shift_s: int) -> Arrays:
    """Roll checked rows up into the hours of the station's clock, stamped `time_s` at their end.

    An hour's value is missing if under 90 % of it is covered. Longer intervals give no hours.
    """
    names = _checked_names(rows)
    rows = with_extremes(rows[rows["interval_s"] <= HOUR_S].dropna(how="all", subset=names))
    times_s, length_s = rows["time_s"].to_numpy(np.int64), rows["interval_s"].to_numpy(float)
    ends_s, place = np.unique(times_s + -(times_s + shift_s) % HOUR_S, return_inverse=True)
    hours: Arrays = {"time_s": ends_s}
    for name, row in interval_variables(names).items():
        values, watched_s = combine(row, rows[name].to_numpy(float), length_s, place, len(ends_s))
        if (complete := watched_s * 100 >= HOUR_S * COMPLETE_PCT).any():
            hours[name] = np.where(complete, values, np.nan)
    return hours | {"simulated": np.bincount(place, rows["simulated"], len(ends_s)) > 0}


def checksums(rows: pd.DataFrame, place: Ints, periods: int) -> Sequence[float]:
    """Give a checksum of each period's checked values, or NaN where it has none.

    `place` is each row's period, and is in order.
    """
    names = _checked_names(rows)
    probes = [name for name in names if is_probe(name)]
    columns = ["time_s", "interval_s", "simulated", *(one for one in names if one not in probes)]
    table = rows[[*columns, *probes]].to_numpy(float)
    used = ~np.isnan(table[:, 3:]).all(axis=1)
    table = np.ascontiguousarray(np.nan_to_num(table[used], nan=np.inf))

    def checksum(part: Floats) -> int:
        total = zlib.crc32(part[:, : len(columns)].tobytes())
        # Only the period's own probes count, so that it is the same in any span of rows.
        for name, values in zip(probes, part.T[len(columns) :], strict=True):
            if np.isfinite(values).any():
                total = zlib.crc32(name.encode() + values.tobytes(), total)
        return total

    parts = np.split(table, np.searchsorted(place[used], np.arange(1, periods)))
    return [checksum(one) if len(one) else np.nan for one in parts][:periods]


def _checked_names(rows: pd.DataFrame) -> list[str]:
    return [name for name, one in interval_variables(list(rows.columns)).items() if one.checked]

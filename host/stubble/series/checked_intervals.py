"""A station's five-minute or hourly rows, under the checks and the operators' decisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.science.quality.flags import KEEP_OUT, NOT_TESTED, WRONG, QcFlags, worst
from stubble.science.quality.intervals import check_rows
from stubble.science.quality.limits import RANGED
from stubble.series.daily import SUSPECT, interval_rows
from stubble.series.overrides import AppliedOverrides, Overrides
from stubble.series.reader import RawReader
from stubble.store.base import EARLIEST_S, LATEST_S


@dataclass(frozen=True)
class CheckedIntervals:
    """`rows` are `raw` with what is kept out blank, and corrections in. The rest is by variable."""

    raw: pd.DataFrame
    rows: pd.DataFrame
    found: dict[str, dict[str, QcFlags]]
    applied: dict[str, AppliedOverrides]


def screen(
    network: Network, decisions: Overrides, station: Station, raw: pd.DataFrame
) -> CheckedIntervals:
    """`raw` is from `interval_rows`."""
    times_s = raw["time_s"].to_numpy()
    applied = {
        name: decisions.apply(station.id, False, name, times_s, raw[name].to_numpy())
        for name in RANGED
        if name in raw and raw[name].notna().any()
    }
    trusted = {name: one.accepted | one.corrected for name, one in applied.items()}
    values = {name: one.values for name, one in applied.items()}
    rejected = {name: one.rejected for name, one in applied.items()}
    found = check_rows(times_s, raw["interval_s"].to_numpy(), values, trusted, rejected)
    for name in values:
        if name + SUSPECT in raw:
            doubted = (raw[name + SUSPECT] == 1) & raw[name].notna()
            found[name]["archive"] = np.where(doubted, WRONG, NOT_TESTED)
        out = (worst(found[name]) >= KEEP_OUT[network.settings.quality.keep_out]) & ~trusted[name]
        values[name] = np.where(out | rejected[name], np.nan, values[name])
    if "air_temp_c" in values:
        # An interval's extremes come from the same readings as its mean.
        spoilt = raw["air_temp_c"].notna().to_numpy() & (values["air_temp_c"] != raw["air_temp_c"])
        for name in values.keys() & {"air_temp_max_c", "air_temp_min_c"}:
            values[name] = np.where(spoilt & ~trusted[name], np.nan, values[name])
    return CheckedIntervals(raw, raw.assign(**values), found, applied)


def screened_intervals(
    network: Network,
    station: Station,
    fields: Sequence[str],
    first_s: int = EARLIEST_S,
    last_s: int = LATEST_S,
) -> pd.DataFrame:
    """By time, with no moment counted twice and with what is kept out of the models blank."""
    raw = interval_rows(RawReader(network.store, first_s, last_s), station.id, fields)
    return screen(network, Overrides(network.store), station, raw).rows

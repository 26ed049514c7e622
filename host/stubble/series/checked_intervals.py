"""Apply the quality checks and operators' overrides to five-minute or hourly rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools
from stubble.core.variables import interval_variables
from stubble.science.quality import flags
from stubble.science.quality.flags import NOT_TESTED, WRONG, QcFlags, worst
from stubble.science.quality.intervals import REACH_S, check_rows
from stubble.series.intervals import SUSPECT
from stubble.series.overrides import AppliedOverrides, Overrides
from stubble_protocol.days import DAY_S

# How far a row's result depends on other rows: the checks' reach, and a day for an overlap.
REACH_DAYS = math.ceil(REACH_S / DAY_S) + 1


@dataclass(frozen=True)
class CheckedIntervals:
    """A station's sub-daily rows before and after the checks and overrides.

    `rows` are `raw` with corrections put in, and blanks where a value is kept out of the models.
    The mappings are by variable.
    """

    raw: pd.DataFrame
    rows: pd.DataFrame
    found: dict[str, dict[str, QcFlags]]
    applied: dict[str, AppliedOverrides]

    def between(self, first_s: int, last_s: int) -> "CheckedIntervals":
        """Keep the rows from one time to another."""
        rows = slice(*np.searchsorted(self.raw["time_s"], [first_s, last_s + 1]).tolist())
        raw, checked = (one.iloc[rows].reset_index(drop=True) for one in (self.raw, self.rows))
        applied = {
            name: one.of_rows(rows) for name, one in self.applied.items() if raw[name].notna().any()
        }
        found = {name: {at: one[rows] for at, one in self.found[name].items()} for name in applied}
        return CheckedIntervals(raw, checked, found, applied)

    def to_review(self, name: str) -> Bools:
        """Tell which of a variable's rows are flagged or overridden."""
        listed = worst(self.found[name]) >= flags.SUSPECT
        listed[[*self.applied[name].holding, *self.applied[name].lapsed]] = True
        return listed


def check_intervals(
    raw: pd.DataFrame,
    station_id: str,
    overrides: Overrides,
    keep_out: np.int8,
    is_proven: Callable[[str], bool],
) -> CheckedIntervals:
    """Apply operators' overrides and the quality checks to one station's sub-daily rows."""
    times_s = raw["time_s"].to_numpy()
    applied = {
        name: overrides.apply(station_id, False, name, times_s, raw[name].to_numpy())
        for name, one in interval_variables(list(raw.columns)).items()
        if one.checked and raw[name].notna().any()
    }
    trusted = {name: one.trusted for name, one in applied.items()}
    values = {name: one.values for name, one in applied.items()}
    rejected = {name: one.rejected for name, one in applied.items()}
    found = check_rows(times_s, raw["interval_s"].to_numpy(), values, trusted, rejected, is_proven)
    for name in values:
        if name + SUSPECT in raw:
            doubted = (raw[name + SUSPECT] == 1) & raw[name].notna()
            found[name]["archive"] = np.where(doubted, WRONG, NOT_TESTED)
        out = (worst(found[name]) >= keep_out) & ~trusted[name]
        values[name] = np.where(out | rejected[name], np.nan, values[name])
    if "air_temp_c" in values:
        # An interval's extremes come from the same readings as its mean.
        spoilt = raw["air_temp_c"].notna().to_numpy() & (values["air_temp_c"] != raw["air_temp_c"])
        for name in values.keys() & {"air_temp_max_c", "air_temp_min_c"}:
            values[name] = np.where(spoilt & ~trusted[name], np.nan, values[name])
    return CheckedIntervals(raw, raw.assign(**values), found, applied)

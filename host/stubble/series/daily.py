"""A station's days: imported, rolled up from shorter intervals, or its own daily records."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats
from stubble.core.variables import daily_variables, is_probe, probes_among, variable
from stubble.series.intervals import has_intervals, interval_rows, with_extremes
from stubble.series.reader import RawReader
from stubble.series.rolling_up import combine
from stubble.store.catalog import IMPORTED_DAYS, logged_table
from stubble_protocol.days import COMPLETE_PCT, DAY_S
from stubble_protocol.tables import DAILY, FIVE_MINUTES_S

WEATHER = ("tmax_c", "tmin_c", "precip_mm")
# The other daily variables that are checked, apart from probes, whose names depend on the station.
OTHERS = tuple(
    name
    for name, one in daily_variables().items()
    if one.rolls_up_from and name not in WEATHER and not is_probe(name)
)
# The rain of an incomplete day: not its total, but the least that an estimate can be.
SEEN = "precip_seen_mm"
# After a variable's name: the archive's tag, and ours for a day whose rows the checks altered.
ESTIMATED, ALTERED = "_estimated", "_altered"
_COMPLETE_S = DAY_S * COMPLETE_PCT / 100
_BEFORE_ALL_RANKS = 2.0**51

# Columns of one length: `day`, and fields. A source's days also have `rank` and `simulated`.
Days = dict[str, Floats]


def others_among(names: Collection[str]) -> list[str]:
    """Pick out the daily variables that are checked but never filled: `OTHERS`, and probes."""
    return [*(name for name in OTHERS if name in names), *probes_among(names)]


def daily_series(
    reader: RawReader, station: str, shift_s: int, fields: Sequence[str] | None = WEATHER
) -> pd.DataFrame:
    """Give a station's unchecked days, by day number. `fields` of None is all that were imported.

    `WEATHER` is always rolled up from intervals, and `OTHERS` and probes where `fields` names them.
    """
    rolled_up = []
    if has_intervals(reader, station):
        names = [*WEATHER, *others_among(fields or ())]
        rows = interval_rows(reader, station, names)
        rolled_up = roll_up(rows, rows, names, shift_s)
    return as_frame(merge_days(reader, station, shift_s, fields, rolled_up))


def as_frame(days: Days) -> pd.DataFrame:
    """Turn what `merge_days` gives into a frame, by day number."""
    days = dict(days)
    index = pd.Index(days.pop("day").astype(np.int64), name="day")
    return pd.DataFrame(days, index).astype({"simulated": bool})


def merge_days(
    reader: RawReader,
    station: str,
    shift_s: int,
    fields: Sequence[str] | None,
    rolled_up: list[Days],
) -> Days:
    """Merge a station's imported, rolled-up and logged days into one row a day.

    Each value is from the best source that has the day complete.
    """
    parts = [_imported(reader, station, fields), *rolled_up]
    if reader.has(logged_table(DAILY.table), station):
        parts.append(_logged(reader, station, shift_s, rolled_up))
    rows = stacked(parts, (*WEATHER, SEEN))
    order = np.lexsort((rows.pop("rank"), rows["day"]))
    day, simulated = rows.pop("day")[order], rows.pop("simulated")[order] == 1
    is_first = np.diff(day, prepend=-np.inf) > 0
    place, days = np.cumsum(is_first) - 1, {"day": day[is_first]}
    used = np.zeros(len(day), bool)
    for name, column in rows.items():
        values = column[order]
        best = np.flatnonzero(~np.isnan(values))
        best = best[np.diff(place[best], prepend=-1) > 0]
        days[name] = np.full(len(days["day"]), np.nan)
        days[name][place[best]] = values[best]
        used[best] |= name in WEATHER
    np.fmax.at(days[SEEN], place, rows[SEEN][order])
    # A day is simulated if a value that it uses is; or, if it uses none, if any of its rows is.
    has_value = np.bincount(place, used)[place] > 0
    counted = simulated & (used | ~has_value)
    return days | {"simulated": (np.bincount(place, counted) > 0).astype(float)}


def roll_up(
    raw: pd.DataFrame, rows: pd.DataFrame, names: Sequence[str], shift_s: int
) -> list[Days]:
    """Roll a station's intervals up into days, for each of these daily variables.

    `rows` are `raw` after any checks. A day takes the rank of the worst source that went into it.
    """
    raw, rows = with_extremes(raw), with_extremes(rows)
    day, place = np.unique(days_of(rows["time_s"], shift_s), return_inverse=True)
    length_s, rank, simulated = (
        rows[one].to_numpy(float) for one in ("interval_s", "rank", "simulated")
    )
    parts = []
    for name in names if len(day) else ():
        row = variable(name)
        values, before = rows[row.rolls_up_from].to_numpy(), raw[row.rolls_up_from].to_numpy()
        known = ~np.isnan(values)
        seen, watched_s = combine(row, values, length_s, place, len(day))
        at, worst = place[known], np.where(watched_s > 0, -np.inf, np.inf)
        np.maximum.at(worst, at, rank[known])
        part = {"day": day.astype(float), name: np.where(watched_s >= _COMPLETE_S, seen, np.nan)}
        part |= {
            "rank": worst,
            "simulated": 1.0 * (np.bincount(at, simulated[known], len(day)) > 0),
        }
        if (touched := ~np.isnan(before) & (values != before)).any():
            part[name + ALTERED] = np.where(np.bincount(place, touched) > 0, 1, np.nan)
        parts.append(part | ({SEEN: seen} if name == "precip_mm" else {}))
    return parts


def logged_days(reader: RawReader, table: str, station: str) -> pd.DataFrame:
    """Read a logger's own daily table. A day that it worked out again is as it last was."""
    rows = reader.rows(logged_table(table), station)
    rows = rows.sort_values(["time_s", "rank", "sequence"], ascending=[True, True, False])
    return rows.drop_duplicates("time_s")


def days_of(times_s: "pd.Series[int]", shift_s: int) -> "pd.Series[int]":
    """Give the day number of each interval's end, as `stubble_protocol.days.day_of` does."""
    return (times_s - 1 + shift_s) // DAY_S


def stacked(parts: Sequence[Days], also: Sequence[str] = ()) -> Days:
    """Put tables of days end to end, with NaN where one lacks a field of another or `also`."""
    names = dict.fromkeys([*(name for part in parts for name in part), *also])
    blanks = [np.full(len(part["day"]), np.nan) for part in parts]
    pairs = list(zip(parts, blanks, strict=True))
    return {name: np.concatenate([one.get(name, blank) for one, blank in pairs]) for name in names}


def chosen_days(days: Days, chosen: Bools | slice) -> Days:
    """Take some rows of a table of days."""
    return {name: column[chosen] for name, column in days.items()}


def _imported(reader: RawReader, station: str, fields: Sequence[str] | None) -> Days:
    rows = reader.rows(IMPORTED_DAYS, station, fields)
    days = dict(zip(map(str, rows.columns), rows.to_numpy(float).T, strict=True))
    del days["sequence"]
    days["day"] = days.pop("time_s") // DAY_S
    # Someone who imports a day means it to be used, even if its intervals come later.
    return days | {"rank": days["rank"] - _BEFORE_ALL_RANKS * (1 - days["simulated"])}


def _logged(reader: RawReader, station: str, shift_s: int, rolled_up: list[Days]) -> Days:
    """Read the logger's daily summaries, the fallback for missing five-minute data."""
    fields = [*WEATHER, "temp_records", "precip_records"]
    rows = reader.rows(logged_table(DAILY.table), station, fields)
    own = dict(zip(map(str, rows.columns), rows.to_numpy(float).T, strict=True))
    # A station that was set to other day bounds has summed other days.
    own = chosen_days(own, (own["time_s"] + shift_s) % DAY_S == 0)
    days = {"day": (own["time_s"] - 1 + shift_s) // DAY_S, "rank": own["rank"] + 0.5}
    for name in WEATHER:
        # The station summed its day from the very rows that were found wrong.
        altered = [
            one["day"][one[name + ALTERED] == 1] for one in rolled_up if name + ALTERED in one
        ]
        values = np.where(np.isin(days["day"], altered), np.nan, own[name])
        records = own["precip_records" if name == "precip_mm" else "temp_records"]
        days[name] = np.where(records >= _COMPLETE_S / FIVE_MINUTES_S, values, np.nan)
        days |= {SEEN: values} if name == "precip_mm" else {}
    return days | {"simulated": own["simulated"]}

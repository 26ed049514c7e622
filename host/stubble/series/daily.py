"""A station's days: imported, rolled up from shorter intervals, or its own daily records."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from stubble.core.variables import daily_variables, variable
from stubble.series.intervals import has_intervals, raw_intervals, with_extremes, without_overlaps
from stubble.series.reader import RawReader
from stubble.store.catalog import IMPORTED_DAYS, RANK_LIMIT, logged_table
from stubble_protocol.days import COMPLETE_PCT, DAY_S
from stubble_protocol.tables import DAILY, FIVE_MINUTES_S

WEATHER = ("tmax_c", "tmin_c", "precip_mm")
# The rain of an incomplete day: not its total, but the least that an estimate can be.
SEEN = "precip_seen_mm"
# After a variable's name: the archive's tags, and ours for a day whose rows the checks altered.
ESTIMATED, SUSPECT, ALTERED = "_estimated", "_suspect", "_altered"
_COMPLETE_S = DAY_S * COMPLETE_PCT / 100
_AIR = ("air_temp_c", "air_temp_max_c", "air_temp_min_c")
OTHERS = tuple(
    name for name, one in daily_variables().items() if one.rolls_up_from and name not in WEATHER
)

# Takes a station's intervals, and gives the same rows with wrong values blanked or corrected.
RowCheck = Callable[[pd.DataFrame], pd.DataFrame]


def daily_series(
    reader: RawReader,
    station: str,
    shift_s: int,
    fields: Sequence[str] | None = WEATHER,
    check: RowCheck | None = None,
) -> pd.DataFrame:
    """Merge a station's imported, rolled-up and logged days into a frame by day number.

    Each value is from the best source that has the day complete. `WEATHER` is always rolled up from
    intervals, and `OTHERS` where `fields` names them.
    """
    imported = reader.rows(IMPORTED_DAYS, station, fields).drop(columns="sequence")
    imported.index = pd.Index(imported.pop("time_s") // DAY_S)
    # Someone who imports a day means it to be used, even if its intervals come later.
    rank = imported["rank"].to_numpy()
    imported["rank"] = np.where(imported["simulated"], rank, rank - RANK_LIMIT)
    parts = [imported]
    if has_intervals(reader, station):
        names = [*WEATHER, *(name for name in OTHERS if name in (fields or ()))]
        parts += _rolled_up(interval_rows(reader, station, names), names, shift_s, check)
    if reader.has(logged_table(DAILY.table), station):
        parts.append(_logged(reader, station, shift_s, parts[1:]))
    days = pd.concat([part for part in parts if len(part)] or [imported])
    days = days.assign(**{name: np.nan for name in (*WEATHER, SEEN) if name not in days})
    if not days.index.is_unique:
        days = _best(days.sort_values("rank", kind="stable"))
    return days.drop(columns="rank").sort_index().rename_axis("day")


def interval_rows(reader: RawReader, station: str, names: Sequence[str]) -> pd.DataFrame:
    """Read the sub-daily rows that these variables are made from and checked against."""
    own = (variable(name).rolls_up_from or name for name in names)
    fields = list(dict.fromkeys([*_AIR, *own]))
    rows = raw_intervals(reader, station, [*fields, *(name + SUSPECT for name in fields)])
    rows = rows.drop(columns=[n + SUSPECT for n in fields if rows[n + SUSPECT].isna().all()])
    # Extremes that only repeat the mean keep a worse source's from standing in, and then go.
    given = rows[list(_AIR[1:])].notna()
    rows = without_overlaps(with_extremes(rows))
    rows = rows.assign(**{name: rows[name].where(given[name]) for name in _AIR[1:]})
    return rows.sort_values("time_s", kind="stable", ignore_index=True)


def days_of(times_s: "pd.Series[int]", shift_s: int) -> "pd.Series[int]":
    """Give the day number of each interval's end, as `stubble_protocol.days.day_of` does."""
    return (times_s - 1 + shift_s) // DAY_S


def _best(days: pd.DataFrame) -> pd.DataFrame:
    groups = days.groupby(level=0)
    best = groups.first()
    best[SEEN] = groups[SEEN].max()
    used = [days["simulated"][days[name].notna()].groupby(level=0).first() for name in WEATHER]
    best["simulated"] = pd.concat(used, axis=1).reindex(best.index).eq(True).any(axis=1)
    return best


def _rolled_up(
    raw: pd.DataFrame, names: Sequence[str], shift_s: int, check: RowCheck | None
) -> Iterator[pd.DataFrame]:
    """Roll intervals up into a frame of days for each variable.

    A day takes the rank of the worst source that went into it.
    """
    if raw.empty:
        return
    rows, raw = with_extremes(check(raw) if check else raw), with_extremes(raw)
    day = days_of(rows["time_s"], shift_s)
    every_day = day.unique()
    for name in names:
        row = variable(name)
        of, how = row.rolls_up_from, row.statistic
        used = rows.loc[rows[of].notna(), [of, "interval_s", "rank", "simulated"]]
        if how == "mean":
            used[of] *= used["interval_s"]
        days = used.groupby(day).agg(
            {of: how.replace("mean", "sum"), "interval_s": "sum", "rank": "max", "simulated": "any"}
        )
        days = days.reindex(every_day).fillna({"rank": np.inf})
        seen, watched_s = days.pop(of), days.pop("interval_s")
        if how == "mean":
            seen /= watched_s
        if row.convert:
            seen = row.convert(seen)
        # Rounded, since a sum of 25.400000001 mm would pass for more than an inch.
        seen = seen.round(3 if how == "mean" else 6)
        days[name] = seen.where(watched_s >= _COMPLETE_S)
        days["simulated"] = days["simulated"].eq(True)
        if (touched := raw[of].notna() & (rows[of] != raw[of])).any():
            days[name + ALTERED] = np.where(days.index.isin(day[touched]), 1, np.nan)
        yield days.assign(**{SEEN: seen}) if name == "precip_mm" else days


def _logged(
    reader: RawReader, station: str, shift_s: int, rolled_up: list[pd.DataFrame]
) -> pd.DataFrame:
    """Read the logger's daily summaries, the fallback for missing five-minute data."""
    fields = [*WEATHER, "temp_records", "precip_records"]
    rows = reader.rows(logged_table(DAILY.table), station, fields)
    # A station that was set to other day bounds has summed other days.
    rows = rows[(rows["time_s"] + shift_s) % DAY_S == 0]
    if rows.empty:
        return rows
    rows.index = pd.Index(days_of(rows["time_s"], shift_s))
    # The station summed its day from the very rows that were found wrong.
    for days in rolled_up:
        for name in WEATHER:
            if name + ALTERED in days:
                rows[name] = rows[name].mask(rows.index.isin(days[name + ALTERED].dropna().index))
    enough = _COMPLETE_S / FIVE_MINUTES_S
    return pd.DataFrame(
        {
            "tmax_c": rows["tmax_c"].where(rows["temp_records"] >= enough),
            "tmin_c": rows["tmin_c"].where(rows["temp_records"] >= enough),
            "precip_mm": rows["precip_mm"].where(rows["precip_records"] >= enough),
            SEEN: rows["precip_mm"],
            "rank": rows["rank"] + 0.5,
            "simulated": rows["simulated"],
        }
    )


def logged_days(reader: RawReader, table: str, station: str) -> pd.DataFrame:
    """Read a logger's own daily table, keeping the last version of a recomputed day."""
    rows = reader.rows(logged_table(table), station)
    rows = rows.sort_values(["time_s", "rank", "sequence"], ascending=[True, True, False])
    return rows.drop_duplicates("time_s")

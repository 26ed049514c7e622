"""A station's weather over intervals shorter than a day, with no moment counted twice."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats
from stubble.core.variables import interval_variables, is_probe, probes_among, variable
from stubble.series.reader import RawReader
from stubble.store.catalog import IMPORTED_INTERVALS, logged_table
from stubble_protocol.days import DAY_S
from stubble_protocol.record import PARTIAL
from stubble_protocol.tables import FIVE_MINUTE_TABLE, FIVE_MINUTES_S

TABLES = (IMPORTED_INTERVALS, logged_table(FIVE_MINUTE_TABLE))
SUSPECT = "_suspect"  # after a variable's name: the archive's tag of a failed or doubtful value
_AIR = ("air_temp_c", "air_temp_max_c", "air_temp_min_c")
_CHECKED = [n for n, one in interval_variables().items() if one.checked and not is_probe(n)]
_NOT_VALUES = ("time_s", "sequence", "interval_s", "rank", "simulated")


def has_intervals(reader: RawReader, station: str) -> bool:
    """Tell whether a station has any sub-daily rows, logged or imported."""
    return any(reader.has(table, station) for table in interval_tables(reader))


def interval_tables(reader: RawReader) -> set[str]:
    """Name the tables that may hold sub-daily rows, with those of loggers' probes."""
    return {*TABLES, *reader.logged_probe_tables()}


def interval_probes(reader: RawReader, station: str) -> list[str]:
    """Name the probes that a station's sub-daily rows may have."""
    tables = interval_tables(reader)
    return probes_among({name for table in tables for name in reader.probes(table, station)})


def raw_intervals(
    reader: RawReader, station: str, fields: Sequence[str] | None = None
) -> pd.DataFrame:
    """Read a station's logged and imported sub-daily rows, overlaps included.

    A probe that is among `fields` is read from a logger's other tables too, such as an hourly one.
    """
    fields = None if fields is None else [*fields, "interval_s"]
    parts = [reader.rows(table, station, fields) for table in TABLES]
    for table in reader.logged_probe_tables() if any(map(is_probe, fields or ())) else ():
        own = [name for name in reader.probes(table, station) if name in (fields or ())]
        if own and table not in TABLES:
            rows = reader.rows(table, station, [*own, "interval_s"])
            rows = without_blanks(rows[rows["interval_s"] <= DAY_S // 2])
            # Just after the same log's five-minute rows.
            parts.append(rows.assign(rank=rows["rank"] + 0.25).reindex(columns=parts[0].columns))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def interval_rows(
    reader: RawReader, station: str, names: Sequence[str], for_checks: bool = False
) -> pd.DataFrame:
    """Read the sub-daily rows that these variables are made from, each moment from its best source.

    `for_checks` adds every variable that is checked, since one is checked against another. Of
    the probes, it adds only those that these rows have.
    """
    own = [variable(name).rolls_up_from or name for name in names]
    checked = [*_CHECKED, *interval_probes(reader, station)] if for_checks else []
    fields = list(dict.fromkeys([*_AIR, *own, *checked]))
    rows = raw_intervals(reader, station, [*fields, *(name + SUSPECT for name in fields)])
    optional = [name + SUSPECT for name in fields] + probes_among({*fields} - {*own})
    rows = rows.drop(columns=[name for name in optional if rows[name].isna().all()])
    # Extremes that only repeat the mean keep a worse source's from standing in, and then go.
    given = rows[list(_AIR[1:])].notna()
    rows = without_overlaps(with_extremes(rows))
    rows = rows.assign(**{name: rows[name].where(given[name]) for name in _AIR[1:]})
    return rows.sort_values("time_s", kind="stable", ignore_index=True)


def without_overlaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Blank each value whose interval a better source covers in any part.

    Within one log, two records with one time are different weather, and both stay.
    """
    by_rank = sorted(rows.groupby("rank").indices.items())
    if len(by_rank) < 2:
        return rows
    ends = rows["time_s"].to_numpy(float)
    starts = ends - rows["interval_s"].to_numpy()
    names = [name for name in rows.columns if name not in _NOT_VALUES]
    rows = rows.copy()
    for name in names:
        values = rows[name].to_numpy(copy=True)
        covers: list[tuple[Floats, Floats]] = []
        for _, of_source in by_rank:
            at = np.asarray(of_source)
            at = at[~np.isnan(values[at])]
            hidden = _overlaps(starts[at], ends[at], covers)
            values[at[hidden]] = np.nan
            if len(at := at[~hidden]):
                at = at[np.argsort(starts[at])]
                covers.append((starts[at], np.maximum.accumulate(ends[at])))
        rows[name] = values
    return without_blanks(rows)


def without_blanks(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the intervals that have no value."""
    return rows.dropna(how="all", subset=[name for name in rows.columns if name not in _NOT_VALUES])


def with_extremes(rows: pd.DataFrame) -> pd.DataFrame:
    """Fill each interval's missing highest and lowest temperatures with its mean."""
    if "air_temp_c" not in rows:
        return rows
    mean = rows["air_temp_c"]
    names = ("air_temp_max_c", "air_temp_min_c")
    return rows.assign(
        **{name: rows[name].fillna(mean) if name in rows else mean for name in names}
    )


def as_five_minutes(rows: pd.DataFrame, measured: Collection[str] = ()) -> pd.DataFrame:
    """Combine finer rows into five-minute rows; coarser ones keep their own `interval_s`.

    The finer rows count as having sensors for `measured`, even if none of these has a value.
    """
    if rows.empty:
        return rows
    fine = rows["interval_s"] < FIVE_MINUTES_S
    if fine.any():
        rows = pd.concat([rows[~fine], _gather(rows[fine], measured)], ignore_index=True)
    # Sources that fill each other's gaps share a row.
    rows = rows.assign(repeat=rows.groupby(["rank", "time_s"]).cumcount())
    shared = rows.sort_values("rank", kind="stable").groupby(["time_s", "interval_s", "repeat"])
    series = shared.first().assign(simulated=shared["simulated"].any()).reset_index()
    return series.drop(columns=["repeat", "rank", "sequence"], errors="ignore")


def _overlaps(starts: Floats, ends: Floats, covers: list[tuple[Floats, Floats]]) -> Bools:
    hidden = np.zeros(len(starts), bool)
    for cover_starts, reach in covers:
        if len(ends) and cover_starts[0] < ends.max() and reach[-1] > starts.min():
            before = np.searchsorted(cover_starts, ends) - 1
            hidden |= (before >= 0) & (reach[before] > starts)
    return hidden


def _gather(rows: pd.DataFrame, measured: Collection[str]) -> pd.DataFrame:
    """Combine rows into five-minute records, as a station would have logged them."""
    rows = with_extremes(rows).dropna(axis="columns", how="all")
    rows = rows.reindex(columns=[*rows.columns, *sorted({*measured} - {*rows.columns})])
    end_s = rows["time_s"] + -rows["time_s"] % FIVE_MINUTES_S
    groups = rows.drop(columns="time_s").groupby(end_s)
    special: dict[str, str] = {name: one.statistic for name, one in interval_variables().items()}
    special |= {"rank": "min", "simulated": "any"}
    gathered = groups.agg({name: special.get(name, "mean") for name in rows.columns.drop("time_s")})
    watched = groups["interval_s"].sum() >= FIVE_MINUTES_S
    for name in (name for name in rows if special.get(str(name)) == "sum"):
        held = (
            rows["interval_s"].where(rows[name].notna(), 0).groupby(end_s).sum() >= FIVE_MINUTES_S
        )
        gathered[name] = gathered[name].where(held | (gathered[name] > 0))
        watched = held if name == "precip_mm" else watched
    if "wind_dir_deg" in rows:
        speed = rows.get("wind_m_s", 1)
        angle = np.radians(rows["wind_dir_deg"])
        east, north = ((speed * part(angle)).groupby(end_s).mean() for part in (np.sin, np.cos))
        length = np.hypot(east, north)
        gathered["wind_dir_deg"] = (np.degrees(np.arctan2(east, north)) % 360).where(length > 1e-9)
        if "wind_m_s" in rows:
            gathered["wind_vector_m_s"] = np.minimum(length, gathered["wind_m_s"])
    gathered = gathered.assign(interval_s=float(FIVE_MINUTES_S), flags=PARTIAL * ~watched)
    return gathered.round(3).reset_index()

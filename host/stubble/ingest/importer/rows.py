"""Prepare a file's rows for the store: under the network's stations, and in UTC."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import FileError
from stubble.core.plurals import counted
from stubble.ingest.formats.columns.timestamps import interval_lengths_s
from stubble.ingest.formats.source import Kind, Source
from stubble.ingest.importer.discovery import FoundTable
from stubble.ingest.importer.local_times import in_utc
from stubble.ingest.importer.merging import NOT_VALUES
from stubble.ingest.importer.wind_heights import at_stations_wind_height
from stubble.network.stations import Station
from stubble.science.models.air import pressure_kpa
from stubble.series.intervals import raw_intervals
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble.store.base import Store
from stubble_protocol.days import DAY_S

_GUESSES_CHECKED = 1000
# Assumed: weather moves a station's usual pressure by less than this.
_PRESSURE_WITHIN_HPA = 35
_TABLES = {
    Kind.DAYS: catalog.IMPORTED_DAYS,
    Kind.INTERVALS: catalog.IMPORTED_INTERVALS,
    Kind.NORMALS: catalog.IMPORTED_NORMALS,
}


class TooFewRows(FileError):
    """A file's rows are too few to show how long their intervals are."""


def matched_rows(
    found: FoundTable, matched: list[Station | None], stations: list[Station]
) -> pd.DataFrame:
    """Put a table's rows under the network's stations, in UTC and with their interval lengths.

    `matched` has the station of each of its sites. `station` becomes a position in `stations`.
    """
    source, contents = found.source, found.contents
    position = {station.id: at for at, station in enumerate(stations)}
    positions = np.array([position[one.id] if one else -1 for one in matched], np.int32)
    rows = contents.rows.assign(station=positions[contents.rows["station"].to_numpy(np.int64)])
    if None in matched:
        rows = rows[rows["station"] >= 0]
    rows = in_utc(source, contents, rows, stations)
    rows = at_stations_wind_height(source, contents, rows, stations)
    if contents.kind is Kind.INTERVALS and "interval_s" not in rows:
        stated = (
            rows.pop("stated_s").to_numpy() if "stated_s" in rows else np.full(len(rows), np.nan)
        )
        lengths_s, guessed = interval_lengths_s(source.path, None, rows, stated)
        rows = rows.assign(interval_s=lengths_s, guessed=guessed)
    _warn_of_sea_level_pressure(source, rows, stations)
    return rows.assign(simulated=rows.get("simulated", False), strict=contents.strict)


def describe_rows(kind: Kind, rows: pd.DataFrame) -> str:
    """Summarise rows for the report, as in "30 days at 2 stations", with their dates."""
    if rows.empty:
        return "no rows"
    length = f" of {rows['interval_s'].mode()[0] / 60:g} min" if kind is Kind.INTERVALS else ""
    text = f"{counted(len(rows), kind)}{length} at {counted(rows['station'].nunique(), 'station')}"
    first, last = (date_of(time_s // DAY_S) for time_s in rows["time_s"].agg(["min", "max"]))
    return text if kind is Kind.NORMALS else f"{text}, {first} to {last}"


def drop_empty_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows that have no value of any variable."""
    names = rows.columns.difference([*NOT_VALUES, "guessed", "crop", "first_year", "last_year"])
    has_value = rows[names].notna().any(axis=1)
    return rows if has_value.all() else rows[has_value]


def split_by_table(
    found: FoundTable, rows: pd.DataFrame, store: Store, stations: list[Station]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows that have a value, with the name of the store's table for them."""
    kind = found.contents.kind
    rows = drop_empty_rows(rows)
    _warn_of_oddities(found.source, rows)
    if rows.empty:
        found.source.warn("it has no values")
    elif kind is Kind.FIELD:
        for crop, of_crop in rows.groupby("crop"):
            yield catalog.field_table(str(crop)), of_crop.drop(columns="crop")
    elif kind is Kind.INTERVALS:
        if "guessed" in rows:
            _check_guesses(found.source, rows[rows.pop("guessed")], store, stations)
        step_s = rows.groupby("station")["interval_s"].transform("median")
        yield _TABLES[kind], rows.assign(step_s=step_s)
    else:
        yield _TABLES[kind], rows


def _check_guesses(
    source: Source, rows: pd.DataFrame, store: Store, stations: list[Station]
) -> None:
    """Refuse guessed lengths that differ from those stored.

    A few corrected values must not pass for long intervals, and hide the weather between.
    """
    for row in (
        rows.drop_duplicates(["station", "time_s"]).head(_GUESSES_CHECKED).to_dict("records")
    ):
        reader = RawReader(store, row["time_s"] - row["interval_s"] + 1, row["time_s"])
        stored = raw_intervals(reader, stations[row["station"]].id, ["precip_mm"])
        if len(stored) and (stored["interval_s"] != row["interval_s"]).any():
            raise TooFewRows(
                source.path,
                row["line"],
                "these few rows do not show how long their intervals are; add a column interval_s "
                f"(the stored rows have {stored['interval_s'].iloc[-1]:g})",
            )


def _warn_of_oddities(source: Source, rows: pd.DataFrame) -> None:
    oddities = {"a date in the future": rows["time_s"] > time.time() + DAY_S}
    if {"tmax_c", "tmin_c"} <= set(rows.columns):
        oddities["tmin_c above tmax_c"] = rows["tmin_c"] > rows["tmax_c"]
    for oddity, odd in oddities.items():
        if odd.any():
            text = f"{oddity}, kept as it is ({counted(odd.sum(), 'row')})"
            source.warn(text, rows["line"][odd].iloc[0])


def _warn_of_sea_level_pressure(
    source: Source, rows: pd.DataFrame, stations: list[Station]
) -> None:
    if "pressure_hpa" not in rows:
        return
    medians = rows.groupby("station")["pressure_hpa"].median()
    for position, median_hpa in zip(medians.index, medians, strict=True):
        station = stations[position]
        if station.elevation_m is not None:
            usual_hpa = 10 * pressure_kpa(np.array(station.elevation_m))
            if median_hpa > usual_hpa + _PRESSURE_WITHIN_HPA:
                source.warn(
                    f"the pressure at {station.id} is too high for {station.elevation_m:g} m; "
                    "if it is reduced to sea level, skip it with a mapping"
                )

"""Level 2: the network's records and other reports, merged into one table."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from stubble.core.errors import StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import read_sheet
from stubble.core.times import iso_time
from stubble.core.variables import find_variable
from stubble.network.stations import Station, Stations, read_stations
from stubble.render.wording import SIMULATED_NOTE
from stubble.research.storm.level2 import COLUMNS, VALUES, read_reports, with_all_columns
from stubble.series.intervals import as_five_minutes, raw_intervals
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble.store.base import EARLIEST_S, LATEST_S

SIMULATED = "SIMULATED"  # a remark, so that it is carried into files
MAX_REPORTS = 2_000_000
_LOGGED = [name for name in (*VALUES, "precip_mm") if find_variable(name)]
_ALWAYS_LOGGED = ("air_temp_c", "wind_m_s")
_CONTEXT_S = 86400  # what the checks need, to tell that a sensor is stuck
_LATELY_S = 7 * 86400


def known_places(listed: Iterable[Station], sites_file: Path | None) -> Stations:
    """Combine a network's stations with those of a file in the form of stations.csv."""
    return Stations([*(read_stations(read_sheet(sites_file)) if sites_file else []), *listed])


def file_reports(paths: Sequence[Path], options: ReadOptions, warnings: list[str]) -> pd.DataFrame:
    """Read the surface reports of some files into one table, adding to `warnings`."""
    tables = []
    for path in paths:
        table, own_warnings = read_reports(path, options)
        tables.append(table)
        warnings += own_warnings
    return _joined(tables)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or [pd.DataFrame(columns=list(COLUMNS))]
    return with_all_columns(pd.concat(filled, ignore_index=True))


def latest_time_s(read_path: ReadPath | None, reports: pd.DataFrame, now_s: int) -> int:
    """Find the latest time up to which half the stations have surface reports.

    The stations are those of `reports`, or the network's if that is empty.
    """
    lasts_s = reports.groupby("station")["time_s"].max().tolist()
    if read_path and not lasts_s:
        for reader in (RawReader(read_path.store, now_s - _LATELY_S), RawReader(read_path.store)):
            series = (raw_intervals(reader, one.id, _ALWAYS_LOGGED) for one in read_path.stations)
            if lasts_s := [int(rows["time_s"].max()) for rows in series if len(rows)]:
                break
    if not lasts_s:
        raise StubbleError(
            "there are no surface reports: no five-minute or hourly record, and none in a file"
        )
    return int(sorted(lasts_s)[len(lasts_s) // 2])


def merge_reports(
    read_path: ReadPath | None,
    reports: pd.DataFrame,
    first_s: int,
    last_s: int,
    warnings: list[str],
) -> pd.DataFrame:
    """Merge the network's records with other surface reports, in order of time and station.

    Of two reports for one minute, the network's is kept, or else the first.
    """
    tables = _network_reports(read_path, first_s, last_s) if read_path else []
    table = _joined([*tables, reports[reports["time_s"].between(first_s, last_s)]])
    if table.empty:
        raise StubbleError(f"there is no report from {iso_time(first_s)} to {iso_time(last_s)}")
    table["station"] = table.groupby(table["station"].str.lower())["station"].transform("first")
    table["time_s"] -= table["time_s"] % 60
    table = table.drop_duplicates()
    if differing := int((repeated := table.duplicated(["station", "time_s"])).sum()):
        warnings.append(
            f"Left out {differing} reports that differ from another of the same minute."
        )
    if table["remarks"].str.contains(SIMULATED).any():
        warnings.append(SIMULATED_NOTE)
    return table[~repeated].sort_values(["time_s", "station"], ignore_index=True)


def _network_reports(read_path: ReadPath, first_s: int, last_s: int) -> list[pd.DataFrame]:
    tables = []
    for station in read_path.stations:
        tables.append(_own_reports(read_path, station, first_s, last_s))
        if sum(map(len, tables)) > MAX_REPORTS:
            raise StubbleError(f"that is more than {MAX_REPORTS:,} reports; ask for fewer days")
    return tables


def _own_reports(read_path: ReadPath, station: Station, first_s: int, last_s: int) -> pd.DataFrame:
    span_s = max(first_s - _CONTEXT_S, EARLIEST_S), min(last_s + _CONTEXT_S, LATEST_S)
    rows = as_five_minutes(read_path.intervals(station, _LOGGED, *span_s))
    rows = rows.reindex(columns=["time_s", *VALUES, "precip_mm", "simulated"])
    rows = rows[rows["time_s"].between(first_s, last_s)].dropna(how="all", subset=list(VALUES))
    remarks = [
        " ".join([SIMULATED] * bool(simulated) + [f"PRECIP {mm:g} MM"] * (mm > 0))
        for simulated, mm in zip(rows["simulated"], rows["precip_mm"], strict=True)
    ]
    number = station.own_columns.get("number", "")
    return with_all_columns(rows.assign(station=station.id, number=number, remarks=remarks))


def with_times(table: pd.DataFrame) -> pd.DataFrame:
    """Replace a table's column of Unix times with one of ISO 8601 text, for printing."""
    texts = {time_s: iso_time(time_s) for time_s in table["time_s"].unique()}
    return table.assign(time_s=table["time_s"].map(texts)).rename(columns={"time_s": "time"})

"""A file of real weather, as the minutes that a board's sensors meet."""

from datetime import date
from pathlib import Path

import numpy as np

from stubble.cli.options import tell
from stubble.core.days import day_number
from stubble.core.errors import FileError, StubbleError
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Sheet, read_sheet
from stubble.ingest.formats.weather import is_daily, merge_repeated_rows, read_weather
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble_protocol.days import day_end_s
from stubble_sim.signals import SENSED
from stubble_sim.simulation import check_span
from stubble_sim.weather import Minutes

_RECORD_S = 300


def read_replay(
    network: Network,
    path: Path,
    station_id: str | None,
    span: tuple[date | None, date | None],
    options: ReadOptions,
) -> tuple[Station, Minutes]:
    """Read a file of sub-daily weather as a value a minute, with the station to play it to.

    A row's values hold through its interval, and its rain is spread evenly.
    """
    sheet = read_sheet(path)
    if is_daily(sheet):
        cause = "a replay needs a column time, and rows shorter than a day"
        raise FileError(path, sheet.header_line, cause)
    station = _choose_station(network, sheet, station_id)
    rows = read_weather(sheet, np.zeros(len(sheet.lines), np.int64), options)
    tell(sheet.warnings)
    uneven = (rows["time_s"] % 60 > 0) | (rows["interval_s"] % 60 > 0)
    if uneven.any():
        raise FileError(path, rows["line"][uneven].iloc[0], "a replay needs whole minutes")
    rows = merge_repeated_rows(rows.assign(file=0), [path])

    first, last = span
    shift_s = network.settings.day_shift_s(station)
    if first:
        rows = rows[rows["time_s"] > day_end_s(day_number(first) - 1, shift_s)]
    if last:
        rows = rows[rows["time_s"] <= day_end_s(day_number(last), shift_s)]
    if rows.empty:
        raise FileError(path, None, "it has no rows" + (" in those days" if first or last else ""))

    ends_s, lengths = rows["time_s"].to_numpy(np.int64), rows["interval_s"].to_numpy(np.int64) // 60
    start_s = int((ends_s - 60 * lengths).min()) // _RECORD_S * _RECORD_S
    end_s = int(ends_s.max() + -ends_s.max() % _RECORD_S)
    check_span(start_s, end_s)
    row = np.repeat(np.arange(len(rows)), lengths)
    minute = ((ends_s - start_s) // 60 - np.cumsum(lengths))[row] + np.arange(len(row))
    values = {name: np.full((end_s - start_s) // 60, np.nan) for name in SENSED}
    for name in set(SENSED) & set(rows.columns):
        values[name][minute] = (rows[name].to_numpy() / (lengths if name == "precip_mm" else 1))[
            row
        ]
    return station, Minutes(start_s, values)


def _choose_station(network: Network, sheet: Sheet, station_id: str | None) -> Station:
    """Choose the station, and keep its rows. A file of one station may be played to any."""
    named = (
        {text.lower() for text in sheet.columns["station"].texts}
        if "station" in sheet.columns
        else set()
    )
    if station_id is None:
        if len(named) != 1:
            raise StubbleError(f"{sheet.path}: say which station to replay, with --station ID")
        station_id = named.pop()
    station = network.stations.get(station_id)
    if len(named) > 1 and not sheet.keep_where("station", station.id):
        raise FileError(sheet.path, None, f"it has no rows for station {station.id}")
    return station

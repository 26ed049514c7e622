"""Read soundings from a table with a row for each level: Stubble's columns, IEM's or Wyoming's."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.errors import FileError
from stubble.core.sheets.dates import parse_times
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import Column, Sheet, read_sheet
from stubble.core.text_file import UnknownFormat
from stubble.research.atmosphere.ascent import KNOT_M_S
from stubble.research.soundings.entry import RANGES, BadAscentError, Entry, Levels

_PLACE = {"latitude": (-90, 90), "longitude": (-180, 180), "elevation_m": (-500, 9000)}
_RANGES = RANGES | _PLACE | {"wind_kt": (0, 400)}
_OTHER_NAMES = {
    "station": "id station_id site",
    "time": "validutc valid datetime date",
    "pressure_hpa": "pressure_mb pressure pres",
    "height_m": "height_gpm geopotential_height_m height hght",
    "air_temp_c": "temperature_c temperature_degc temp_c tmpc temperature temp",
    "dew_point_c": "dewpoint_c dewpoint_degc dew_point_temperature_c dwpc dewpoint dew_point dwpt",
    "rh_pct": "relative_humidity relh rh",
    "wind_dir_deg": "wind_direction_deg wind_direction_degree wind_direction direction drct",
    "wind_m_s": "wind_speed_m_s speed_m_s",
    "wind_kt": "wind_speed_kt speed_kt speed_kts sknt",
    "latitude": "lat",
    "longitude": "lon",
    "elevation_m": "elevation",
}
_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in (name, *others.split())}
_NAMES |= {name: name for name in _RANGES}
_MISSING = re.compile(r"M|-(500|9999?)([.,]0*)?")  # IEM's code, LIMEX's, and the usual ones


def _our_name(name: str) -> str | None:
    return _NAMES.get(re.sub(r"[\W_]+", "_", name).strip("_"))


def _is_header(names: list[str]) -> bool:
    return {"pressure_hpa", "air_temp_c"} <= set(map(_our_name, names))


def find_ascents(path: Path, options: ReadOptions, warnings: list[str]) -> Iterator[Entry]:
    """Find the ascents in a CSV or Excel table, adding to `warnings` as it is read."""
    try:
        sheet = read_sheet(path, is_header=_is_header)
    except UnknownFormat:
        cause = "this is not a sounding: Wyoming's, SPC's, IGRA 2's, IEM's, or a table with "
        raise FileError(path, None, cause + "pressure_hpa,air_temp_c,dew_point_c") from None
    _rename(sheet)
    warnings += sheet.warnings
    rows = len(sheet.lines)
    stations, times_s = [""] * rows, [0] * rows
    if "station" in sheet.columns:
        stations = sheet.by_row("station", sheet.columns["station"].texts)
    if dated := "time" in sheet.columns:
        found = parse_times(sheet, "time", options.date_order, options.utc_offset_h or 0)
        times_s = sheet.by_row("time", found)
    table = pd.DataFrame({"station": [one.lower() for one in stations], "time_s": times_s})
    if table["time_s"].is_unique:  # a sonde's own log, with a time for each level
        table["time_s"] = table.groupby("station")["time_s"].transform("min")
    for _, group in table.groupby(["station", "time_s"], sort=False):
        at = group.index.to_numpy()
        time_s = int(group["time_s"].iloc[0]) if dated else None
        yield Entry(int(sheet.lines[at[0]]), stations[at[0]], time_s, partial(_levels, sheet, at))


def _rename(sheet: Sheet) -> None:
    given, sheet.columns = sheet.columns, {}
    for name, column in given.items():
        if (ours := _our_name(name)) in sheet.columns:
            raise FileError(sheet.path, sheet.header_line, f"two columns give {ours}")
        if ours in _RANGES:
            texts = ["" if _MISSING.fullmatch(text) else text for text in column.texts]
            sheet.columns[ours] = Column(texts, column.codes)
        elif ours and any(column.texts):
            sheet.columns[ours] = column
    if "wind_dir_deg" in sheet.columns and not {"wind_m_s", "wind_kt"} & set(sheet.columns):
        sheet.warn("no wind is read; name the speed wind_m_s or wind_kt")


def _levels(sheet: Sheet, rows: Ints) -> Levels:
    part = replace(
        sheet, columns={name: one for name, one in sheet.columns.items() if name in _RANGES}
    )
    part.keep(rows)
    columns: dict[str, Floats] = {}
    for name in sorted(part.columns):
        try:
            columns[name] = np.array(part.by_row(name, parse_numbers(part, name, *_RANGES[name])))
        except FileError as error:
            raise BadAscentError(error.cause, error.line) from None
    if "wind_kt" in columns:
        columns.setdefault("wind_m_s", columns["wind_kt"] * KNOT_M_S)
    # The lowest level says where the balloon was let go.
    upward = np.argsort(-columns["pressure_hpa"])
    given = {name: pd.Series(columns[name][upward]).dropna() for name in _PLACE if name in columns}
    place = {name: float(values.iloc[0]) for name, values in given.items() if len(values)}
    return Levels(columns, part.lines.tolist(), place)

"""Surface reports: LIMEX's Level 2 (Strong, 1989, section 4d), and plain CSV.

    IIII BBnnn yymmdd hhmm Pin P T Hin HUM ddd ss gg TEXT

The paper does not print the indicators' codes; they are inferred from its specimen lines.
"""

import math
import re
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from stubble.core.errors import FileError, FileWarning, StubbleError, printable, quoted
from stubble.core.sheets.dates import parse_times
from stubble.core.sheets.numbers import parse_numbers
from stubble.core.sheets.options import ReadOptions
from stubble.core.sheets.sheet import read_sheet
from stubble.core.text_file import TextFile
from stubble.core.times import utc_datetime
from stubble.core.variables import interval_variables
from stubble.research.utc_times import FIRST_SHORT_YEAR, full_year, unix_seconds

# In the order of their indicator codes, from 1. The code 0 means that there is no value.
_PRESSURES = ("pressure_hpa", "sea_level_pressure_hpa")
_HUMIDITIES = ("wet_bulb_c", "rh_pct", "dew_point_c")
_WINDS = ("wind_dir_deg", "wind_m_s", "wind_gust_m_s")
VALUES = (*_PRESSURES, "air_temp_c", *_HUMIDITIES, *_WINDS)
COLUMNS = ("station", "number", "time_s", *VALUES, "remarks")
_RANGES = {name: one.limits for name, one in interval_variables().items()} | {
    "sea_level_pressure_hpa": (850, 1100),
    "wet_bulb_c": (-90, 45),
}
_MISSING = -500.0  # as in the archive's soundings
_NO_NUMBER = "99999"
_FIELDS = 12
_START = re.compile(r"\s*\S+\s+\d{5,6}\s+\d{6}\s+\d{4}\s")
_NUMBER = re.compile(r"-?\d+\.?\d*", re.ASCII)
_MAX_BYTES = 200 << 20


def read_reports(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, list[FileWarning]]:
    """Read surface reports from a Level 2 file or a table. Return `COLUMNS`, and any warnings."""
    if path.suffix.lower() != ".xlsx":
        file = TextFile(path, _MAX_BYTES)
        if any(map(_START.match, islice(file.lines(), 50))):
            return _read_level2(file), []
    return _read_table(path, options)


def _read_level2(file: TextFile) -> pd.DataFrame:
    reports: list[dict[str, Any]] = []
    for number, line in enumerate(file.lines(), 1):
        words = line.split()
        if not words or line.startswith("#"):
            continue
        # Remarks may run on to the next line, but a damaged report must not pass for them.
        if sum(bool(_NUMBER.fullmatch(word)) for word in words[:_FIELDS]) < 3:
            if reports and not reports[-1]["remarks"]:
                raise FileError(file.path, number, "this is neither a report nor more remarks")
            if reports:
                reports[-1]["remarks"] += " " + " ".join(words)
            continue
        try:
            reports.append(_report(words))
        except ValueError as error:
            raise FileError(file.path, number, str(error)) from None
    return pd.DataFrame(reports, columns=list(COLUMNS)).astype(dict.fromkeys(VALUES, float))


def _report(words: list[str]) -> dict[str, Any]:
    if len(words) < _FIELDS:
        raise ValueError(f"a Level 2 report has {_FIELDS} fields, and this has {len(words)}")
    station, number, day, clock, pressure_kind, pressure, temp, humidity_kind, humidity = words[:9]
    time_s = None
    if stamp := re.fullmatch(r"(\d\d)(\d\d)(\d\d) (\d\d)(\d\d)", f"{day} {clock}"):
        time_s = unix_seconds(full_year(int(stamp[1])), *map(int, stamp.groups()[1:]))
    if time_s is None:
        raise ValueError(f"{quoted(f'{day} {clock}')} is not a time like 850711 1403")
    texts = {
        **_indicated("pressure", pressure_kind, _PRESSURES, pressure),
        "air_temp_c": temp,
        **_indicated("humidity", humidity_kind, _HUMIDITIES, humidity),
        **dict(zip(_WINDS, words[9:_FIELDS], strict=True)),
    }
    report = {"station": station, "number": "" if number == _NO_NUMBER else number}
    report |= {"remarks": " ".join(words[_FIELDS:])}
    return {**report, "time_s": time_s, **{name: _value(name, one) for name, one in texts.items()}}


def _indicated(what: str, code: str, names: tuple[str, ...], text: str) -> dict[str, str]:
    if code not in map(str, range(len(names) + 1)):
        raise ValueError(f"the {what} indicator {quoted(code)} is not 0 to {len(names)}")
    return {names[int(code) - 1]: text} if code != "0" else {}


def _value(name: str, text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{name} {quoted(text)} is not a number; write {_MISSING} if missing")
    low, high = _RANGES[name]
    if (value := float(text)) != _MISSING and not low <= value <= high:
        raise ValueError(f"{name} {quoted(text)} is outside {low} to {high}")
    return math.nan if value == _MISSING else value


def _read_table(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, list[FileWarning]]:
    sheet = read_sheet(path)
    sheet.require("station", "time")
    if not (given := [name for name in VALUES if name in sheet.columns]):
        raise FileError(path, sheet.header_line, f"there is no column of {', '.join(VALUES)}")
    if "" in (stations := sheet.columns["station"].texts):
        raise sheet.fault("station", stations.index(""), "is empty")
    parsed: dict[str, list[Any]] = {
        name: sheet.columns[name].texts
        for name in ("station", "number", "remarks")
        if name in sheet.columns
    }
    parsed["time"] = parse_times(sheet, "time", options.date_order, options.utc_offset_h)
    parsed |= {name: parse_numbers(sheet, name, *_RANGES[name]) for name in given}
    table = pd.DataFrame({name: sheet.by_row(name, values) for name, values in parsed.items()})
    if unread := [name for name in sheet.columns if name not in parsed]:
        sheet.warn(f"skipped the columns {', '.join(unread)}")
    return with_all_columns(table.rename(columns={"time": "time_s"})), sheet.warnings


def with_all_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table of surface reports exactly `COLUMNS`, with those that it lacks left empty."""
    texts = {name: "" for name in ("number", "remarks") if name not in table}
    types = {"time_s": "int64"} | dict.fromkeys(VALUES, "float64")
    return table.assign(**texts).reindex(columns=list(COLUMNS)).astype(types)


def level2_text(reports: pd.DataFrame) -> str:
    """Format surface reports as the lines of a LIMEX Level 2 file."""
    return "".join(_line(report) for report in reports.to_dict("records"))


def _line(report: dict[Any, Any]) -> str:
    moment = utc_datetime(report["time_s"])
    if full_year(moment.year % 100) != moment.year:
        years = f"{FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}"
        raise StubbleError(f"Level 2 holds only the years {years}; give --format csv")

    def value(name: str, form: str = ".1f") -> str:
        return format(_MISSING if math.isnan(report[name]) else round(report[name], 1) + 0.0, form)

    def indicated(names: tuple[str, ...]) -> str:
        given = (at for at, name in enumerate(names) if not math.isnan(report[name]))
        at = next(given, -1)
        return f"{at + 1} {value(names[at])}"

    words = (
        "_".join(printable(report["station"]).split()),
        report["number"] if re.fullmatch(r"\d{5,6}", report["number"]) else _NO_NUMBER,
        f"{moment:%y%m%d %H%M}",
        *(indicated(_PRESSURES), value("air_temp_c"), indicated(_HUMIDITIES)),
        *(value("wind_dir_deg", "05.1f"), value("wind_m_s"), value("wind_gust_m_s")),
        printable(report["remarks"]),
    )
    return " ".join(words).rstrip() + "\n"

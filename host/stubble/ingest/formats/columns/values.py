"""Convert a file's numbers to Stubble's: missing codes, units, and impossible values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import quoted
from stubble.core.plurals import counted
from stubble.core.sheets.sheet import Sheet
from stubble.core.variables import SOIL_WATER, variable
from stubble.ingest.formats.columns.flags import Letters, apply_letters
from stubble.ingest.formats.columns.units import FRACTION, PCT_OR_FRACTION, Unit, own_unit
from stubble.ingest.formats.source import Source

# Campbell's, NOAA's and AHCCD's. None can be a reading in any unit.
_MISSING_CODES = [sign * code for code in (6999, 7999, 9999, 99999, 9999.9) for sign in (1, -1)]
_MISSING_CODES += [-9999.99]
# These codes can also be readings: -99 tenths of a degree, or 999 hPa.
_SHORT_CODES = [-99, -99.9, -99.99, -999, -999.9, 999, 999.9]
# Past this a number is no sensor's reading in any unit.
_LARGEST = 1e6
# Assumed. Air is hardly ever above 50 °C, and often above 50 °F; it is never above 135 °F.
_LIKE_FAHRENHEIT = 50, 135
# Assumed: a faulty sensor spoils up to a month, or this share of a longer record.
_STRAY_VALUES, _STRAY_SHARE = 31, 0.2


@dataclass(frozen=True)
class FileColumn:
    """One variable's values as the file has them. A `unit` of None is the variable's own."""

    title: str
    variable: str
    values: Floats
    unit: Unit | None = None
    letters: Letters | None = None


def is_missing_code(text: str) -> bool:
    """Tell whether a cell has a number that stands for a missing value, such as -9999."""
    return number_or_nan(text) in _MISSING_CODES


def number_or_nan(text: str) -> float:
    """Parse a number that a machine wrote, taking anything but a finite one as missing."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def column_or_nan(sheet: Sheet, name: str) -> Floats:
    """Parse a column that a machine wrote, taking anything but a finite number as missing."""
    column = sheet.columns[name]
    return np.array([number_or_nan(text) for text in column.texts], float)[column.codes]


def weather_rows(
    source: Source,
    times_s: Ints,
    lines: Ints,
    columns: Sequence[FileColumn],
    stations: Ints | int = 0,
    from_person: bool = False,
) -> pd.DataFrame:
    """Convert a file's columns to metric, and assemble them as the `rows` of a `Contents`.

    `from_person` is as for `metric_values`.
    """
    fields: dict[str, Floats] = {}
    for column in columns:
        values = metric_values(source, column, lines, from_person)
        letters = column.letters
        if letters is not None:
            # A trace beside a missing code, as AHCCD's -9999.99T, is no dry day.
            dropped = np.isnan(values) & ~np.isnan(column.values)
            letters = np.where(dropped & (letters == "T"), "M", letters)
        fields |= apply_letters(column.variable, values, letters)
    if {"wind_dir_deg", "wind_m_s"} <= fields.keys():
        # A calm has no direction.
        fields["wind_dir_deg"] = np.where(fields["wind_m_s"] == 0, np.nan, fields["wind_dir_deg"])
    source.converted += [
        f"{column.title} from {column.unit.name} to {own_unit(column.variable).name}"
        for column in columns
        if column.unit and column.unit.converts
    ]
    return pd.DataFrame({"station": stations, "time_s": times_s, "line": lines, **fields})


def metric_values(source: Source, column: FileColumn, lines: Ints, from_person: bool) -> Floats:
    """Convert a column to metric, blank its missing codes, and check its range.

    Stray values out of range are kept, for quality control to flag. Many of them show a wrong unit,
    and the file is refused. That holds for any column whose title is `from_person`; a logger's or
    an archive's may be a dead sensor, unless it looks like °F.
    """
    raw = without_codes(source, column)
    if SOIL_WATER.member(column.variable):
        column = replace(column, unit=_soil_water_unit(source, column, raw))
    values = column.unit.to_metric(raw) if column.unit else raw
    low, high = variable(column.variable).limits
    outside = (values < low) | (values > high)
    if not outside.any():
        return values
    unit = own_unit(column.variable).name

    def first_of(rows: Bools) -> tuple[str, int]:
        at = int(rows.argmax())
        return f"{column.title} {raw[at]:g} is outside {low:g} to {high:g} {unit}", int(lines[at])

    doubtful = outside & from_person
    if unit == "°C":
        doubtful |= (values > _LIKE_FAHRENHEIT[0]) & (values < _LIKE_FAHRENHEIT[1])
    count, given = doubtful.sum(), np.count_nonzero(~np.isnan(values))
    if count >= given / 2 or count > max(_STRAY_VALUES, _STRAY_SHARE * given):
        cause, line = first_of(outside)
        cause += f", and {count:,} of its {counted(int(given), 'value')} cannot be true"
        raise source.fault(f"{cause}; check the unit, or leave a missing value empty", line)
    skipped = np.abs(values) > _LARGEST if variable(column.variable).checked else outside
    for rows, outcome in (
        (outside & ~skipped, "kept {} for `stubble quality`"),
        (skipped, "skipped {}"),
    ):
        if rows.any():
            cause, line = first_of(rows)
            source.warn(f"{cause}; {outcome.format(counted(rows.sum(), 'such value'))}", line)
    return np.where(skipped, np.nan, values)


def _soil_water_unit(source: Source, column: FileColumn, raw: Floats) -> Unit | None:
    """Tell fractions from per cent by the values, where no unit is stated, and say which it was."""
    if column.unit is FRACTION or not len(wet := raw[raw > 0]):
        return column.unit
    title, are_fractions = quoted(column.title), np.median(wet) <= 1
    if column.unit is PCT_OR_FRACTION:
        taken = "fractions (m³/m³)" if are_fractions else "per cent by volume"
        source.warn(f"{title} has no unit; by its values, took it as {taken}")
        return FRACTION if are_fractions else None
    if are_fractions:
        advice = 'if they are fractions, give its unit as "m3/m3" under [units] of a mapping'
        source.warn(f"{title} is in per cent, but most values are under 1, and flagged; {advice}")
    return column.unit


def without_codes(source: Source, column: FileColumn) -> Floats:
    """Give a column's values, with NaN for each code that stands for a missing one."""
    codes = [*_MISSING_CODES, *(number_or_nan(str(code)) for code in source.mapping.missing)]
    if not (column.unit and column.unit.scale <= 0.1):
        may_read_999 = variable(column.variable).may_read_999
        codes += [code for code in _SHORT_CODES if code < 0 or not may_read_999]
    coded = np.isin(column.values, codes)
    if not coded.any():
        return column.values
    source.missing_codes.update(np.unique(column.values[coded]).tolist())
    return np.where(coded, np.nan, column.values)

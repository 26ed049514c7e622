"""`stubble export --filled`: the days that the models see, and why."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stubble.core.days import date_of, new_year
from stubble.core.notices import Notice
from stubble.core.variables import probes_among
from stubble.network.stations import Station
from stubble.science.climate.filling import Origin
from stubble.science.quality.daily import cells_of
from stubble.science.quality.flags import SUSPECT, QcFlag, worst
from stubble.series.checked_days import CheckedDays
from stubble.series.daily import ALTERED, WEATHER
from stubble.series.filled import FilledWeather
from stubble.series.flagged import STATUS
from stubble.series.read_path import ReadPath

_Remarks = dict[int, dict[int, list[Notice]]]  # by station and day


def filled_days(
    read_path: ReadPath, stations: list[Station], first_day: int, last_day: int
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Give filled days, with the origin of estimates and what the checks did.

    They come a year at a time, each station's with its place in `stations`. A station's rows
    begin, in each era of the record, at its first value or remark. Its probes are checked, but
    never filled.
    """
    position = {one.id: at for at, one in enumerate(read_path.stations)}
    columns = [position[one.id] for one in stations]
    for first, last in read_path.timeline.spans(first_day, last_day):
        begun = read_path.years.first_values(read_path.timeline.era_at(first)).min(axis=0) < first
        for year in range(date_of(first).year, date_of(last).year + 1):
            span = max(first, new_year(year)), min(last, new_year(year + 1) - 1)
            remarks: _Remarks = defaultdict(lambda: defaultdict(list))
            names = []
            for worked, rows in read_path.worked_years(*span):
                _add_remarks(remarks, worked.checked, rows, set(columns))
                names += probes_among(worked.observed.values)
            filled = read_path.filled(*span)
            probes = read_path.other_days(filled, names) if names else {}
            for order, at in enumerate(columns):
                table = _station_rows(filled, at, remarks[at])
                for name in read_path.probes(stations[order], *span) if probes else ():
                    table[name] = probes[name][:, at] if name in probes else np.nan
                table = table[filled.listed(at)]
                if not begun[at]:
                    has_any = table[list(WEATHER)].notna().any(axis=1) | (table["quality"] != "")
                    table, begun[at] = table[has_any.cummax()], has_any.any()
                if len(table):
                    yield order, table.assign(station=stations[order].id)


def _station_rows(filled: FilledWeather, at: int, remarks: dict[int, list[Notice]]) -> pd.DataFrame:
    rows: dict[str, object] = {}
    for name in WEATHER:
        values, origins = filled.values[name][:, at], filled.origins[name][:, at]
        rows[name] = np.where(origins == Origin.MEASURED, values, values.round(2))
    rows["estimated"] = filled.estimates((slice(None), at))
    for day in filled.days[filled.reanalysed(slice(None), at)].tolist():
        remarks[day].append(Notice("day.reanalysis"))
    own = (remarks.get(day) for day in filled.days.tolist())
    rows["quality"] = np.array(
        [Notice("day.remarks", remarks=one) if one else "" for one in own], object
    )
    return pd.DataFrame(rows | {"day": filled.days, "simulated": filled.simulated[:, at]})


def _add_remarks(remarks: _Remarks, checked: CheckedDays, rows: slice, columns: set[int]) -> None:
    """Add why each value on these rows is not the raw one, or is in doubt."""
    kept = checked.kept

    def add(row: int, column: int, code: str, **facts: object) -> None:
        if rows.start <= row < rows.stop and column in columns:
            remarks[column][int(kept.days[row])].append(Notice(code, **facts))

    overridden = set()
    for one in kept.overridden:
        request, row = one.override.request, one.day - kept.days[0]
        if one.holds:
            overridden.add((request.variable, row, one.station))
            value = {"variable": request.variable, "raw": one.raw, "status": STATUS[request.action]}
            add(row, one.station, "day.overridden", who=request.who, **value)
    for name in (*WEATHER, *probes_among(kept.values)):
        taken = {
            (row, station): value
            for cells, values in checked.taken[name]
            for row, station, value in zip(*cells, values, strict=True)
            if not np.isnan(value)
        }
        severity = worst(checked.flags[name])
        for row, station in zip(*cells_of(severity >= SUSPECT), strict=True):
            if (name, row, station) not in overridden:
                raw = taken.get((row, station), kept.values[name][row, station])
                found = checked.flags[name].items()
                names = " ".join(check for check, one in found if one[row, station] >= SUSPECT)
                word = QcFlag(severity[row, station]).name.lower()
                add(
                    row, station, "day.flagged", variable=name, raw=raw, severity=word, checks=names
                )
        for row, station in zip(*kept.cells(name + ALTERED), strict=True):
            add(row, station, "day.screened", variable=name)

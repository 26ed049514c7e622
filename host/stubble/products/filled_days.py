"""`stubble export --filled`: the days that the models see, and why."""

from collections import defaultdict

import numpy as np
import pandas as pd

from stubble.core.notices import Notice
from stubble.network.stations import Station
from stubble.science.climate.filling import Origin
from stubble.science.quality.daily import cells_of
from stubble.science.quality.flags import SUSPECT, QcFlag, worst
from stubble.series.checked_days import CheckedDays
from stubble.series.daily import ALTERED, WEATHER
from stubble.series.flagged import STATUS
from stubble.series.read_path import ReadPath


def filled_days(read_path: ReadPath, stations: list[Station]) -> list[pd.DataFrame]:
    """Give each station's filled days, with the origin of estimates and what the checks did."""
    if not (observed := read_path.observed_days()):
        return []
    checked = read_path.checked_days(observed)
    del observed  # for the memory
    remarks = _remarks(checked)
    filled = read_path.filled_days(checked._replace(flags={}))
    position = {one.id: at for at, one in enumerate(filled.stations)}
    parts = []
    for station in stations:
        at = position[station.id]
        rows = pd.DataFrame({name: filled.values[name][:, at] for name in WEATHER})
        for name in WEATHER:
            origins = filled.origins[name][:, at]
            rows[name] = rows[name].where(origins == Origin.MEASURED, rows[name].round(2))
        rows["estimated"] = filled.estimates((slice(None), at))
        for row in np.flatnonzero(filled.reanalysed(slice(None), at)).tolist():
            remarks[at][row].append(Notice("day.reanalysis"))
        rows["quality"] = np.array(
            [
                Notice("day.remarks", remarks=own) if (own := remarks[at].get(row)) else ""
                for row in range(len(rows))
            ],
            object,
        )
        rows = rows.assign(station=station.id, day=filled.days, simulated=filled.simulated[:, at])
        begun = (rows[list(WEATHER)].notna().any(axis=1) | (rows["quality"] != "")).cummax()
        parts.append(rows[begun & (filled.days <= filled.last_reported_day)])
    return parts


def _remarks(checked: CheckedDays) -> list[dict[int, list[Notice]]]:
    """By station and row: why a value is not the raw one, or is in doubt."""
    kept = checked.kept
    remarks: list[dict[int, list[Notice]]] = [defaultdict(list) for _ in kept.stations]
    overridden = set()
    for one in kept.overridden:
        request, row = one.override.request, one.day - kept.days[0]
        if one.holds:
            overridden.add((request.variable, row, one.station))
            value = {"variable": request.variable, "raw": one.raw, "status": STATUS[request.action]}
            remarks[one.station][row].append(Notice("day.overridden", who=request.who, **value))
    for name in WEATHER:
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
                remarks[station][row].append(
                    Notice("day.flagged", variable=name, raw=raw, severity=word, checks=names)
                )
        for row, station in zip(*kept.cells(name + ALTERED), strict=True):
            remarks[station][row].append(Notice("day.screened", variable=name))
    return remarks

"""`stubble export --filled`: the days that the models see, and why."""

from collections import defaultdict

import numpy as np
import pandas as pd

from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.science.climate.filling import Origin
from stubble.science.quality.daily import DayChecks, cells_of
from stubble.science.quality.flags import SUSPECT, QcFlag, worst
from stubble.series.daily import SCREENED, WEATHER
from stubble.series.filled import filled_history
from stubble.series.flagged import STATUS
from stubble.series.nwp import CREDIT
from stubble.series.observations import DailyObservations, read_record


def filled_days(network: Network, stations: list[Station]) -> list[pd.DataFrame]:
    record = read_record(network)
    if record is None:
        return []
    checks = record.check(network, network.settings.fill_radius_km)
    remarks = _remarks(record, checks)
    history = filled_history(network, record, checks)
    weather = history.weather
    position = {one.id: at for at, one in enumerate(history.stations)}
    parts = []
    for station in stations:
        at = position[station.id]
        rows = pd.DataFrame({name: weather.values[name][:, at] for name in WEATHER})
        marks = []
        for name in WEATHER:
            origins = weather.origins[name][:, at]
            rows[name] = rows[name].where(origins == Origin.MEASURED, rows[name].round(2))
            words = [f"{name}:{origin.name.lower()} " if origin else "" for origin in Origin]
            marks.append(np.array(words, object)[origins])
        rows["estimated"] = ["".join(words).strip() for words in zip(*marks, strict=True)]
        for row in np.flatnonzero(weather.reanalysed(slice(None), at)).tolist():
            remarks[at][row].append(f"reanalysis by {CREDIT}")
        rows["quality"] = ["; ".join(remarks[at].get(row, ())) for row in range(len(rows))]
        rows = rows.assign(station=station.id, day=history.days, simulated=history.simulated[:, at])
        begun = (rows[list(WEATHER)].notna().any(axis=1) | (rows["quality"] != "")).cummax()
        parts.append(rows[begun & (history.days <= history.last_reported_day)])
    return parts


def _remarks(record: DailyObservations, checks: DayChecks) -> list[dict[int, list[str]]]:
    """By station and row: why a value is not the raw one, or is in doubt."""
    remarks: list[dict[int, list[str]]] = [defaultdict(list) for _ in record.stations]
    decided = set()
    for one in record.decided:
        ruling, row = one.decision.ruling, one.day - record.days[0]
        if one.holds:
            decided.add((ruling.variable, row, one.station))
            words = f"{ruling.variable} {one.raw:g} {STATUS[ruling.action]} by {ruling.who}"
            remarks[one.station][row].append(words)
    for name in WEATHER:
        taken = {
            (row, station): value
            for cells, values in checks.taken[name]
            for row, station, value in zip(*cells, values, strict=True)
            if not np.isnan(value)
        }
        severity = worst(checks.found[name])
        for row, station in zip(*cells_of(severity >= SUSPECT), strict=True):
            if (name, row, station) not in decided:
                raw = taken.get((row, station), record.values[name][row, station])
                found = checks.found[name].items()
                names = " ".join(check for check, one in found if one[row, station] >= SUSPECT)
                word = QcFlag(severity[row, station]).name.lower()
                remarks[station][row].append(f"{name} {raw:g} {word} ({names})")
        for row, station in zip(*record.cells(name + SCREENED), strict=True):
            remarks[station][row].append(f"{name} had intervals left out or corrected")
    return remarks

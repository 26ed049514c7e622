"""List a network's quality flags and operators' overrides as tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import day_number, months_of
from stubble.core.notices import Notice
from stubble.core.times import iso_time
from stubble.network.stations import Station
from stubble.science.climate.differences import expected_rain
from stubble.science.climate.neighbours import nearest
from stubble.science.quality.flags import SUSPECT, QcFlag, QcFlags, worst
from stubble.series.checked_days import CheckedDays
from stubble.series.checked_intervals import CheckedIntervals
from stubble.series.daily import OTHERS, WEATHER, days_of
from stubble.series.observations import DailyObservations
from stubble.series.overrides import Action, Override
from stubble.series.read_path import ReadPath

OPEN = "open"
STATUS = {Action.ACCEPT: "accepted", Action.REJECT: "rejected", Action.CORRECT: "corrected"}
FLAG_COLUMNS = [
    *("station", "date", "time", "variable", "value", "check", "severity", "status"),
    *("expected", "used", "detail", "simulated"),
]
TALLY_COLUMNS = ["station", "table", "variable", "check", *(one.name.lower() for one in QcFlag)]


@dataclass(frozen=True)
class Scope:
    """The stations and the range of dates whose flags are wanted."""

    stations: list[Station]
    first: date | None = None
    last: date | None = None

    def covers(self, days: Ints) -> Bools:
        """Tell which of these days are in the range."""
        inside = np.ones(len(days), bool)
        if self.first:
            inside &= days >= day_number(self.first)
        if self.last:
            inside &= days <= day_number(self.last)
        return inside


@dataclass(frozen=True)
class _Series:
    """One station's values of one variable. `times_s` is None for days."""

    station: Station
    variable: str
    days: Ints
    times_s: Ints | None
    raw: Floats
    found: dict[str, QcFlags]
    holding: dict[int, Override]
    lapsed: dict[int, Override]
    expected: Floats | None
    used: Floats
    simulated: Bools


class Findings:
    """The results of every quality check within a scope.

    `flags` has a row for each value that is flagged or overridden. `tally` counts the flags that
    each check gave.
    """

    def __init__(self, read_path: ReadPath, scope: Scope) -> None:
        self._read_path, self._scope = read_path, scope
        self._chosen = {one.id for one in scope.stations}
        self._flags: list[tuple[object, ...]] = []
        self._tally: list[tuple[object, ...]] = []
        observed = read_path.observed_days((*WEATHER, *OTHERS), on_intervals=self._add_intervals)
        if observed:
            for series in self._days(observed):
                self._add(series)
        flags = pd.DataFrame(self._flags, columns=FLAG_COLUMNS)
        self.flags = flags.sort_values(
            ["date", "station", "time"], kind="stable", ignore_index=True
        )
        self.tally = pd.DataFrame(self._tally, columns=TALLY_COLUMNS)

    def _add_intervals(self, station: Station, checked: CheckedIntervals) -> None:
        if station.id not in self._chosen:
            return
        raw = checked.raw
        days = np.asarray(
            days_of(raw["time_s"], self._read_path.settings.day_shift_s(station)), np.int64
        )
        for name, applied in checked.applied.items():
            series = _Series(
                station=station,
                variable=name,
                days=days,
                times_s=raw["time_s"].to_numpy(),
                raw=raw[name].to_numpy(),
                found=checked.found[name],
                holding=applied.holding,
                lapsed=applied.lapsed,
                expected=None,
                used=checked.rows[name].to_numpy(),
                simulated=raw["simulated"].to_numpy(),
            )
            self._add(series)

    def _days(self, observed: DailyObservations) -> Iterator[_Series]:
        columns = [at for at, one in enumerate(observed.stations) if one.id in self._chosen]
        rows = np.flatnonzero(self._scope.covers(observed.days))
        cells, first_day = (
            np.ix_(rows, np.array(columns, int)),
            observed.days[rows[0]] if len(rows) else 0,
        )
        raw = {name: values[cells] for name, values in observed.values.items()}
        checked = self._read_path.checked_days(observed)
        expected = {name: self._expected(checked, name)[cells] for name in WEATHER}
        used = checked.kept.values | self._read_path.filled_days(checked).values

        overridden: dict[tuple[int, str, bool], dict[int, Override]] = {}
        for one in observed.overridden:
            name, row = one.override.request.variable, int(one.day - first_day)
            if name in raw and 0 <= row < len(rows) and one.station in columns:
                overridden.setdefault((one.station, name, one.holds), {})[row] = one.override
                raw[name][row, columns.index(one.station)] = one.raw
        for at, column in enumerate(columns):
            for name in raw:
                yield _Series(
                    station=observed.stations[column],
                    variable=name,
                    days=observed.days[rows],
                    times_s=None,
                    raw=raw[name][:, at],
                    found={check: one[rows, column] for check, one in checked.flags[name].items()},
                    holding=overridden.get((column, name, True), {}),
                    lapsed=overridden.get((column, name, False), {}),
                    expected=expected[name][:, at] if name in expected else None,
                    used=used[name][rows, column],
                    simulated=observed.simulated[rows, column],
                )

    def _expected(self, checked: CheckedDays, name: str) -> Floats:
        observed = checked.kept
        months, values = months_of(observed.days), observed.values[name]
        if name in checked.differences:
            return checked.differences[name].expected(months, values).astype(float)
        neighbours = nearest(
            values, observed.distance_km(), self._read_path.settings.fill_radius_km
        )
        return expected_rain(months, values, neighbours).astype(float)

    def _add(self, series: _Series) -> None:
        inside = self._scope.covers(series.days) & ~np.isnan(series.raw)
        if not inside.any():
            return
        table = "daily" if series.times_s is None else "five-minute"
        for check, result in series.found.items():
            counts = np.bincount(result[inside], minlength=len(QcFlag))
            self._tally.append((series.station.id, table, series.variable, check, *counts))
        severity = worst(series.found)
        listed = severity >= SUSPECT
        listed[[*series.holding, *series.lapsed]] = True
        self._flags += [
            _flag(series, row, int(severity[row]))
            for row in np.flatnonzero(listed & inside).tolist()
        ]


def _flag(series: _Series, row: int, severity: int) -> tuple[object, ...]:
    flagged = [check for check, result in series.found.items() if result[row] >= SUSPECT]
    checks = sorted(flagged, key=lambda check: -series.found[check][row])
    if row in series.lapsed:
        checks.append("changed")
    detail = Notice("flagged", reasons=[Notice(f"check.{check}") for check in checks])
    word, status = QcFlag(max(severity, QcFlag.SUSPECT)).name.lower(), OPEN
    if override := series.holding.get(row):
        request = override.request
        status, checks = STATUS[request.action], [override.subject.check or "operator"]
        detail = Notice("overridden", status=status, who=request.who, why=request.why)
        word = "" if request.action is Action.ACCEPT else QcFlag.WRONG.name.lower()
    return (
        series.station.id,
        str(series.days[row].astype("M8[D]")),
        "" if series.times_s is None else iso_time(series.times_s[row]),
        *(series.variable, float(series.raw[row]), " ".join(checks), word, status),
        np.nan if series.expected is None else round(float(series.expected[row]), 1),
        round(float(series.used[row]), 2),
        *(detail, bool(series.simulated[row])),
    )

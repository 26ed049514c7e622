"""List a network's quality flags and operators' overrides as tables."""

from collections import Counter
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
from stubble.science.climate.filling import expected_values
from stubble.science.climate.neighbours import Singles
from stubble.science.quality.flags import SUSPECT, WRONG, QcFlag, QcFlags, worst
from stubble.science.quality.soil import FROZEN
from stubble.series.daily import WEATHER, days_of
from stubble.series.kept_days import ALL_DAYS, merged_spans
from stubble.series.observations import DailyObservations, DayOverride
from stubble.series.overrides import Action, Override
from stubble.series.read_path import ReadPath
from stubble.series.station_days import TO_REVIEW
from stubble.series.years import WorkedYear
from stubble_protocol.days import day_end_s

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

    @property
    def span(self) -> tuple[int, int]:
        """The first and last day number."""
        first, last = ALL_DAYS
        return day_number(self.first) if self.first else first, day_number(
            self.last
        ) if self.last else last

    def covers(self, days: Ints) -> Bools:
        """Tell which of these days are in the range."""
        return (days >= self.span[0]) & (days <= self.span[1])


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
    expected: Singles | None
    used: Floats
    simulated: Bools


def flagged_values(read_path: ReadPath, scope: Scope) -> pd.DataFrame:
    """List each value in a scope that is flagged or overridden, oldest first."""
    rows = []
    for series in _all_series(read_path, scope, only_to_review=True):
        severity = worst(series.found)
        listed = (severity >= SUSPECT) & ~_frozen_again(series)
        listed[[*series.holding, *series.lapsed]] = True
        listed &= ~np.isnan(series.raw)
        rows += [_flag(series, row, int(severity[row])) for row in np.flatnonzero(listed).tolist()]
    flags = pd.DataFrame(rows, columns=FLAG_COLUMNS)
    return flags.sort_values(["date", "station", "time"], kind="stable", ignore_index=True)


def count_flags(read_path: ReadPath, scope: Scope) -> pd.DataFrame:
    """Count the flags that each check gave to each station's variables in a scope."""
    counts: dict[tuple[str, str, str], dict[str, Ints]] = {}
    totals = Counter[tuple[str, str, str]]()
    for series in _all_series(read_path, scope, only_to_review=False):
        if (known := ~np.isnan(series.raw)).any():
            key = (
                series.station.id,
                "daily" if series.times_s is None else "five-minute",
                series.variable,
            )
            totals[key] += int(known.sum())
            own = counts.setdefault(key, {})
            for check, result in series.found.items():
                own[check] = own.get(check, 0) + np.bincount(result[known], minlength=len(QcFlag))
    place = {one.id: at for at, one in enumerate(scope.stations)}
    # A check that did not run on some days has not tested them.
    rows = [
        (*key, check, totals[key] - flags[1:].sum(), *flags[1:])
        for key in sorted(counts, key=lambda key: (key[1] == "daily", place[key[0]]))
        for check, flags in counts[key].items()
    ]
    return pd.DataFrame(rows, columns=TALLY_COLUMNS)


def _frozen_again(series: _Series) -> Bools:
    """Find the rows whose only flag is frozen soil, but for each day's first. A winter has many."""
    again = np.zeros(len(series.raw), bool)
    if FROZEN in series.found:
        others = worst({check: one for check, one in series.found.items() if check != FROZEN})
        rows = np.flatnonzero((series.found[FROZEN] >= SUSPECT) & (others < SUSPECT))
        again[rows[1:]] = np.diff(series.days[rows]) == 0
    return again


def _all_series(read_path: ReadPath, scope: Scope, only_to_review: bool) -> Iterator[_Series]:
    columns = {one.id: at for at, one in enumerate(read_path.stations)}
    for station in scope.stations:
        spans = [scope.span]
        if only_to_review:
            days = read_path.days.between(station, *scope.span)
            marked = (
                days["day"][days[TO_REVIEW] == 1].astype(int).tolist() if TO_REVIEW in days else []
            )
            spans = merged_spans((day, day) for day in marked)
        for span in spans:
            yield from _interval_series(read_path, station, span)
    for worked, rows in read_path.worked_years(*scope.span):
        yield from _day_series(worked, rows, [columns[one.id] for one in scope.stations])
    for station in scope.stations:
        for day in read_path.timeline.strays.get(columns[station.id], ()):
            if scope.span[0] <= day <= scope.span[1]:
                observed = read_path.observed(station, day, day)
                found = {name: {"stray": np.full((1, 1), WRONG)} for name in observed.values}
                yield from _series_of(observed, slice(0, 1), [0], found, {}, {})


def _interval_series(
    read_path: ReadPath, station: Station, span: tuple[int, int]
) -> Iterator[_Series]:
    shift_s = read_path.settings.day_shift_s(station)
    span_s = day_end_s(span[0] - 1, shift_s) + 1, day_end_s(span[1], shift_s)
    for checked in read_path.checked_spans(station, (), *span_s):
        raw = checked.raw
        for name, applied in checked.applied.items():
            yield _Series(
                station=station,
                variable=name,
                days=np.asarray(days_of(raw["time_s"], shift_s), np.int64),
                times_s=raw["time_s"].to_numpy(),
                raw=raw[name].to_numpy(),
                found=checked.found[name],
                holding=applied.holding,
                lapsed=applied.lapsed,
                expected=None,
                used=checked.rows[name].to_numpy(),
                simulated=raw["simulated"].to_numpy(),
            )


def _day_series(worked: WorkedYear, rows: slice, columns: list[int]) -> Iterator[_Series]:
    kept, months = worked.checked.kept.values, months_of(worked.observed.days)
    expected = {name: expected_values(name, months, kept[name], worked.learnt) for name in WEATHER}
    used = kept | {name: worked.filled[name] for name in WEATHER}
    return _series_of(worked.observed, rows, columns, worked.checked.flags, expected, used)


def _series_of(
    observed: DailyObservations,
    rows: slice,
    columns: list[int],
    found: dict[str, dict[str, QcFlags]],
    expected: dict[str, Singles],
    used: dict[str, Floats],
) -> Iterator[_Series]:
    days = observed.days[rows]
    overridden: dict[tuple[int, str], list[DayOverride]] = {}
    for one in observed.overridden:
        if days[0] <= one.day <= days[-1]:
            overridden.setdefault((one.station, one.override.request.variable), []).append(one)
    for column in columns:
        for name, values in observed.values.items():
            raw, own = values[rows, column].copy(), overridden.get((column, name), [])
            raw[[one.day - days[0] for one in own]] = [one.raw for one in own]
            yield _Series(
                station=observed.stations[column],
                variable=name,
                days=days,
                times_s=None,
                raw=raw,
                found={check: one[rows, column] for check, one in found[name].items()},
                holding={one.day - days[0]: one.override for one in own if one.holds},
                lapsed={one.day - days[0]: one.override for one in own if not one.holds},
                expected=expected[name][rows, column] if name in expected else None,
                used=used[name][rows, column] if name in used else np.full(len(days), np.nan),
                simulated=observed.simulated[rows, column],
            )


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

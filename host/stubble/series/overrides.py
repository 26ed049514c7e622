"""Operators' overrides of values, which are kept beside the raw data and only added to.

An override is of the raw value that was seen. If another takes its place, the override lapses.
"""

import secrets
import time
from collections import defaultdict
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Store, spans_at
from stubble_protocol.days import DAY_S

KIND = "decision"
FORMAT = 2  # An override with no `scale` or `offset` is written as format 1.
# InfluxDB takes 64 kB of text in a field.
_VALUES_PER_PIECE = 400


class Action(StrEnum):
    """What an operator can do to a value."""

    ACCEPT = "accept"
    REJECT = "reject"
    CORRECT = "correct"
    UNDO = "undo"


@dataclass(frozen=True)
class OverriddenValue:
    """The raw value that an override is about.

    `at` is a day number, or the end of an interval in seconds.
    """

    at: int
    raw: float
    check: str  # those that had flagged it


@dataclass(frozen=True)
class OverrideRequest:
    """An operator's request to accept, reject or correct a station's values, or to undo that.

    A correction has a `value`; or else each raw value becomes itself × `scale` + `offset`.
    """

    station: str
    variable: str
    daily: bool
    action: Action
    value: float | None
    who: str
    why: str
    scale: float = 1
    offset: float = 0

    @property
    def adjusts(self) -> bool:
        """Whether this is a correction by `scale` and `offset`, which vouches for no one value."""
        return self.action is Action.CORRECT and self.value is None

    def corrected(self, raw: float) -> float | None:
        """Give the value that takes a raw one's place, or None if this is no correction."""
        if not self.adjusts:
            return self.value
        return round(raw * self.scale + self.offset, 4)

    @property
    def series(self) -> tuple[str, bool, str]:
        """The key of the series that the request is about: station, table and variable."""
        return self.station.lower(), self.daily, self.variable


@dataclass(frozen=True)
class Override:
    """A stored request, as it applies to one raw value."""

    revision: int
    made_s: int
    request: OverrideRequest
    subject: OverriddenValue

    @property
    def value(self) -> float | None:
        """The corrected value, if this is a correction."""
        return self.request.corrected(self.subject.raw)


@dataclass(frozen=True)
class AppliedOverrides:
    """One series with its overrides applied.

    `values` has the corrections put in; rejected values are not yet blanked.
    """

    values: Floats
    accepted: Bools
    rejected: Bools
    corrected: Bools
    holding: dict[int, Override]  # by row
    lapsed: dict[int, Override]  # by the row that is there now

    @property
    def trusted(self) -> Bools:
        """Which values an operator has vouched for, so that no check takes them out."""
        trusted = self.accepted | self.corrected
        trusted[[row for row, one in self.holding.items() if one.request.adjusts]] = False
        return trusted

    def of_rows(self, rows: slice) -> "AppliedOverrides":
        """Keep a run of rows, and count them from its first."""
        accepted, rejected, corrected = (
            one[rows] for one in (self.accepted, self.rejected, self.corrected)
        )
        holding, lapsed = (
            {row - rows.start: one for row, one in by_row.items() if rows.start <= row < rows.stop}
            for by_row in (self.holding, self.lapsed)
        )
        return AppliedOverrides(self.values[rows], accepted, rejected, corrected, holding, lapsed)


class Overrides:
    """All the overrides in a store, oldest first in `all`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.all: list[Override] = []
        for _, stored in sorted(store.metadata(KIND).items()):
            if stored["format"] > FORMAT:
                raise StoreError(
                    f"a decision has format {stored['format']}; this Stubble reads format {FORMAT}"
                )
            request = OverrideRequest(
                **stored["ruling"] | {"action": Action(stored["ruling"]["action"])}
            )
            self.all += [
                Override(stored["revision"], stored["made_s"], request, OverriddenValue(*subject))
                for subject in stored["subjects"]
            ]
        self._latest: dict[tuple[str, bool, str], dict[tuple[int, float], Override]]
        self._latest = defaultdict(dict)
        self._daily_variables: dict[str, set[str]] = defaultdict(set)
        for one in self.all:
            if one.request.daily:
                self._daily_variables[one.request.station.lower()].add(one.request.variable)
            self._latest[one.request.series][one.subject.at, one.subject.raw] = one

    def is_in_force(self, override: Override) -> bool:
        """Tell whether an override is the latest on its value, and is not an undo."""
        latest = self._latest[override.request.series][override.subject.at, override.subject.raw]
        return latest is override and override.request.action is not Action.UNDO

    def in_force(self, station: str, daily: bool, variable: str) -> list[Override]:
        """List the overrides of one series that are in force, oldest first."""
        latest = self._latest.get((station.lower(), daily, variable), {}).values()
        return sorted(filter(self.is_in_force, latest), key=lambda one: one.revision)

    def daily_variables(self, station: str) -> set[str]:
        """Name the variables of which a station has had any day overridden."""
        return self._daily_variables.get(station.lower(), set())

    def accepted_days(self, station: str) -> set[int]:
        """Find the days on which any value of a station stands accepted."""
        own = (self.in_force(station, True, name) for name in self.daily_variables(station))
        return {
            one.subject.at for some in own for one in some if one.request.action is Action.ACCEPT
        }

    def apply(
        self, station: str, daily: bool, variable: str, at: Ints, raw: Floats
    ) -> AppliedOverrides:
        """Apply the overrides in force to one series of raw values.

        `at` gives each value's day or time. It is in order, and may repeat.
        """
        holding, lapsed = {}, {}
        first_at, last_at = at[[0, -1]].tolist() if len(at) else (1, 0)
        for one in self.in_force(station, daily, variable):
            if not first_at <= one.subject.at <= last_at:
                continue
            first, end = np.searchsorted(at, [one.subject.at, one.subject.at + 1])
            rows = [row for row in range(first, end) if not np.isnan(raw[row])]
            same = [row for row in rows if abs(raw[row] - one.subject.raw) < 1e-6]
            holding.update(dict.fromkeys(same, one))
            lapsed.update(dict.fromkeys([] if same else rows, one))
        values = raw.copy() if holding else raw
        chosen = {action: np.zeros(len(raw), bool) for action in Action}
        for row, one in holding.items():
            chosen[one.request.action][row] = True
            lapsed.pop(row, None)
            if one.value is not None:
                values[row] = one.value
        masks = (chosen[action] for action in (Action.ACCEPT, Action.REJECT, Action.CORRECT))
        return AppliedOverrides(values, next(masks), next(masks), next(masks), holding, lapsed)

    def record(self, request: OverrideRequest, subjects: list[OverriddenValue]) -> int:
        """Store a request for these values, and give its revision number.

        Each piece of metadata has a key of its own, so no stored point is rewritten.
        """
        revision = 1 + max((one.revision for one in self.all), default=0)
        ruling, version = dict(vars(request)), FORMAT
        if (request.scale, request.offset) == (1, 0):
            version = 1
            del ruling["scale"], ruling["offset"]
        head = {"format": version, "revision": revision, "made_s": int(time.time())}
        rows = [[one.at, one.raw, one.check] for one in subjects]
        pieces = [
            Metadata(
                KIND,
                f"{revision:09}-{secrets.token_hex(4)}",
                head | {"ruling": ruling, "subjects": rows[start : start + _VALUES_PER_PIECE]},
            )
            for start in range(0, len(rows), _VALUES_PER_PIECE)
        ]
        times_s = np.array([one.at for one in subjects], np.int64) * (DAY_S if request.daily else 1)
        self._store.write([], pieces, touches=spans_at(request.station, times_s))
        return revision

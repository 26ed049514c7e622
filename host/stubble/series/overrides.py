"""What operators have decided of values: kept beside the raw data, and only ever added to.

A decision is about the raw value that was seen. If another takes its place, the decision lapses.
"""

import secrets
import time
from collections import defaultdict
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Store

KIND = "decision"
FORMAT = 1
# InfluxDB takes 64 kB of text in a field.
_VALUES_PER_NOTE = 400


class Action(StrEnum):
    ACCEPT = "accept"
    REJECT = "reject"
    CORRECT = "correct"
    UNDO = "undo"


@dataclass(frozen=True)
class OverriddenValue:
    """`at` is a day number, or the end of an interval in seconds."""

    at: int
    raw: float
    check: str  # those that had flagged it


@dataclass(frozen=True)
class OverrideRequest:
    station: str
    variable: str
    daily: bool
    action: Action
    value: float | None
    who: str
    why: str

    @property
    def series(self) -> tuple[str, bool, str]:
        return self.station.lower(), self.daily, self.variable


@dataclass(frozen=True)
class Override:
    revision: int
    made_s: int
    ruling: OverrideRequest
    subject: OverriddenValue


@dataclass(frozen=True)
class AppliedOverrides:
    """One series under its decisions. `values` has the corrections, and the rejected still."""

    values: Floats
    accepted: Bools
    rejected: Bools
    corrected: Bools
    holding: dict[int, Override]  # by row
    lapsed: dict[int, Override]  # by the row that is there now


class Overrides:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.all: list[Override] = []
        for _, note in sorted(store.metadata(KIND).items()):
            if note["format"] > FORMAT:
                raise StoreError(
                    f"a decision has format {note['format']}; this Stubble reads format {FORMAT}"
                )
            ruling = OverrideRequest(
                **note["ruling"] | {"action": Action(note["ruling"]["action"])}
            )
            self.all += [
                Override(note["revision"], note["made_s"], ruling, OverriddenValue(*subject))
                for subject in note["subjects"]
            ]
        self._latest: dict[tuple[str, bool, str], dict[tuple[int, float], Override]]
        self._latest = defaultdict(dict)
        for one in self.all:
            self._latest[one.ruling.series][one.subject.at, one.subject.raw] = one

    def stands(self, decision: Override) -> bool:
        latest = self._latest[decision.ruling.series][decision.subject.at, decision.subject.raw]
        return latest is decision and decision.ruling.action is not Action.UNDO

    def standing(self, station: str, daily: bool, variable: str) -> list[Override]:
        """The latest on each raw value, unless that undid it; oldest first."""
        latest = self._latest.get((station.lower(), daily, variable), {}).values()
        return sorted(filter(self.stands, latest), key=lambda one: one.revision)

    def apply(
        self, station: str, daily: bool, variable: str, at: Ints, raw: Floats
    ) -> AppliedOverrides:
        """`at` is in order, and may repeat."""
        holding, lapsed = {}, {}
        for one in self.standing(station, daily, variable):
            first, end = np.searchsorted(at, [one.subject.at, one.subject.at + 1])
            rows = [row for row in range(first, end) if not np.isnan(raw[row])]
            same = [row for row in rows if abs(raw[row] - one.subject.raw) < 1e-6]
            holding.update(dict.fromkeys(same, one))
            lapsed.update(dict.fromkeys([] if same else rows, one))
        values = raw.copy() if holding else raw
        chosen = {action: np.zeros(len(raw), bool) for action in Action}
        for row, one in holding.items():
            chosen[one.ruling.action][row] = True
            lapsed.pop(row, None)
            if one.ruling.value is not None:
                values[row] = one.ruling.value
        masks = (chosen[action] for action in (Action.ACCEPT, Action.REJECT, Action.CORRECT))
        return AppliedOverrides(values, next(masks), next(masks), next(masks), holding, lapsed)

    def record(self, ruling: OverrideRequest, subjects: list[OverriddenValue]) -> int:
        """Gives the revision. Each note has a key of its own, so no stored point is rewritten."""
        revision = 1 + max((one.revision for one in self.all), default=0)
        head = {"format": FORMAT, "revision": revision, "made_s": int(time.time())}
        rows = [[one.at, one.raw, one.check] for one in subjects]
        notes = [
            Metadata(
                KIND,
                f"{revision:09}-{secrets.token_hex(4)}",
                head | {"ruling": vars(ruling), "subjects": rows[start : start + _VALUES_PER_NOTE]},
            )
            for start in range(0, len(rows), _VALUES_PER_NOTE)
        ]
        self._store.write([], notes)
        return revision

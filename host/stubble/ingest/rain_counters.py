"""Turns the readings of a rain counter into amounts, through resets, glitches and gaps.

An amount depends only on its own reading and the `CONTEXT` readings before it, so a long record
gives the same amounts whether it is read whole or a tail at a time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stubble.core.arrays import Bools, Floats
from stubble_protocol.days import DAY_S

CONTEXT = 4
"""How many earlier readings an amount can depend on. Missing readings do not count."""
HOUR_S = 3_600

# All assumed.
JITTER_MM = 1.0  # a weighing gauge wavers by up to this much
_GLITCH_MM = 5.0  # a smaller return to an earlier total may well be rain
_HEAVY_MM_PER_S = 60 / HOUR_S
_CLOCK_SLACK_S = 2 * HOUR_S  # a console may keep daylight time, and run slow


@dataclass(frozen=True)
class Amounts:
    """The rain that each reading adds, and the time from which it was collected."""

    mm: Floats
    """NaN where the reading is missing, or nothing tells how much it adds."""
    since_s: Floats
    """The previous reading's time, or a later reset's. After a gap it is long ago."""


def from_running_total(times_s: ArrayLike, totals_mm: ArrayLike) -> Amounts:
    """Return the amounts of a counter that may be reset at any time. Times must ascend.

    The first reading gives no amount. A fall to under half is a reset, and what the counter then
    shows is new rain, unless that is too much to have fallen. A slight fall is no rain, and nor is
    the recovery from it, or from a brief drop to zero. Any other fall gives no amount.
    """
    times, totals, known = _known(times_s, totals_mm)
    return _spread(known, _rises(times, totals), _previous(times))


def from_periodic_total(
    times_s: ArrayLike,
    totals_mm: ArrayLike,
    reset_s: float = 0,
    period_s: int = DAY_S,
    *,
    punctual: bool = True,
) -> Amounts:
    """Return the amounts of a counter that starts again every `period_s`. Times must ascend.

    `reset_s` is the time of any one reset, on the clock of `times_s`. A reading at that very time
    still holds the old total, unless it has fallen. The first reading gives all since the reset.

    Give `punctual=False` if the counter is reset by another clock than the one that times the
    readings. A total that has not fallen soon after the reset was due is then taken to be the old
    one still, unless it has risen and could all be new.
    """
    times, totals, known = _known(times_s, totals_mm)
    began = (np.ceil((times - reset_s) / period_s) - 1) * period_s + reset_s
    before, earlier = _previous(totals), _previous(times)
    restarted = ~(earlier > began)
    # A counter that was seen to fall at the reset is not reset again just after it.
    restarted &= ~((earlier == began) & (before < _previous(before)) & (totals >= before))
    if not punctual:
        late = (times - began <= _CLOCK_SLACK_S) & (began - earlier <= _CLOCK_SLACK_S)
        all_new = (totals > before) & (totals <= (times - began) * _HEAVY_MM_PER_S)
        restarted &= ~(late & (totals >= before) & ~all_new)
    rises = _rises(times, totals, began)
    return _spread(known, np.where(restarted, totals, rises), np.where(restarted, began, earlier))


def _rises(
    times: Floats,
    totals: Floats,
    began: Floats | None = None,
) -> Floats:
    """Return what each total adds to those before it. `began` is the start of each one's period."""
    before = _previous(totals)
    rises = totals - before
    level = before
    for back in range(2, CONTEXT + 1):
        older = _previous(totals, back)
        dip = older - before
        wavered = (dip <= JITTER_MM) & (before >= older / 2)
        returned = (dip >= _GLITCH_MM) & (totals >= older) & (totals - older < dip / 2)
        same_period = True if began is None else _previous(times, back) > began
        level = np.where((wavered | returned) & same_period, np.fmax(level, older), level)
    could_fall = _GLITCH_MM + (times - _previous(times)) * _HEAVY_MM_PER_S
    reset = (totals < before / 2) & (totals <= could_fall)
    kept = np.where(rises >= -JITTER_MM, np.maximum(totals - level, 0.0), np.nan)
    return np.where(reset, totals, kept)


def _known(times_s: ArrayLike, totals_mm: ArrayLike) -> tuple[Floats, Floats, Bools]:
    totals = np.asarray(totals_mm, dtype=float)
    known = np.isfinite(totals) & (totals >= 0)
    return np.asarray(times_s, dtype=float)[known], totals[known], known


def _previous(values: Floats, back: int = 1) -> Floats:
    return np.concatenate([np.full(back, np.nan), values])[: len(values)]


def _spread(known: Bools, mm: Floats, since_s: Floats) -> Amounts:
    amounts = Amounts(np.full(len(known), np.nan), np.full(len(known), np.nan))
    amounts.mm[known] = np.round(mm, 6)
    amounts.since_s[known] = since_s
    return amounts

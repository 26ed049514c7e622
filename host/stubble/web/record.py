"""What every page needs to know of a network's days: their span, and the date to show."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stubble.core.days import date_of, new_year
from stubble.science.climate.filling import Origin
from stubble.series.daily import OTHERS
from stubble.series.kept import digest
from stubble.series.read_path import ReadPath
from stubble.series.timeline import LATE_DAYS, Timeline

_AWAITED_DAYS = 3


class Record(NamedTuple):
    """A summary of a network's days. `usual_day` is None if it has no weather.

    Two records with the same `digest` give the models the same weather.
    """

    timeline: Timeline
    usual_day: int | None
    digest: str


def record_of(read_path: ReadPath) -> Record:
    """Sum up the days of a read path."""
    if not (timeline := read_path.timeline):
        return Record(timeline, None, "")
    # Recent years' fingerprints change with every record, but their filled days seldom do.
    last = timeline.last_reported_day
    first = new_year(date_of(last).year - 1)
    recent = read_path.filled(first, last + LATE_DAYS)
    arrays: list[NDArray[Any]] = [
        *recent.values.values(),
        *recent.origins.values(),
        recent.simulated,
    ]
    arrays += [np.nan_to_num(recent.seen_mm), *read_path.other_days(recent, OTHERS).values()]
    past = read_path.fingerprint(timeline.first_day, first - 1)
    spans = timeline.spans(None, None)
    return Record(
        timeline, _usual_day(read_path), digest(past, spans, *(one.tobytes() for one in arrays))
    )


def _usual_day(read_path: ReadPath) -> int:
    """Choose the latest day on which enough stations have reported.

    One early reporter must not turn everyone else's latest day into an estimate.
    """
    last = read_path.timeline.last_reported_day
    origins = list(read_path.filled(last - _AWAITED_DAYS + 1, last).origins.values())
    reports = (np.array(origins) == Origin.MEASURED).any(axis=0).sum(axis=1)
    usual = last - int(np.argmax(2 * reports[::-1] >= reports.max()))
    # Once every station has closed, later days have no bulletin.
    closed = max(one.open_days[1] for one in read_path.stations)
    return closed if closed < usual and read_path.timeline.spans(closed, closed) else usual

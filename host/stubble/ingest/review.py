"""Record an operator's override: accept, reject or correct a value, or undo that."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError, printable, quoted
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR
from stubble.core.times import iso_time
from stubble.core.variables import (
    ACCUMULATED_MM,
    FAMILIES,
    LEAF_WETNESS,
    interval_variables,
    is_probe,
)
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.network.settings import Settings
from stubble.network.stations import Station
from stubble.science.quality.flags import WRONG
from stubble.science.quality.limits import in_range
from stubble.series.daily import OTHERS, WEATHER
from stubble.series.flagged import STATUS, Scope, flagged_values
from stubble.series.intervals import interval_rows
from stubble.series.overrides import Action, OverriddenValue, OverrideRequest
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble_protocol.days import DAY_S, day_end_s, day_of

_DAILY = (*WEATHER, *OTHERS, ACCUMULATED_MM)
_TIMED = tuple(
    name for name, one in interval_variables().items() if one.checked and not is_probe(name)
)
_PROBES = (LEAF_WETNESS, *(one.row.name for one in FAMILIES))
_MOST_VALUES = 20_000
_MOST_CHARACTERS = {"who": 100, "why": 1000}


def parse_when(text: str) -> date | datetime:
    """Parse the date of a daily value, or the time at which a sub-daily row ends."""
    text = text.strip()
    try:
        when = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text.upper())
    except ValueError:
        when = None
    if not when or not FIRST_YEAR <= when.year <= LAST_YEAR:
        cause = "is not a date like 2020-06-11, or a time like 2020-06-11T18:05:00Z"
        raise StubbleError(f"{quoted(text)} {cause}")
    return when


def record_override(
    network: Network,
    station_id: str,
    variable: str,
    when: date | datetime,
    action: str,
    *,
    who: str,
    why: str,
    value: float | None = None,
    until: date | datetime | None = None,
    multiply: float | None = None,
    add: float | None = None,
) -> str:
    """Record an override of the value at `when`, or of all values from then to `until`.

    A correction gives them all one `value`, or else multiplies each and then adds to it. Dates for
    a variable that only intervals have mean all the intervals of those days.

    The result is a sentence that says what was done.
    """
    daily, until = not isinstance(when, datetime), until or when
    if daily == isinstance(until, datetime):
        raise StubbleError("give two dates or two times, not one of each")
    span = _number(when), _number(until)
    if span[0] > span[1]:
        raise StubbleError(f"{when.isoformat()} is after {until.isoformat()}")
    with editing(network):
        read_path = ReadPath.of(network)
        station, overrides = network.stations.get(station_id), read_path.overrides
        if daily and when != until and variable.lower() in {*_TIMED} - {*_DAILY}:
            daily, shift_s = False, network.settings.day_shift_s(station)
            span = day_end_s(span[0] - 1, shift_s) + 1, day_end_s(span[1], shift_s)
        request = _checked_request(station, variable.lower(), daily, action, who, why)
        request = _with_correction(request, value, multiply, add)
        place = f"{request.variable} at {station.id}, {_text(daily, span[0])}"
        place += f" to {_text(daily, span[1])}" if span[0] != span[1] else ""
        if request.action is Action.UNDO:
            current = overrides.in_force(station.id, daily, request.variable)
            subjects = [one.subject for one in current if span[0] <= one.subject.at <= span[1]]
        else:
            subjects = _overridden_values(read_path, station, request, span)
        if request.adjusts and len(subjects) > 1:
            # What was rejected, or given a value of its own, stays so.
            settled = {
                (one.subject.at, one.subject.raw)
                for one in overrides.in_force(station.id, daily, request.variable)
                if not one.request.adjusts and one.request.action is not Action.ACCEPT
            }
            subjects = [one for one in subjects if (one.at, one.raw) not in settled]
        if not subjects:
            missing = "decision to undo on" if request.action is Action.UNDO else "stored value of"
            raise StubbleError(f"there is no {missing} {place}")
        _check_corrected(request, subjects)
        revision = overrides.record(request, subjects)
    done = STATUS.get(request.action, "undid the decision on").capitalize()
    what = f"{subjects[0].raw:g}" if len(subjects) == 1 else f"{len(subjects):,} values"
    now = "" if value is None else f", now {value:g}"
    now += "" if multiply is None else f", multiplied by {multiply:g}"
    now += "" if add is None else f", with {add:+g} added"
    return f"{done} {place}: {what}{now} (revision {revision})."


def _checked_request(
    station: Station, name: str, daily: bool, action: str, who: str, why: str
) -> OverrideRequest:
    if action not in set(Action):
        raise StubbleError(f"no action {quoted(action)}; the actions are: {', '.join(Action)}")
    if name not in (known := _DAILY if daily else _TIMED) and not is_probe(name):
        kind, known = "a date" if daily else "a time", (*known, *_PROBES)
        raise StubbleError(f"no variable {quoted(name)} for {kind}; there are: {', '.join(known)}")
    words = {"who": printable(who).strip(), "why": printable(why).strip()}
    for key, most in _MOST_CHARACTERS.items():
        if not 0 < len(words[key]) <= most:
            raise StubbleError(f"say {key}, in 1 to {most:,} characters")
    return OverrideRequest(
        station.id, name, daily, Action(action), None, words["who"], words["why"]
    )


def _with_correction(
    request: OverrideRequest, value: float | None, multiply: float | None, add: float | None
) -> OverrideRequest:
    adjusts = multiply is not None or add is not None
    if (value is not None or adjusts) != (request.action is Action.CORRECT):
        raise StubbleError(
            "a correction needs a value, or a number to multiply by or to add; "
            "and only a correction takes one"
        )
    if value is not None and adjusts:
        raise StubbleError("give a value, or a number to multiply by or to add, but not both")
    scale, offset = 1 if multiply is None else multiply, add or 0
    return replace(request, value=value, scale=scale, offset=offset)


def _check_corrected(request: OverrideRequest, subjects: list[OverriddenValue]) -> None:
    """Refuse a correction that gives no possible value. The checks see to a stray one."""
    if request.action is Action.CORRECT:
        name = request.variable
        values = np.array([request.corrected(one.raw) for one in subjects], float)
        flags = in_range("precip_mm" if name == ACCUMULATED_MM else name, values)
        if not np.isfinite(values).all() or (flags == WRONG).all():
            raise StubbleError(f"{values[0]:g} is not a possible {name}")


def _overridden_values(
    read_path: ReadPath, station: Station, request: OverrideRequest, span: tuple[int, int]
) -> list[OverriddenValue]:
    at, raw = _stored(read_path, station, request, span)
    chosen = (at >= span[0]) & (at <= span[1]) & ~np.isnan(raw)
    if (count := np.count_nonzero(chosen)) > _MOST_VALUES:
        raise StubbleError(
            f"that is {count:,} values, and one decision takes {_MOST_VALUES:,}; "
            "decide on the days, or withdraw the source"
        )
    if not count:
        return []
    first, last = (date_of(_day(read_path.settings, station, request.daily, end)) for end in span)
    flags = flagged_values(read_path, Scope([station], first, last))
    flags = flags[(flags["variable"] == request.variable) & (flags["check"] != "operator")]
    when = flags["time"].where(flags["time"] != "", flags["date"])
    checks = dict(zip(when, flags["check"], strict=True))
    return [
        OverriddenValue(number, value, checks.get(_text(request.daily, number), ""))
        for number, value in zip(at[chosen].tolist(), raw[chosen].tolist(), strict=True)
    ]


def _stored(
    read_path: ReadPath, station: Station, request: OverrideRequest, span: tuple[int, int]
) -> tuple[Ints, Floats]:
    name = request.variable
    if request.daily:
        days = read_path.days.between(station, *span)
        return days["day"].astype(np.int64), days.get(name, days["day"] * np.nan)
    # An interval that hides another may end up to a day after it.
    reader = RawReader(read_path.store, span[0] - 2 * DAY_S, span[1] + 2 * DAY_S)
    rows = interval_rows(reader, station.id, [name])
    return rows["time_s"].to_numpy(), rows[name].to_numpy()


def _number(when: date | datetime) -> int:
    if not isinstance(when, datetime):
        return day_number(when)
    if when.tzinfo is None:
        raise StubbleError(f"{when.isoformat()} needs its zone, such as Z or -06:00")
    return round(when.timestamp())


def _day(settings: Settings, station: Station, daily: bool, at: int) -> int:
    return at if daily else day_of(at, settings.day_shift_s(station))


def _text(daily: bool, at: int) -> str:
    return date_of(at).isoformat() if daily else iso_time(at)

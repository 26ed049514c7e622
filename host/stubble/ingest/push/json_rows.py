"""JSON intervals: a list of rows with Stubble's own column names."""

import json
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from stubble.core.errors import StubbleError, quoted
from stubble.core.sheets.options import FIRST_YEAR
from stubble.core.times import iso_time
from stubble.core.variables import interval_variables
from stubble.ingest.push.intervals import Row
from stubble.ingest.push.samples import AHEAD_S
from stubble.store.catalog import BATTERY_LOW
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import FIVE_MINUTES_S

MAX_ROWS = 5000
# Stubble's exports and republished readings have these, and they say nothing of the weather.
_BOOKKEEPING = ("source", "sequence", "boot", "flags")
_OTHER_LIMITS = {"interval_s": (1, DAY_S // 2), BATTERY_LOW: (0, 1)}


class Rows(NamedTuple):
    """A request's rows by the time of their end, and the length of any that does not say."""

    by_time: dict[int, Row]
    usual_s: int
    simulated: bool


def read(body: bytes, station_id: str, now_s: float) -> Rows:
    """Read and check a request's rows. One fault refuses them all, and names its row."""
    try:
        listed = json.loads(body)
    except (ValueError, RecursionError):
        raise StubbleError("the body is not JSON") from None
    if not (isinstance(listed, list) and listed and all(isinstance(one, dict) for one in listed)):
        raise StubbleError('send a list of rows, like [{"time": "2021-06-01T14:05:00Z", ...}]')
    if len(listed) > MAX_ROWS:
        raise StubbleError(f"one request may hold at most {MAX_ROWS:,} rows")
    rows: dict[int, Row] = {}
    simulated = listed[0].get("simulated") is True
    limits = dict[str, tuple[float, float]](_OTHER_LIMITS)
    for number, given in enumerate(listed, 1):
        try:
            if str(given.pop("station", station_id)).lower() != station_id.lower():
                raise ValueError(f"station is not {station_id}")
            if (given.pop("simulated", None) or False) is not simulated:
                raise ValueError("simulated should be true in every row, or false in every row")
            time_s, row = _parse_time(given.pop("time", None), now_s), _parse_row(given, limits)
            if row.keys() - {"interval_s"} and rows.setdefault(time_s, row) != row:
                raise ValueError(f"an earlier row has other values for {iso_time(time_s)}")
        except ValueError as error:
            raise StubbleError(f"row {number}: {error}") from None
    if not rows:
        raise StubbleError("no row has a value")
    return Rows(dict(sorted(rows.items())), _usual_length_s(sorted(rows)), simulated)


def _parse_time(text: object, now_s: float) -> int:
    try:
        when = datetime.fromisoformat(text) if isinstance(text, str) else None
    except ValueError:
        when = None
    if when is None or when.tzinfo is None:
        raise ValueError("time should be the interval's end with a zone, like 2021-06-01T14:05:00Z")
    if when.year < FIRST_YEAR:
        raise ValueError(f"time is before the year {FIRST_YEAR}")
    if when.timestamp() > now_s + AHEAD_S:
        raise ValueError("time is in the future")
    return round(when.timestamp())


def _parse_row(given: dict[str, Any], limits: dict[str, tuple[float, float]]) -> Row:
    row = {}
    for name, value in given.items():
        if name in _BOOKKEEPING:
            continue
        if name not in limits:
            if name not in (found := interval_variables([name])):
                raise ValueError(f"{quoted(name)} is not a variable of intervals")
            limits[name] = found[name].limits
        if value is None:
            continue
        if type(value) not in (int, float):
            raise ValueError(f"{name} should be a number or null")
        low, high = limits[name]
        if not low <= value <= high:
            raise ValueError(f"{name} is outside {low:g} to {high:g}; check the unit")
        row[name] = float(value)
    if row.get("interval_s", 0) % 1:
        raise ValueError("interval_s should be whole seconds")
    return row


def _usual_length_s(times_s: list[int]) -> int:
    """Take the least spacing if it is under five minutes, or recurs: one wide one may be a gap."""
    spacings_s = [later - earlier for earlier, later in pairwise(times_s)]
    least_s = min(spacings_s, default=FIVE_MINUTES_S)
    is_told = least_s < FIVE_MINUTES_S or spacings_s.count(least_s) > 1
    return least_s if is_told and least_s <= _OTHER_LIMITS["interval_s"][1] else FIVE_MINUTES_S

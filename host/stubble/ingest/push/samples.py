"""A console's sample, and the reading of one from a protocol's named parameters."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf, isfinite
from typing import NamedTuple

from stubble.core.errors import StubbleError
from stubble.core.variables import find_variable
from stubble.store.catalog import BATTERY_LOW

# Rain since the console's midnight, over a longer time, and in the past hour.
RAIN_DAY, RAIN_TOTAL, RAIN_HOUR = "rain_day_mm", "rain_total_mm", "rain_hour_mm"
AHEAD_S = 600  # how far a sender's clock may run fast
_FIRST_YEAR = 2001  # a clock that was never set says 1970 or 2000
_MISSING = ("", "-", "--", "n/a", "nan", "none", "null")
_MISSING_CODE = -9999
# Any other name is not repeated, since a mistyped address can put a token in its place.
_NAMEABLE = re.compile(r"(?!stubble_)[a-z][a-z0-9_.]{0,21}")

Convert = Callable[[float], float]


class Conflict(StubbleError):
    """A push contradicts what is already stored."""


class Parameter(NamedTuple):
    """What a protocol's parameter measures, and how to make it metric."""

    field: str
    convert: Convert = float


class Channel(NamedTuple):
    """Parameters that are taken only when the operator says which variable each is."""

    pattern: str
    variables: str  # how the names of those variables begin
    convert: Convert = float


@dataclass(frozen=True)
class Protocol:
    """A console protocol's parameters, by lower-case name. Of two for a field, the first wins."""

    parameters: Mapping[str, Parameter]
    channels: tuple[Channel, ...]
    not_weather: frozenset[str]


@dataclass(frozen=True)
class Sample:
    """A console's readings at one moment, in metric units."""

    time_s: int
    values: dict[str, float]
    stamped: bool = True  # False if the host's clock gave its time
    not_taken: dict[str, str] = field(default_factory=dict)  # the cause, by parameter


def celsius(fahrenheit: float) -> float:
    """Convert °F to °C."""
    return (fahrenheit - 32) / 1.8


def metres_per_second(mph: float) -> float:
    """Convert miles an hour to m/s."""
    return mph * 0.44704


def millimetres(inches: float) -> float:
    """Convert inches to mm."""
    return inches * 25.4


def hectopascals(inches_hg: float) -> float:
    """Convert inches of mercury to hPa."""
    return inches_hg * 33.8639


# Both protocols spell these alike.
COMMON = {
    "tempf": Parameter("air_temp_c", celsius),
    "humidity": Parameter("rh_pct"),
    "dewptf": Parameter("dew_point_c", celsius),
    "windspeedmph": Parameter("wind_m_s", metres_per_second),
    "windgustmph": Parameter("wind_gust_m_s", metres_per_second),
    "winddir": Parameter("wind_dir_deg"),
    "solarradiation": Parameter("solar_w_m2"),
    "dailyrainin": Parameter(RAIN_DAY, millimetres),
    **{
        f"{period}rainin": Parameter(RAIN_TOTAL, millimetres)
        for period in ("total", "yearly", "monthly", "weekly")
    },
}


def read_sample(
    protocol: Protocol, given: Mapping[str, str], columns: Mapping[str, str], now_s: float
) -> Sample:
    """Read a sample from parameters with lower-case names.

    `columns` is the operator's variable for each channel. A bad value costs only itself.
    """
    stamp = given.get("dateutc", "").strip().lower()
    time_s = int(now_s) if stamp == "now" else _parse_time(stamp, now_s)
    known, not_taken = dict(protocol.parameters), {}
    for name in (one for one in given if one not in protocol.not_weather):
        channel = next((one for one in protocol.channels if re.fullmatch(one.pattern, name)), None)
        if channel and columns.get(name, "").startswith(channel.variables):
            known = {name: Parameter(columns[name], channel.convert)} | {
                other: one for other, one in known.items() if other != name
            }
        elif channel and (name in columns or name not in known):
            not_taken[name] = "needs its variable under [push.columns]"
        elif name not in known and _NAMEABLE.fullmatch(name):
            not_taken[name] = "not used"
    values: dict[str, float] = {}
    for name, parameter in known.items():
        try:
            value = _parse_value(given.get(name, ""), parameter)
        except ValueError:
            not_taken[name] = "sent a value that cannot be a reading"
            continue
        if value is not None and parameter.field == BATTERY_LOW:
            values[BATTERY_LOW] = max(value, values.get(BATTERY_LOW, 0))
        elif value is not None:
            values.setdefault(parameter.field, value)
    if not values.keys() - {RAIN_HOUR}:
        raise StubbleError("there is no reading that Stubble takes, such as tempf or dailyrainin")
    return Sample(time_s, values, stamp != "now", not_taken)


def _parse_time(text: str, now_s: float) -> int:
    found = re.fullmatch(r"(\d{4})-(\d\d?)-(\d\d?)[ t+](\d\d?):(\d\d?):(\d\d?)z?", text, re.ASCII)
    try:
        year, month, day, hour, minute, second = map(int, found.groups() if found else ())
        when = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        raise StubbleError('dateutc should be like 2021-06-01 14:05:00, or "now"') from None
    if when.timestamp() > now_s + AHEAD_S:
        raise StubbleError("dateutc is in the future; it should be UTC, from a clock that is set")
    if when.year < _FIRST_YEAR:
        raise StubbleError(f"dateutc is before {_FIRST_YEAR}; set the console's clock")
    return int(when.timestamp())


def _parse_value(text: str, parameter: Parameter) -> float | None:
    if text.strip().lower() in _MISSING or (number := float(text)) == _MISSING_CODE:
        return None
    variable, value = find_variable(parameter.field), parameter.convert(number)
    low, high = variable.limits if variable else (0, inf)
    if not (isfinite(number) and isfinite(value) and low <= value <= high):
        raise ValueError(text)
    return round(value, 4)

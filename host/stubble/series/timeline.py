"""Find which days a record covers, and which rows are strays."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of, new_year
from stubble.core.variables import ACCUMULATED_MM, probes_among
from stubble.series.daily import OTHERS, WEATHER, Days
from stubble.series.station_days import REANALYSIS

# Days after the last report that are still filled, so that a late Sunday does not stop a bulletin.
LATE_DAYS = 6
# All assumed. A spell of reports ends at a gap of `_NEAR_DAYS`, and an era at one of `_FAR_DAYS`.
_NEAR_DAYS, _FAR_DAYS = 90, 366
_LEAST_SPELL_DAYS = 3

# The fields that set each of a day's bits in a mask of reports. Probes count as `OTHERS`.
_BITS = (
    *(("tmax_c",), ("tmin_c",), ("precip_mm", ACCUMULATED_MM)),
    OTHERS,
    tuple(REANALYSIS + name for name in WEATHER),
)
_OWN, _REANALYSIS, _SIMULATED = slice(0, 4), 4, 5
_MASK_DAYS = 368  # whole bytes


def reports_mask(days: Days, year: int) -> str:
    """Sum up on which days of a year a station reported what, as hexadecimal."""
    bits, at = (
        np.zeros((len(_BITS) + 1, _MASK_DAYS), bool),
        days["day"].astype(int) - new_year(year),
    )
    for row, names in zip(bits, _BITS, strict=False):
        for name in days.keys() & {*names, *(probes_among(days) if names is OTHERS else ())}:
            row[at] |= ~np.isnan(days[name])
    bits[_SIMULATED, at] = days.get("simulated", 0)
    return np.packbits(bits).tobytes().rstrip(b"\0").hex()


class Spell(NamedTuple):
    """A run of one station's reports, or of its reanalysis, with no long gap."""

    column: int
    first: int
    last: int
    first_of: list[float]  # the first day of each of `WEATHER`, or infinity
    last_weather: float  # the last day of any of them, or minus infinity
    simulated: bool = False  # on that day
    is_reanalysis: bool = False


@dataclass
class Era:
    """A stretch of the network's record with no gap of over a year. Nothing reaches across one.

    Its first and last day are those of temperature or precipitation, if it has any.
    """

    spells: list[Spell]
    years: range = field(init=False)

    def __post_init__(self) -> None:
        self.any_days = min(one.first for one in self.spells), max(one.last for one in self.spells)
        weather = [one for one in self.spells if np.isfinite(one.last_weather)]
        self.has_weather = bool(weather)
        self.first_day = int(min((min(one.first_of) for one in weather), default=self.any_days[0]))
        self.last_day = int(max((one.last_weather for one in weather), default=self.any_days[1]))
        first, last = min(self.first_day, self.any_days[0]), self.any_days[1] + LATE_DAYS
        self.years = range(date_of(first).year, date_of(last).year + 1)

    def first_days(self, stations: int, reanalysis: bool = False) -> Floats:
        """Give each station's first day of each of `WEATHER`, or infinity: [variable, station]."""
        days = np.full((stations, len(WEATHER)), np.inf)
        for one in self.spells:
            if one.is_reanalysis == reanalysis:
                days[one.column] = np.minimum(days[one.column], one.first_of)
        return days.T


class Timeline:
    """The eras of a network's record, and each station's stray days, which are in no era.

    A stray day is in the future, or is one of a lone pair at most that is either over a year from
    its station's record or three months from any other station's. An operator may accept one.
    """

    def __init__(
        self,
        years: Sequence[Mapping[str, Mapping[str, Any]]],
        todays: Sequence[int],
        accepted: Sequence[Collection[int]],
    ) -> None:
        self.strays: dict[int, list[int]] = {}  # by column
        spells, lone = [], {}
        for column, own in enumerate(years):
            days, bits = _reports(own)
            future = (days > todays[column] + 1) & bits[_OWN].any(axis=0) & ~bits[_SIMULATED]
            future[future] = ~np.isin(days[future], list(accepted[column]))
            self._add_strays(column, days[future])
            for at in _runs(days, bits[_OWN].any(axis=0) & ~future):
                spells.append(_spell(column, days[at], bits[:, at], own))
                if len(at) < _LEAST_SPELL_DAYS and not set(days[at]) & set(accepted[column]):
                    lone[len(spells) - 1] = days[at]
            for at in _runs(days, bits[_REANALYSIS]):
                first, last = days[at[[0, -1]]].tolist()
                spells.append(Spell(column, first, last, [first] * 3, last, False, True))
        strays = _strays_among(spells, list(lone))
        for stray in strays:
            self._add_strays(spells[stray].column, lone[stray])
        self.eras = _eras([one for at, one in enumerate(spells) if at not in strays])
        self.weather_eras = [one for one in self.eras if one.has_weather]

    def __bool__(self) -> bool:
        """Whether any station has a day of temperature or precipitation."""
        return bool(self.weather_eras)

    @property
    def first_day(self) -> int:
        """The day number of the network's first report."""
        return self.weather_eras[0].first_day

    @property
    def last_reported_day(self) -> int:
        """The day number of the network's last report."""
        return self.weather_eras[-1].last_day

    def era_at(self, day: int) -> Era:
        """Give the last era of weather that began by a day, or else the first."""
        begun = [one for one in self.weather_eras if one.first_day <= day]
        return begun[-1] if begun else self.weather_eras[0]

    def spans(self, first_day: int | None, last_day: int | None) -> list[tuple[int, int]]:
        """Give the part of each era of weather that lies between two days, where there is one."""
        spans = [
            (
                one.first_day if first_day is None else max(one.first_day, first_day),
                one.last_day if last_day is None else min(one.last_day, last_day),
            )
            for one in self.weather_eras
        ]
        return [(first, last) for first, last in spans if first <= last]

    def fills(self, days: Ints) -> Bools:
        """Tell which days are filled: those of an era of weather, and a few after each."""
        inside = [
            (days >= one.first_day) & (days <= one.last_day + LATE_DAYS)
            for one in self.weather_eras
        ]
        return np.asarray(np.any(inside, axis=0))

    def last_reports(self) -> dict[int, Spell]:
        """Give each station's latest spell of its own weather, by column."""
        spells = (one for era in self.weather_eras for one in era.spells if not one.is_reanalysis)
        return {one.column: one for one in spells if np.isfinite(one.last_weather)}

    def _add_strays(self, column: int, days: Ints) -> None:
        if len(days):
            self.strays[column] = sorted([*self.strays.get(column, ()), *days.tolist()])


def _reports(years: Mapping[str, Mapping[str, Any]]) -> tuple[Ints, Bools]:
    """Unpack a station's masks into day numbers, in order, and their bits as [bit, day]."""
    order, size = sorted(years, key=int), (len(_BITS) + 1) * _MASK_DAYS // 8
    packed = b"".join(bytes.fromhex(years[one]["reports"]).ljust(size, b"\0") for one in order)
    unpacked = np.unpackbits(np.frombuffer(packed, np.uint8)).view(bool)
    bits = unpacked.reshape(len(order), len(_BITS) + 1, _MASK_DAYS).swapaxes(0, 1)
    days = np.array([new_year(int(one)) for one in order], np.int64)[:, None] + np.arange(
        _MASK_DAYS
    )
    return days.ravel(), bits.reshape(len(_BITS) + 1, -1)


def _runs(days: Ints, chosen: Bools) -> list[Ints]:
    at = np.flatnonzero(chosen)
    return np.split(at, np.flatnonzero(np.diff(days[at]) > _NEAR_DAYS) + 1) if len(at) else []


def _spell(column: int, days: Ints, bits: Bools, years: Mapping[str, Mapping[str, Any]]) -> Spell:
    first_of = [float(days[one.argmax()]) if one.any() else np.inf for one in bits[: len(WEATHER)]]
    # A total over several days is a report of the first of them too.
    total_from = years[str(date_of(days[0]).year)].get("total_from", np.inf)
    if days[0] - _FAR_DAYS < total_from and np.isfinite(first_of[-1]):
        first_of[-1] = min(first_of[-1], total_from)
    weather = np.flatnonzero(bits[: len(WEATHER)].any(axis=0))[-1:]
    last_weather, simulated = (
        days[weather].astype(float).max(initial=-np.inf),
        bits[_SIMULATED, weather].any(),
    )
    first, last = int(min(days[0], *first_of)), int(days[-1])
    return Spell(column, first, last, first_of, float(last_weather), bool(simulated))


def _strays_among(spells: list[Spell], lone: list[int]) -> set[int]:
    column, first, last = np.array([one[:3] for one in spells], np.int64).reshape(-1, 3).T
    is_record = np.ones(len(spells), bool)
    is_record[lone] = False
    strays = set()
    for at in lone if is_record.any() else ():
        apart = np.maximum(first - last[at], first[at] - last)
        own = is_record & (column == column[at])
        far_from_own = own.any() and apart[own].min() > _FAR_DAYS
        company = (apart <= _NEAR_DAYS) & (np.arange(len(spells)) != at)
        if far_from_own or not company.any():
            strays.add(at)
    return strays


def _eras(spells: list[Spell]) -> list[Era]:
    groups: list[list[Spell]] = []
    last = -np.inf
    for one in sorted(spells, key=lambda one: one.first):
        if one.first - last > _FAR_DAYS + LATE_DAYS:
            groups.append([])
        groups[-1].append(one)
        last = max(last, one.last)
    return [Era(group) for group in groups]

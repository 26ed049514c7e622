"""Each station's monthly normals: imported, computed, or borrowed from its neighbours."""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of, new_year, years_of
from stubble.core.notices import Notice, Places
from stubble.science.climate import normals as climate
from stubble.science.climate.barnes import distances_km, from_neighbours
from stubble.science.climate.filling import Origin
from stubble.science.climate.proxdays import proxdays
from stubble.series.daily import WEATHER
from stubble.series.filled import FilledWeather
from stubble.series.kept import Arrays, Entry, code_version, decode, digest, encode
from stubble.series.kept_days import ALL_DAYS
from stubble.series.read_path import ReadPath
from stubble.series.timeline import LATE_DAYS

_RAIN_DAY_MM = 0.2  # Environment Canada's "day with precipitation"
OWN_ORIGINS = (Origin.MEASURED, Origin.ARCHIVE, Origin.SHARED, Origin.CORRECTED)
_RAIN_SPREAD = ("precip_sd_mm", "precip_days")


class Basis(IntEnum):
    """What a normal is based on, from the best to none."""

    OWN = 0
    IMPORTED = 1
    SHORT = 2
    BORROWED = 3
    NONE = 4

    @property
    def word(self) -> str:
        """The basis as it is printed in tables, which is blank for none."""
        return "" if self is Basis.NONE else self.name.lower()


@dataclass(frozen=True)
class Normals:
    """Every station's monthly normals, and what each is based on.

    `values` and `basis` are by variable, as [month, station]; `precip_mm` is for one day.

    `values` has `precip_sd_mm` and `precip_days` too. `years` is, for each station, those of
    the record that were used, and `span` the first and last that its normals stand for.
    """

    values: dict[str, Floats]
    basis: dict[str, NDArray[np.int8]]
    years: list[tuple[int, ...]]
    span: Floats
    period: tuple[int, int]
    reanalysed: Bools  # by station: whether those years hold reanalysis

    def station_basis(self) -> list[Basis]:
        """Give the worst basis among each station's normals."""
        basis = np.concatenate(list(self.basis.values()))
        worst = np.where(basis == Basis.NONE, -1, basis).max(axis=0)
        return [Basis.NONE if one < 0 else Basis(one) for one in worst]

    def notices(self, names: dict[int, str]) -> list[Notice]:
        """Say what made the normals of these stations, which are given by column."""
        origins, borrowed = defaultdict(list), defaultdict(list)
        bases = self.station_basis()
        for at, name in names.items():
            origins[self._origin(at, bases[at])].append(name)
            if bases[at] is Basis.BORROWED:
                code = "reanalysis" if self.reanalysed[at] else "neighbours"
                borrowed[Notice(f"normals.{code}")].append(name)
        return [
            Notice(one.code, places=Places(where, len(names)), **one.facts)
            for one, where in (*origins.items(), *borrowed.items())
            if one
        ]

    def _origin(self, at: int, basis: Basis) -> Notice | None:
        (first, last), years = self.period, self.years[at]
        if basis is Basis.NONE:
            return Notice("normals.none")
        if any((one[:, at] == Basis.IMPORTED).any() for one in self.basis.values()):
            if np.isnan(self.span[0, at]):
                return Notice("normals.imported")
            return Notice("normals.imported-for", span=tuple(self.span[:, at]))
        if years == tuple(range(first, last + 1)):
            return Notice("normals.full", period=self.period)
        if not years:
            return None
        span = years[0], years[-1]
        return Notice("normals.short", years=len(years), span=span, period=self.period)


def network_normals(read_path: ReadPath, year: int) -> Normals:
    """Make every station's normals for a year, using no weather of that year or later."""
    stations = list(read_path.stations)
    period = read_path.settings.normals_period
    shape = 12, len(stations)
    normals = Normals(
        {name: np.full(shape, np.nan) for name in (*WEATHER, *_RAIN_SPREAD)},
        {name: np.full(shape, Basis.NONE, np.int8) for name in WEATHER},
        [()] * len(stations),
        np.full((2, len(stations)), np.nan),
        period or climate.standard_period(year),
        np.zeros(len(stations), bool),
    )
    if span := normals_span(read_path, year):
        _recall(normals, read_path, span, year)
    imported = read_path.imported_normals
    _take(normals, imported, Basis.IMPORTED, np.ones(shape, bool))
    if (~np.isnan(imported["precip_mm"] + imported["tmax_c"])).any():
        has_span = ~np.isnan(imported["tmax_c"]).all(axis=0)
        for row, name in enumerate(("first_year", "last_year")):
            normals.span[row, has_span] = np.fmax.reduce(imported[name])[has_span]
        places = np.array([(one.latitude, one.longitude) for one in stations]).T
        distance_km, radius_km = distances_km(*places), read_path.settings.fill_radius_km
        nearby = {
            name: from_neighbours(imported[name], distance_km, radius_km) for name in normals.values
        }
        _take(normals, nearby, Basis.BORROWED, np.zeros(shape, bool))
    return normals


def normals_span(read_path: ReadPath, year: int) -> tuple[int, int] | None:
    """Give the first and last day of the record that a year's normals may be made from."""
    period = read_path.settings.normals_period or climate.standard_period(year)
    first_day, last_day = new_year(min(period[0], year - climate.PERIOD_YEARS)), new_year(year) - 1
    spans = read_path.timeline.spans(first_day, last_day)
    return (spans[0][0], min(spans[-1][1] + LATE_DAYS, last_day)) if spans else None


def normal_rain_mm(normals: Normals, days: Ints, version: int) -> Floats:
    """Spread normal rain over these days with a version of PROXDAYS.

    It is NaN where a normal that the version needs is lacking.
    """
    total_mm = normals.values["precip_mm"] * climate.MONTH_DAYS[:, None]
    return proxdays(version, days, total_mm, *(normals.values[name] for name in _RAIN_SPREAD))


def _take(normals: Normals, given: dict[str, Floats], basis: Basis, replacing: Bools) -> None:
    for name, values in normals.values.items():
        taken = ~np.isnan(given[name]) & (replacing | np.isnan(values))
        values[taken] = given[name][taken]
        if name in WEATHER:
            normals.basis[name][taken] = basis


def _recall(normals: Normals, read_path: ReadPath, span: tuple[int, int], year: int) -> None:
    """Put the normals that the record gives into `normals`, computing them only if not kept."""
    period, name = read_path.settings.normals_period, f"normals/{year}"
    key = digest(code_version("products"), period, read_path.fingerprint(*span))
    arrays: Arrays = {**normals.values, "span": normals.span, "reanalysed": normals.reanalysed}
    arrays |= {f"{variable} basis": one for variable, one in normals.basis.items()}
    years = np.arange(date_of(span[0]).year, year)
    if content := read_path.kept.find(name, key):
        kept = decode(content)
        for field, one in arrays.items():
            one[:] = kept[field]
        normals.years[:] = [tuple(years[used].tolist()) for used in kept["years"]]
        return
    _compute(normals, read_path.filled(*span), year, period)
    arrays |= normals.values | {"years": np.array([np.isin(years, one) for one in normals.years])}
    if not read_path.days.is_overtaken(*ALL_DAYS):
        read_path.kept.put({name: Entry(key, encode(arrays))})


def _compute(
    normals: Normals, filled: FilledWeather, year: int, period: tuple[int, int] | None
) -> None:
    """Compute normals from the filled weather, in place.

    A station's own months are used if they are four in five of those that neighbours complete.
    """
    first, last = normals.period
    days = filled.days
    # One copy of the record at a time, for the memory.
    months = {
        name: [
            climate.complete_months(days, series(filled, name), name == "precip_mm")
            for series in (_own, _completed)
        ]
        for name in WEATHER
    }
    years: Ints = months["tmax_c"][1].years
    has_year = np.all([completed.has_year for _, completed in months.values()], axis=0)
    chosen = climate.choose_years(years, has_year, year, period)
    in_use = chosen[np.searchsorted(years, years_of(days))]
    normals.reanalysed[:] = (filled.reanalysed(slice(None)) & in_use).any(axis=0)
    least = 1 if period else climate.MIN_YEARS

    for name, (own, completed) in months.items():
        count = own.count(chosen)
        is_own = count >= np.maximum(least, climate.WMO_SHARE * completed.count(chosen))
        used = climate.MonthlyMeans(years, np.where(is_own, own.values, completed.values))
        normals.values[name] = used.normal(chosen, least)
        normals.basis[name][:] = np.select(
            [
                np.isnan(normals.values[name]),
                ~is_own,
                count < climate.WMO_SHARE * (last - first + 1),
            ],
            [Basis.NONE, Basis.BORROWED, Basis.SHORT],
            Basis.OWN,
        )
    normals.values["precip_sd_mm"] = used.deviation(chosen) * climate.MONTH_DAYS[:, None]
    # Estimates from neighbours are wet on too many days, so these are the station's own.
    rain_mm = _own(filled, "precip_mm")
    is_wet = np.greater_equal(rain_mm, _RAIN_DAY_MM, out=rain_mm, where=~np.isnan(rain_mm))
    wet = climate.complete_months(days, is_wet, True)
    normals.values["precip_days"] = wet.normal(chosen, least) * climate.MONTH_DAYS[:, None]
    for at, used_years in enumerate(years[one].tolist() for one in chosen.T):
        if len(used_years) >= least:
            normals.years[at] = tuple(used_years)
            normals.span[:, at] = used_years[0], used_years[-1]


def _own(filled: FilledWeather, name: str) -> Floats:
    values, origins = filled.values[name], filled.origins[name]
    return np.where(np.isin(origins, OWN_ORIGINS), values, np.nan)


def _completed(filled: FilledWeather, name: str) -> Floats:
    values, origins = filled.values[name], filled.origins[name]
    return np.where(origins == Origin.NORMALS, np.nan, values)

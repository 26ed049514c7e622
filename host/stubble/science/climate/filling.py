"""Fill missing days from neighbours, else reanalysis, else normals, and record each origin."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import months_of
from stubble.science.climate.barnes import barnes_weights
from stubble.science.climate.differences import learn_rain_ratio, rain_around_mm
from stubble.science.climate.learnt import Learnt
from stubble.science.climate.neighbours import Neighbours, Singles
from stubble.science.climate.normals import monthly_means, normal_days

BRIDGE_DAYS = 5
_RAIN = "precip_mm"


class Origin(IntEnum):
    """Where a filled daily value came from. All but `MEASURED` count as estimates."""

    MEASURED = 0
    NEIGHBOURS = 1
    NORMALS = 2
    MISSING = 3
    SHARED = 4  # its part of a total over several days
    ARCHIVE = 5  # the archive's own estimate
    CORRECTED = 6  # by an operator
    REANALYSIS = 7


@dataclass(frozen=True)
class Filled:
    """Daily values with their gaps filled, and the origin of each, by variable."""

    values: dict[str, Floats]
    origins: dict[str, NDArray[np.int8]]

    @property
    def estimated(self) -> Bools:
        """Whether any variable was not measured, as [day, station]."""
        return np.asarray(np.any(list(self.origins.values()), axis=0))

    def reanalysed(self, rows: slice | Ints, stations: slice | int = slice(None)) -> Bools:
        """Tell whether any variable comes from reanalysis, on the given days and stations."""
        origins = [one[rows, stations] for one in self.origins.values()]
        return np.asarray(np.any([one == Origin.REANALYSIS for one in origins], axis=0))


@dataclass(frozen=True)
class Totals:
    """Rain totals that gauges collected over several days. Arrays have an item for each total."""

    last_row: Ints
    station: Ints
    day_count: Ints
    total_mm: Floats


@dataclass(frozen=True)
class FillInputs:
    """The optional inputs to gap filling, beyond the stations' own daily values.

    The mappings are by variable.
    """

    normals: dict[str, Floats] = field(default_factory=dict)  # daily means, as [month, station]
    totals: Totals | None = None
    reanalysis: dict[str, Floats] = field(default_factory=dict)  # [day, station]
    # Each station's first day with a value, if that may lie before the days that are filled.
    first_day: dict[str, Floats] = field(default_factory=dict)


def fill(
    days: Ints,
    measured: dict[str, Floats],
    seen_mm: Floats,
    learnt: Learnt,
    inputs: FillInputs | None = None,
) -> Filled:
    """Fill gaps in daily temperature and precipitation from neighbours, reanalysis and normals.

    `measured` holds [day, station] arrays by variable. `seen_mm` is the rain recorded on incomplete
    days, and an estimate is never less than that.
    """
    filled, inputs, months = Filled({}, {}), inputs or FillInputs(), months_of(days)
    for name, raw in measured.items():
        expected = expected_values(name, months, raw, learnt)
        _widen_search(expected, raw, learnt.neighbours(name, raw), learnt)

        gaps = np.isnan(raw)
        values, origin = raw.copy(), gaps * np.int8(Origin.NEIGHBOURS)
        values[gaps] = expected[gaps].astype(float).round(3)
        # Reanalysis comes after the neighbours' estimates, so that it never feeds into them.
        if (modelled := inputs.reanalysis.get(name)) is not None:
            used = np.isnan(values) & ~np.isnan(modelled)
            values[used], origin[used] = modelled[used], Origin.REANALYSIS
        if name == _RAIN and inputs.totals:
            _divide_totals(inputs.totals, values, origin)
        _from_normals(name, days, values, origin, learnt, inputs)
        filled.values[name], filled.origins[name] = values, origin

    tmax, tmin, precip = (filled.values[name] for name in ("tmax_c", "tmin_c", _RAIN))
    np.copyto(precip, seen_mm, where=(filled.origins[_RAIN] > 0) & (seen_mm > precip))
    np.copyto(tmin, tmax, where=(filled.origins["tmin_c"] > 0) & (tmin > tmax))
    np.copyto(tmax, tmin, where=(filled.origins["tmax_c"] > 0) & (tmin > tmax))
    return filled


def expected_values(name: str, months: Ints, values: Floats, learnt: Learnt) -> Singles:
    """Estimate each of a variable's values from the neighbours; NaN where none reports."""
    if name != _RAIN:
        return learnt.differences(name, months, values).expected(months, values)
    around_mm = rain_around_mm(months, values, learnt.neighbours(name, values))
    ratio = learnt.recall(f"{name} ratio", lambda: learn_rain_ratio(months, values, around_mm))
    return np.asarray(around_mm * ratio.T[months - 1])


def monthly_mean(name: str, learnt: Learnt) -> Floats:
    """Give a variable's mean in each month, as [month, station], however few its years."""
    return np.asarray(learnt.arrays[f"{name} monthly"][:, 1].T)


def _widen_search(expected: Singles, raw: Floats, neighbours: Neighbours, learnt: Learnt) -> None:
    """Estimate from all stations in the radius, where none of the nearest reports.

    That is common in old archives. `expected` is changed in place.
    """
    crowded = np.flatnonzero(neighbours.weight[:, -1] > 0)
    if not len(crowded):
        return
    known = ~np.isnan(raw)
    unserved = (np.isnan(expected) & ~known & known.any(axis=1, keepdims=True))[:, crowded]
    rows, stations = np.flatnonzero(unserved.any(axis=1)), crowded[unserved.any(axis=0)]
    weights = barnes_weights(learnt.distance_km[:, stations], learnt.radius_km).astype(np.float32)
    with np.errstate(invalid="ignore"):
        further = (np.nan_to_num(raw[rows].astype(np.float32)) @ weights) / (known[rows] @ weights)
    cells = np.ix_(rows, stations)
    expected[cells] = np.where(np.isnan(expected[cells]), further, expected[cells])


def _divide_totals(totals: Totals, values: Floats, origin: NDArray[np.int8]) -> None:
    """Divide multi-day rain totals among their days, in proportion to the neighbours' rain.

    They are divided evenly if the neighbours had no rain, or did not report.
    """
    which = np.repeat(np.arange(len(totals.total_mm)), totals.day_count)
    back = np.arange(len(which)) - (np.cumsum(totals.day_count) - totals.day_count)[which]
    rows, stations = totals.last_row[which] - back, totals.station[which]

    def by_total(parts: Floats | Bools) -> Floats:
        return np.bincount(which, parts, len(totals.total_mm)).astype(float)[which]

    # A day that another source gives keeps its own rain, and the rest share what is left.
    so_far_mm, is_gap = values[rows, stations], origin[rows, stations] != Origin.MEASURED
    left_mm = np.maximum(totals.total_mm[which] - by_total(np.where(is_gap, 0, so_far_mm)), 0)
    weight = np.where(is_gap, so_far_mm, 0)
    weight = np.where(by_total(weight) > 0, weight, is_gap)
    cells = rows[is_gap], stations[is_gap]
    values[cells] = (left_mm * weight)[is_gap] / by_total(weight)[is_gap]
    origin[cells] = Origin.SHARED


def _from_normals(
    name: str,
    days: Ints,
    values: Floats,
    origin: NDArray[np.int8],
    learnt: Learnt,
    inputs: FillInputs,
) -> None:
    def learn() -> Floats:
        monthly = monthly_means(days, values)
        return np.stack([monthly.normal(), monthly.normal(min_years=1)]).transpose(2, 0, 1)

    normal = learnt.recall(f"{name} monthly", learn)[:, 0].T
    gaps = np.isnan(values)
    if not len(rows := np.flatnonzero(gaps.any(axis=1))):
        return
    if (imported := inputs.normals.get(name)) is not None:
        normal = np.where(np.isnan(normal), imported, normal)
    # Never fill from normals before a station's first value.
    first_day = np.where(gaps.all(axis=0), np.inf, days[gaps.argmin(axis=0)])
    begun = days[rows, None] > inputs.first_day.get(name, first_day)
    normals = np.where(begun, normal_days(name, normal, days[rows]), np.nan)
    at, stations = np.nonzero(gaps[rows])
    estimates = values[rows[at], stations] = normals[at, stations]
    origin[rows[at], stations] = np.where(np.isnan(estimates), Origin.MISSING, Origin.NORMALS)


def bridge(name: str, values: Floats, seen_mm: Floats) -> Floats:
    """Fill the first `BRIDGE_DAYS` days of each gap, as a station's own budget does.

    Temperatures take the last known value. Rain is what was recorded on the incomplete day.
    """
    day = np.arange(len(values))[:, None]
    last_known = np.maximum.accumulate(np.where(np.isnan(values), -BRIDGE_DAYS - 1, day))
    near = np.isnan(values) & (day - last_known <= BRIDGE_DAYS)
    if name == _RAIN:
        return np.where(near, np.nan_to_num(seen_mm), values)
    return np.where(near, np.take_along_axis(values, np.maximum(last_known, 0), axis=0), values)

"""Name what is unlikely for a station's place in the weather of an import.

A wrong unit, clock or kind of rain often gives values that could each be true somewhere.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from stubble.core.arrays import Floats
from stubble.ingest.importer.summary import StationSummary

# All assumed: rare, but not impossible. Each is interpolated between these latitudes.
_LATITUDES = (0, 25, 35, 49, 60, 75)
_WETTEST_DAY_MM = (400, 400, 300, 175, 125, 75)
_WETTEST_MONTH_MM = (1500, 1500, 900, 600, 600, 300)
_HIGHEST_C = (46, 52, 52, 45, 38, 28)
_LOWEST_C = (5, -10, -30, -52, -62, -70)  # at sea level
_LAPSE_C_PER_M = 0.0065
_MONTH_DAYS, _DRY_DAYS = 30, 150
_LIKE_INCHES_MM, _LIKE_INCHES_DAYS = 4, 30  # the wettest of so many wet days is more than this
_SEASONAL_LATITUDE, _SUMMER_LOW_C, _WINTER_HIGH_C = 45, -12, 28
_NEAR_DEGREES, _NEIGHBOURS, _TIMES, _ENOUGH_MM = 1, 3, 4, 30
_AFTERNOON_H, _NIGHT_APART_H = 14.5, 5


def doubts(summaries: Sequence[StationSummary]) -> list[str]:
    """List a warning for each thing in an import's weather that is unlikely for its place."""
    places = np.array([(one.station.latitude, one.station.longitude) for one in summaries])
    found = []
    for at, one in enumerate(summaries):
        apart = np.hypot(*((places - places[at]) * (1, np.cos(np.radians(places[at, 0])))).T)
        nearest = [other for other in np.argsort(apart)[:8] if other != at]
        near = [summaries[other] for other in nearest if apart[other] <= _NEAR_DEGREES]
        for doubt in (*_of_rain(one), *_beside_neighbours(one, near), *_of_temperature(one)):
            found.append(f"Check {one.station.id}: {doubt}.")
    return found


def _at_latitude(one: StationSummary, limits: Sequence[float]) -> float:
    return float(np.interp(abs(one.station.latitude), _LATITUDES, limits))


def _of_rain(one: StationSummary) -> Iterator[str]:
    wettest_mm, when = one.extreme(one.precip_mm)
    so_far_mm = np.concatenate([[0], np.nancumsum(one.precip_mm)])
    month_mm = so_far_mm[1:] - so_far_mm[np.searchsorted(one.days, one.days - _MONTH_DAYS + 1)]
    if wettest_mm > _at_latitude(one, _WETTEST_DAY_MM):
        yield f"{wettest_mm:,.1f} mm on {when} is very wet for its latitude"
    elif month_mm.max() > _at_latitude(one, _WETTEST_MONTH_MM):
        most_mm, when = one.extreme(month_mm)
        yield f"{most_mm:,.0f} mm in the {_MONTH_DAYS} days to {when} is very wet for its latitude"
    elif one.total_mm == 0 and (dry := np.count_nonzero(one.precip_mm == 0)) >= _DRY_DAYS:
        yield f"not a drop fell in {dry:,} days; the gauge may be dead, or the column wrong"
    elif wettest_mm < _LIKE_INCHES_MM and (wet := (one.precip_mm > 0).sum()) >= _LIKE_INCHES_DAYS:
        yield f"the most in {wet:,} wet days is {wettest_mm:.1f} mm; the values may be inches"


def _beside_neighbours(one: StationSummary, near: list[StationSummary]) -> Iterator[str]:
    """Compare a station's rain with that of its neighbours in the import, over the same days."""
    pairs = []
    for other in near:
        _, own, its = np.intersect1d(one.days, other.days, True, return_indices=True)
        both = np.array([one.precip_mm[own], other.precip_mm[its]])
        both = both[:, ~np.isnan(both).any(axis=0)]
        if both.shape[1] >= _MONTH_DAYS:
            pairs.append(both.sum(axis=1))
    if len(pairs) >= _NEIGHBOURS:
        pairs.sort(key=lambda pair: (pair[0] + 1) / (pair[1] + 1))
        own_mm, usual_mm = pairs[len(pairs) // 2]
        less_mm, more_mm = sorted((own_mm, usual_mm))
        if more_mm > _TIMES * less_mm + _ENOUGH_MM:
            yield f"it has {own_mm:,.0f} mm where a typical neighbour has {usual_mm:,.0f} mm"


def _of_temperature(one: StationSummary) -> Iterator[str]:
    station = one.station
    colder_c = _LAPSE_C_PER_M * (3000 if station.elevation_m is None else station.elevation_m)
    months = one.days.astype("M8[D]").astype("M8[M]").astype(int) % 12
    months = (months + 6 * (station.latitude < 0)) % 12  # from midwinter
    high_c: Floats = np.full(len(months), _at_latitude(one, _HIGHEST_C))
    low_c: Floats = np.full(len(months), _at_latitude(one, _LOWEST_C) - colder_c)
    if abs(station.latitude) >= _SEASONAL_LATITUDE:
        high_c[np.isin(months, (11, 0))] = _WINTER_HIGH_C
        low_c[np.isin(months, (6, 7))] = _SUMMER_LOW_C - colder_c
    for values_c, limits_c, sign, word in (
        (one.high_c, high_c, 1, "hot"),
        (one.low_c, low_c, -1, "cold"),
    ):
        value_c, when = one.extreme(
            np.where(sign * (values_c - limits_c) > 0, values_c, np.nan), sign
        )
        if when:
            yield f"{value_c:.1f} °C on {when} is very {word} for its latitude and the season"
    if one.warmest_h is not None:
        solar_h = (one.warmest_h + station.longitude / 15) % 24
        if abs((solar_h - _AFTERNOON_H + 12) % 24 - 12) > _NIGHT_APART_H:
            hour = round(one.warmest_h + station.utc_offset_h) % 24
            yield f"the air is warmest at about {hour:02}:00; the times may be in another zone"

"""How each station usually differs from each of its neighbours, month by month."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.science.climate.neighbours import Neighbours, Singles

# Assumed. A month learns from those beside it, and a little from the whole year.
_BESIDE, _WHOLE_YEAR = 0.5, 0.03
# Assumed. A pair starts as if it had agreed, give or take this much, for a few days.
_PRIOR_DAYS, _PRIOR_SCATTER_C = 3, 3.0
_LEAST_SCATTER_C = 0.5
# Assumed. A value this far from its usual place among its neighbours teaches nothing.
_WILD_C = 10
# Chosen on Manitoba, 1951-1988. Showers are small, so the nearest gauges count for more than
# Barnes gives them; and a gauge needs seasons to show that it catches more than the others.
_SHOWER_KM = 20
_PRIOR_MM = 500
_RATIO_LIMITS = 0.5, 2


@dataclass(frozen=True)
class Differences:
    """Of temperature. Arrays are [month, station, neighbour]."""

    neighbours: Neighbours
    usual_c: Singles  # the station less its neighbour
    scatter_c: Singles  # the standard deviation of that

    @property
    def weight(self) -> Singles:
        """Barnes' weights, in favour of the neighbours that follow the station closely."""
        return np.asarray(self.neighbours.weight / self.scatter_c**2)

    def expected(self, months: Ints, values: Floats) -> Singles:
        """Each value as the others give it; NaN where no neighbour reports."""
        return self.neighbours.mean(months, values, self.weight, self.usual_c)


def learn_differences(
    months: Ints, values: Floats, neighbours: Neighbours, barnes: Singles | None = None
) -> Differences:
    """`barnes` is the neighbours' plain mean, if that is at hand."""
    tame = values.astype(np.float32)
    departure = tame - (neighbours.mean(months, tame) if barnes is None else barnes)
    departure -= quantiles(departure, 0.5)[0]
    tame[np.abs(departure, out=departure) > _WILD_C] = np.nan

    sums = np.zeros((3, 12, *neighbours.index.shape), np.float32)
    for month, _, tile, theirs, they_know in neighbours.blocks(months, tame):
        own = np.searchsorted(tile.around, tile.own)
        ours, we_know = theirs.take(own, 1), they_know.take(own, 1)
        count = they_know.T @ we_know
        total = they_know.T @ ours - theirs.T @ we_know
        squares = they_know.T @ ours**2 - 2 * (theirs.T @ ours) + (theirs**2).T @ we_know
        sums[:, month, tile.own] = [tile.pairs(one) for one in (count, total, squares)]
    count, total, squares = map(_pooled, sums)
    usual_c = total / (count + _PRIOR_DAYS)
    unexplained = squares - 2 * usual_c * total + count * usual_c**2
    variance = (unexplained + _PRIOR_DAYS * _PRIOR_SCATTER_C**2) / (count + _PRIOR_DAYS)
    return Differences(neighbours, usual_c, np.sqrt(np.maximum(variance, _LEAST_SCATTER_C**2)))


def expected_rain(months: Ints, values: Floats, neighbours: Neighbours) -> Singles:
    """Each gauge's day as the others give it, times its usual ratio to them."""
    weight = (neighbours.weight / (neighbours.distance_km + _SHOWER_KM)).astype(np.float32)
    around_mm = neighbours.mean(months, values, np.broadcast_to(weight, (12, *weight.shape)))
    both = ~np.isnan(values) & ~np.isnan(around_mm)
    in_month = (months == np.arange(1, 13)[:, None]).astype(np.float32)
    ours, theirs = (
        _pooled(in_month @ np.where(both, one.astype(np.float32, copy=False), 0)) + _PRIOR_MM
        for one in (values, around_mm)
    )
    around_mm *= np.clip(ours / theirs, *_RATIO_LIMITS)[months - 1]
    return around_mm


def quantiles(values: Floats | Singles, *shares: float) -> list[Singles]:
    """Of each column's known values, to the nearest rank: many times quicker than nanquantile."""
    ordered = np.array(values.T, np.float32, order="C")
    ordered.sort()
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    columns = np.arange(len(ordered))
    return [ordered[columns, np.rint(last * share).astype(int)] for share in shares]


def _pooled(monthly: Singles) -> Singles:
    beside = np.roll(monthly, 1, axis=0) + np.roll(monthly, -1, axis=0)
    return np.asarray(monthly + _BESIDE * beside + _WHOLE_YEAR * monthly.sum(axis=0))

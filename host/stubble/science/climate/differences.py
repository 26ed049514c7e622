"""How each station usually differs from each of its neighbours, month by month."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.science.climate.neighbours import Neighbours, Singles

# Assumed. The weights of the adjacent months, and of the whole year, in a month's statistics.
_ADJACENT_MONTHS, _WHOLE_YEAR = 0.5, 0.03
# Assumed. The prior: a pair of stations has agreed for a few days, with this scatter.
_PRIOR_DAYS, _PRIOR_SCATTER_C = 3, 3.0
_MIN_SCATTER_C = 0.5
# Assumed. A value this far from its usual departure from the neighbours' mean is left out.
_OUTLIER_C = 10
# Chosen on Manitoba, 1951-1988. Showers are small, so the nearest gauges count for more than
# Barnes gives them; and a gauge needs seasons to show that it catches more than the others.
_SHOWER_KM = 20
_PRIOR_MM = 500
_RATIO_LIMITS = 0.5, 2


@dataclass(frozen=True)
class Differences:
    """The usual temperature difference between each station and each of its neighbours.

    Arrays are [month, station, neighbour].
    """

    neighbours: Neighbours
    usual_c: Singles  # the station minus its neighbour
    scatter_c: Singles  # the standard deviation of that

    @property
    def weight(self) -> Singles:
        """Barnes' weights, raised for the neighbours that follow the station closely."""
        return np.asarray(self.neighbours.weight / self.scatter_c**2)

    def expected(self, months: Ints, values: Floats) -> Singles:
        """Estimate each temperature from the station's neighbours; NaN where none reports."""
        return self.neighbours.mean(months, values, self.weight, self.usual_c)


def learn_differences(
    months: Ints, values: Floats, neighbours: Neighbours, barnes: Singles | None = None
) -> Differences:
    """Estimate the mean and scatter of each station's temperature minus each neighbour's.

    `values` is [day, station] in °C. Pass the neighbours' one-pass Barnes mean as `barnes` if it
    has been computed already.
    """
    typical = values.astype(np.float32)
    departure = typical - (neighbours.mean(months, typical) if barnes is None else barnes)
    departure -= quantiles(departure, 0.5)[0]
    typical[np.abs(departure, out=departure) > _OUTLIER_C] = np.nan

    sums = np.zeros((3, 12, *neighbours.index.shape), np.float32)
    for month, _, tile, theirs, their_mask in neighbours.blocks(months, typical):
        own = np.searchsorted(tile.around, tile.own)
        ours, our_mask = theirs.take(own, 1), their_mask.take(own, 1)
        count = their_mask.T @ our_mask
        total = their_mask.T @ ours - theirs.T @ our_mask
        squares = their_mask.T @ ours**2 - 2 * (theirs.T @ ours) + (theirs**2).T @ our_mask
        sums[:, month, tile.own] = [tile.pairs(one) for one in (count, total, squares)]
    count, total, squares = map(_pooled, sums)
    usual_c = total / (count + _PRIOR_DAYS)
    unexplained = squares - 2 * usual_c * total + count * usual_c**2
    variance = (unexplained + _PRIOR_DAYS * _PRIOR_SCATTER_C**2) / (count + _PRIOR_DAYS)
    return Differences(neighbours, usual_c, np.sqrt(np.maximum(variance, _MIN_SCATTER_C**2)))


def rain_around_mm(months: Ints, values: Floats, neighbours: Neighbours) -> Singles:
    """Average each gauge's neighbours' daily rain, with most weight on the nearest."""
    weight = (neighbours.weight / (neighbours.distance_km + _SHOWER_KM)).astype(np.float32)
    return neighbours.mean(months, values, np.broadcast_to(weight, (12, *weight.shape)))


def learn_rain_ratio(months: Ints, values: Floats, around_mm: Singles) -> Singles:
    """Estimate each gauge's usual ratio to its neighbours' rain, as [station, month]."""
    both = ~np.isnan(values) & ~np.isnan(around_mm)
    in_month = (months == np.arange(1, 13)[:, None]).astype(np.float32)
    ours, theirs = (
        _pooled(in_month @ np.where(both, one.astype(np.float32, copy=False), 0)) + _PRIOR_MM
        for one in (values, around_mm)
    )
    return np.asarray(np.clip(ours / theirs, *_RATIO_LIMITS).T)


def quantiles(values: Floats | Singles, *shares: float) -> list[Singles]:
    """Compute nearest-rank quantiles of each column, ignoring NaN.

    This is many times quicker than `np.nanquantile`.
    """
    ordered = np.array(values.T, np.float32, order="C")
    ordered.sort()
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    columns = np.arange(len(ordered))
    return [ordered[columns, np.rint(last * share).astype(int)] for share in shares]


def _pooled(monthly: Singles) -> Singles:
    """Add to each month's sums a share of the adjacent months' and of the whole year's."""
    beside = np.roll(monthly, 1, axis=0) + np.roll(monthly, -1, axis=0)
    return np.asarray(monthly + _ADJACENT_MONTHS * beside + _WHOLE_YEAR * monthly.sum(axis=0))

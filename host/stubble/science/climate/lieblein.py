"""Lieblein's (1974) best linear unbiased weights for a Gumbel fit."""

from functools import cache
from math import comb, factorial

import numpy as np

from stubble.core.arrays import Floats

_LARGEST_EXACT = 16  # as in his tables


@cache
def lieblein_weights(count: int) -> Floats:
    """Compute Lieblein's (1974) weights for fitting a Gumbel distribution to `count` maxima.

    The two rows give the location and the scale, when applied to maxima in rising order.
    """
    if count > _LARGEST_EXACT:
        # The mean of the estimates from every choice of 16 of the values.
        m = _LARGEST_EXACT
        chance = [
            [comb(i, t) * comb(count - 1 - i, m - 1 - t) / comb(count, m) for i in range(count)]
            for t in range(m)
        ]
        return np.asarray(lieblein_weights(m) @ np.array(chance))
    means, covariance = _order_moments(count)
    design = np.column_stack([np.ones(count), means])
    weighted = np.linalg.solve(covariance, design).T
    return np.linalg.solve(weighted @ design, weighted).astype(float)


def _order_moments(count: int) -> tuple[Floats, Floats]:
    """Integrate the means and covariances of the standard Gumbel order statistics."""
    x, x_weights = _nodes(-4, 30, 240)
    gap, gap_weights = _nodes(0, 30, 120)
    y = x + gap[:, None]
    below_x, below_y = np.exp(-np.exp(-x)), np.exp(-np.exp(-y))
    at_x = below_x * np.exp(-x) * x_weights
    at_both = at_x * below_y * np.exp(-y) * gap_weights[:, None]
    means, products = np.zeros(count), np.zeros((count, count))
    for i in range(count):
        mass = count * comb(count - 1, i) * below_x**i * (1 - below_x) ** (count - 1 - i) * at_x
        means[i], products[i, i] = mass @ x, mass @ x**2
        for j in range(i + 1, count):
            between, above = j - i - 1, count - 1 - j
            ways = factorial(count) / (factorial(i) * factorial(between) * factorial(above))
            mass = below_x**i * (below_y - below_x) ** between * (1 - below_y) ** above * at_both
            products[i, j] = products[j, i] = ways * (mass * x * y).sum()
    return means, products - np.outer(means, means)


def _nodes(first: float, last: float, count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = (last - first) / 2
    return first + half * (nodes + 1), half * weights

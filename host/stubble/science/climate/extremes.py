"""Return levels from annual maxima: Boyd and Kendall's (1956) four methods, and a GEV fit.

Every distribution is written x = location + scale (1 − exp(−k y)) / k, with y the reduced variate
and k the shape. Samples are in rising order along their last axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import exprel, gamma

from stubble.core.arrays import Floats
from stubble.science.climate.lieblein import lieblein_weights

METHODS = ("gumbel", "lieblein", "thom", "jenkinson", "gev")
_DRAWS = 2000
# Beyond these shapes, the variance or the likelihood's maximum does not exist.
_SHAPES = (-0.45, 0.5)
_SHAPES_FOR_LIMITS = (-1.0, 2.0)

Line = tuple[Floats, Floats]  # location and scale


class Levels(NamedTuple):
    """Return levels and their confidence limits, with a value for each return period."""

    value: Floats
    low: Floats
    high: Floats


def reduced_variate(probability: Floats) -> Floats:
    """Convert a probability of non-exceedance p to Gumbel's reduced variate, −ln(−ln p)."""
    return -np.log(-np.log(probability))


def plotting_positions(count: int) -> Floats:
    """Compute Gumbel's plotting positions, i / (n + 1), as reduced variates."""
    return reduced_variate(np.arange(1, count + 1) / (count + 1))


def return_levels(method: str, maxima: Floats, years: Floats, confidence: float = 0.9) -> Levels:
    """Estimate the value that is exceeded once in each return period, with confidence limits.

    `years` holds the return periods, and `method` is one of `METHODS`. The maxima must not all be
    equal, and for Thom's method they must be above zero.

    The limits are found by simulation. Each of many standard samples is rescaled until the method
    fits it as it fits the record, and gives the level of the distribution that would have produced
    it. With only a location and a scale to fit, such limits are exact.
    """
    maxima, y = np.sort(maxima), reduced_variate(1 - 1 / years)
    # Seeded, so that one record always has the same limits.
    draws = np.sort(np.random.default_rng(0).gumbel(size=(_DRAWS, len(maxima))))
    if method == "jenkinson":
        value = _jenkinson(maxima, y)
        simulated = _simulated_levels(maxima, draws, y, _jenkinsons_shape)
    elif method == "gev":
        value = _gev_mle(maxima, y)
        simulated = _simulated_levels(maxima, draws, y, _minus_l_skewness)
    else:
        fit = {"gumbel": _least_squares, "lieblein": _lieblein, "thom": _gumbel_mle}[method]
        # Thom's distribution is Gumbel's, fitted to the logarithms.
        location, scale = fit(np.log(maxima) if method == "thom" else maxima)
        drawn_location, drawn_scale = (one[:, None] for one in fit(draws))
        value = location + scale * y
        simulated = location + scale * (y - drawn_location) / drawn_scale
        if method == "thom":
            value, simulated = np.exp(value), np.exp(simulated)
    low, high = np.quantile(simulated, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return Levels(value, np.minimum(low, value), np.maximum(high, value))


def _gev_variate(y: Floats, shape: Floats | float) -> Floats:
    """Convert Gumbel's reduced variate y to the standard GEV variate, (1 − exp(−k y)) / k."""
    return np.asarray(y * exprel(-shape * y))


def _least_squares(x: Floats) -> Line:
    y = plotting_positions(x.shape[-1])
    scale = x.std(axis=-1) / y.std()
    return x.mean(axis=-1) - scale * y.mean(), scale


def _lieblein(x: Floats) -> Line:
    location, scale = lieblein_weights(x.shape[-1])
    return x @ location, x @ scale


def _gumbel_mle(x: Floats) -> Line:
    above = x - x[..., :1]
    scale = x.std(axis=-1, keepdims=True) * 0.78
    for _ in range(8):  # Newton's steps on scale = mean − the mean weighted by exp(−x / scale)
        weights = np.exp(-above / scale)
        weights /= weights.sum(axis=-1, keepdims=True)
        mean, square = ((weights * above**n).sum(axis=-1, keepdims=True) for n in (1, 2))
        miss = scale - above.mean(axis=-1, keepdims=True) + mean
        scale = scale - miss / (1 + (square - mean**2) / scale**2)
    return x[..., 0] - scale[..., 0] * np.log(np.exp(-above / scale).mean(axis=-1)), scale[..., 0]


def _jenkinsons_shape(x: Floats) -> Floats:
    """Estimate Jenkinson's k: log₂ of the spread of one-year maxima over that of two-year ones."""
    count = x.shape[-1]
    weights = (2 * np.arange(count) + 1) / count**2
    variance = (x - (x @ weights)[..., None]) ** 2 @ weights
    return np.asarray(np.log2(x.var(axis=-1) / variance) / 2)


def _jenkinson(x: Floats, y: Floats) -> Floats:
    # At exactly zero the formula is 0 / 0.
    shape = round(max(float(_jenkinsons_shape(x)), _SHAPES[0]), 4) or 1e-4
    mean = (1 - gamma(1 + shape)) / shape
    deviation = np.sqrt(gamma(1 + 2 * shape) - gamma(1 + shape) ** 2) / abs(shape)
    return np.asarray(x.mean() + x.std() * (_gev_variate(y, shape) - mean) / deviation)


def _gev_mle(x: Floats, y: Floats) -> Floats:
    location, scale = _gumbel_mle(x)
    standard = (x - location) / scale

    def negative_log_likelihood(guess: Floats) -> float:
        shift, log_scale, shape = guess[0], guess[1], guess[2] or 1e-9
        inside = -shape * (standard - shift) / np.exp(log_scale)
        if inside.min() <= -1:
            return np.inf
        reduced = -np.log1p(inside) / shape
        return float((log_scale + (1 - shape) * reduced + np.exp(-reduced)).sum())

    options = {"initial_simplex": np.vstack([np.zeros(3), np.eye(3) / 10]), "xatol": 1e-5}
    bounds = [(None, None), (-5, 5), _SHAPES]
    best = minimize(
        negative_log_likelihood, np.zeros(3), method="Nelder-Mead", bounds=bounds, options=options
    ).x
    return np.asarray(location + scale * (best[0] + np.exp(best[1]) * _gev_variate(y, best[2])))


def _l_moments(x: Floats) -> tuple[Floats, Floats]:
    """Compute the second and third L-moments, after Hosking (1990)."""
    count = x.shape[-1]
    first = np.arange(count) / (count - 1)
    second = first * (np.arange(count) - 1) / (count - 2)
    return x @ (2 * first - 1) / count, x @ (6 * second - 6 * first + 1) / count


def _minus_l_skewness(x: Floats) -> Floats:
    spread, third = _l_moments(x)
    return -third / spread


def _simulated_levels(
    x: Floats, draws: Floats, y: Floats, shape_statistic: Callable[[Floats], Floats]
) -> Floats:
    """Simulate return levels for a method that also fits a shape.

    Each draw gets, by bisection, the k at which its `shape_statistic` equals the record's. That
    statistic must rise with k.
    """
    low, high = (np.full((len(draws), 1), limit) for limit in _SHAPES_FOR_LIMITS)
    for _ in range(9):
        shape = (low + high) / 2
        variates = _gev_variate(draws, shape)
        too_low = (shape_statistic(variates) < shape_statistic(x))[:, None]
        low, high = np.where(too_low, shape, low), np.where(too_low, high, shape)
    scale = (_l_moments(x)[0] / _l_moments(variates)[0])[:, None]
    return np.asarray(
        x.mean() + scale * (_gev_variate(y, shape) - variates.mean(axis=1, keepdims=True))
    )

"""Search for the parameters with the least loss, for many subsets of measurements at once."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from stubble.core.arrays import Bools, Floats

_FIRST_TRIALS, _LATER_TRIALS = 128, 16
# How far each later round searches to each side of the best so far, as a share of the range.
_LATER_RADII = (0.15, 0.06, 0.02)


def least_loss(
    losses: Callable[[Floats], Floats], bounds: Floats, usual: Floats, subsets: Bools
) -> Floats:
    """Find the parameters that minimise the summed loss of each subset of the measurements.

    The result is [subset, parameter]. The search is on a logarithmic scale within `bounds`, which
    is [low or high, parameter].

    `losses` takes [trial, parameter] and returns [trial, measurement]. Trials run side by side, so
    many cost little more than one. A subset's result depends on its own measurements alone.
    """
    low, high = np.log(bounds)
    spread = qmc.Sobol(len(low), scramble=False).random(_FIRST_TRIALS)

    def losses_at(points: Floats) -> Floats:
        return losses(np.exp(low + points * (high - low)))

    # The usual values come first, so that they win if the measurements prefer no trial.
    points = np.vstack([(np.log(np.clip(usual, *bounds)) - low) / (high - low), spread])
    best = points[(losses_at(points) @ subsets.T).argmin(axis=0)]
    steps = np.vstack([np.zeros(len(low)), 2 * spread[2 : _LATER_TRIALS + 1] - 1])
    for radius in _LATER_RADII:
        near = np.clip(best[:, None] + radius * steps, 0, 1)
        found = losses_at(near.reshape(-1, len(low))).reshape(len(best), len(steps), -1)
        best = near[np.arange(len(best)), (found * subsets[:, None]).sum(axis=2).argmin(axis=1)]
    return np.asarray(np.exp(low + best * (high - low)))

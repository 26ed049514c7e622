"""The parameters with the least loss, for many subsets of the measurements in one search."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from stubble.core.arrays import Bools, Floats

_FIRST_TRIALS, _LATER_TRIALS = 128, 16
# Of the whole range, to each side of the best so far.
_LATER_REACHES = (0.15, 0.06, 0.02)


def least_loss(
    losses: Callable[[Floats], Floats], bounds: Floats, usual: Floats, subsets: Bools
) -> Floats:
    """As [subset, parameter], within `bounds`, [low or high, parameter], on a logarithmic scale.

    `losses` takes [trial, parameter] and gives [trial, measurement]. Trials run side by side, so
    many cost little more than one. A subset's result rests on its own measurements alone.
    """
    low, high = np.log(bounds)
    spread = qmc.Sobol(len(low), scramble=False).random(_FIRST_TRIALS)

    def losses_at(points: Floats) -> Floats:
        return losses(np.exp(low + points * (high - low)))

    # First, so that the usual values stand if the measurements cannot tell any from another.
    points = np.vstack([(np.log(np.clip(usual, *bounds)) - low) / (high - low), spread])
    best = points[(losses_at(points) @ subsets.T).argmin(axis=0)]
    steps = np.vstack([np.zeros(len(low)), 2 * spread[2 : _LATER_TRIALS + 1] - 1])
    for reach in _LATER_REACHES:
        near = np.clip(best[:, None] + reach * steps, 0, 1)
        found = losses_at(near.reshape(-1, len(low))).reshape(len(best), len(steps), -1)
        best = near[np.arange(len(best)), (found * subsets[:, None]).sum(axis=2).argmin(axis=1)]
    return np.asarray(np.exp(low + best * (high - low)))

"""Storms from wind reports, after Lewis, Moran, Swail and Agnew (1988), section 3."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stubble.core.arrays import Bools, Floats, Ints

# Assumed: the paper judged doubtful reports by eye, against maps and the other elements.
_ADJACENT_S = 3 * 3600
_SPIKE_RATIO = 2.5
_SQUALL_C, _SQUALL_HPA = 3, 1


def is_spike(times_s: Ints, speed: Floats, temp_c: Floats, pressure_hpa: Floats) -> Bools:
    """Find the wind reports that far exceed a station's adjacent ones, with no sign of a squall."""
    near = np.diff(times_s) <= _ADJACENT_S
    over_before = np.append(False, near & (speed[1:] > _SPIKE_RATIO * speed[:-1]))
    over_after = np.append(near & (speed[:-1] > _SPIKE_RATIO * speed[1:]), False)
    jumps = (np.abs(np.diff(temp_c)) >= _SQUALL_C) | (np.abs(np.diff(pressure_hpa)) >= _SQUALL_HPA)
    squall = np.append(False, jumps) | np.append(jumps, False)
    return np.asarray(over_before & over_after & ~squall)


def group(times_s: Ints, station: Ints, is_near: Bools, gap_s: float) -> Ints:
    """Group wind reports into storms, and give each report its storm's number.

    The reports are in order of time. Two are of one storm if they are within `gap_s` and at
    stations near each other. `is_near` is [station, station].
    """
    links = []
    for one in np.unique(station):
        own, near = np.flatnonzero(station == one), np.flatnonzero(is_near[one, station])
        # Linking each report to this station's last before it is enough to join them all.
        before = own[np.maximum(np.searchsorted(own, near) - 1, 0)]
        close = (before < near) & (times_s[near] - times_s[before] <= gap_s)
        links.append([near[close], before[close]])
    later, earlier = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(later)), (later, earlier)), (len(station), len(station)))
    return np.asarray(connected_components(graph, directed=False)[1])


def select(months: Ints, count: int, each_month: int) -> Bools:
    """Choose the worst storms of each calendar month, then the worst of the rest, up to `count`.

    `months` holds each storm's month, with the worst storm first.
    """
    chosen = np.zeros(len(months), bool)
    for month in np.unique(months):
        chosen[np.flatnonzero(months == month)[:each_month]] = True
    chosen[np.flatnonzero(~chosen)[: max(0, count - chosen.sum())]] = True
    return chosen

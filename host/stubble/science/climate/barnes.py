"""Barnes' (1964) weighted average, in one pass, as Raddatz used it to fill gaps."""

import numpy as np

from stubble.core.arrays import Floats

_EARTH_RADIUS_KM = 6371.0
# Barnes' choice: the weight has fallen to exp(-4) at the radius of influence.
_FALL_OFF = 4


def distances_km(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """Compute the great-circle distance between every pair of positions, in km."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    across = np.sin((longitude[:, None] - longitude) / 2) ** 2
    along = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine = along + np.outer(np.cos(latitude), np.cos(latitude)) * across
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def barnes_weights(distance_km: Floats, radius_km: float) -> Floats:
    """Compute Barnes' (1964) weights, exp(-4 (distance / radius)²), and 0 beyond the radius."""
    weights = np.zeros_like(distance_km)
    near = distance_km < radius_km
    weights[near] = np.exp(-_FALL_OFF * (distance_km[near] / radius_km) ** 2)
    return weights


def from_neighbours(values: Floats, distance_km: Floats, radius_km: float) -> Floats:
    """Estimate each station's values from the others within a radius; NaN where none reports."""
    weights = barnes_weights(distance_km, radius_km)
    np.fill_diagonal(weights, 0)
    total = ~np.isnan(values) @ weights
    estimate = np.full(values.shape, np.nan)
    np.divide(np.nan_to_num(values) @ weights, total, out=estimate, where=total > 0)
    return estimate

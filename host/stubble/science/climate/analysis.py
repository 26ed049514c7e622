"""Barnes' two-pass objective analysis, and the map projection that it works in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from stubble.core.arrays import Floats

_EARTH_RADIUS_KM = 6371.0
# Koch, DesJardins and Kocin (1983), as MetPy's `calc_kappa` gives it: kappa = 5.052 (2d / pi)².
_KAPPA_PER_SPACING_SQUARED = 5.052 * (2 / np.pi) ** 2
_PAIRS_AT_ONCE = 1 << 20


def barnes(
    stations_km: Floats, values: Floats, targets_km: Floats, spacing_km: float, gamma: float = 0.3
) -> Floats:
    """Interpolate station values to target points, by Barnes' two-pass analysis.

    The last axis of a position holds its coordinates, in km.

    The first pass is a mean weighted by exp(-r² / kappa). The second adds such a mean of the
    first's residuals at the stations, with gamma * kappa (Koch, DesJardins and Kocin, 1983).
    Stations without a value are ignored.
    """
    known = ~np.isnan(values)
    if not known.any():
        return np.full(targets_km.shape[:-1], np.nan)
    stations_km, values = stations_km[known], values[known]
    targets = targets_km.reshape(-1, targets_km.shape[-1])
    kappa_km2 = _KAPPA_PER_SPACING_SQUARED * spacing_km**2
    residuals = values - _weighted_mean(stations_km, values, stations_km, kappa_km2)
    first = _weighted_mean(stations_km, values, targets, kappa_km2)
    second = _weighted_mean(stations_km, residuals, targets, gamma * kappa_km2)
    return (first + second).reshape(targets_km.shape[:-1])


def _weighted_mean(stations: Floats, values: Floats, targets: Floats, kappa_km2: float) -> Floats:
    means = np.empty(len(targets))
    step = max(1, _PAIRS_AT_ONCE // len(stations))
    for start in range(0, len(targets), step):
        squares = cdist(targets[start : start + step], stations, "sqeuclidean")
        # Weights are relative to the nearest station's, or far from all they would round to zero.
        weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / kappa_km2)
        means[start : start + step] = weights @ values / weights.sum(axis=1)
    return means


def nearest_km(stations_km: Floats, targets_km: Floats) -> Floats:
    """Find the distance from each target to its nearest station, in km."""
    return np.asarray(KDTree(stations_km).query(targets_km)[0])


def station_spacing_km(stations_km: Floats) -> float:
    """Compute the median distance from a station to its nearest neighbour, in km.

    Stations at the same position count once. The result is NaN if there is only one position.
    """
    places = np.unique(stations_km.round(1), axis=0)
    if len(places) < 2:
        return np.nan
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def on_globe_km(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """Convert latitudes and longitudes to Cartesian km from the Earth's centre."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    ring = np.cos(latitude)
    directions = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.asarray(_EARTH_RADIUS_KM * np.stack(np.broadcast_arrays(*directions), axis=-1))


@dataclass(frozen=True)
class Projection:
    """A stereographic map projection, in km east and north of a centre.

    Its scale is 0.6 % too large 1,000 km from the centre.
    """

    latitude_deg: float
    longitude_deg: float

    @classmethod
    def around(cls, latitude_deg: Floats, longitude_deg: Floats) -> Self:
        """Make the projection that is centred on the mean of these positions."""
        x, y, z = on_globe_km(latitude_deg, longitude_deg).mean(axis=0)
        return cls(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))

    def to_km(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """Project latitudes and longitudes to km east and north, along the last axis."""
        turned = on_globe_km(latitude_deg, longitude_deg - self.longitude_deg) @ self._axes().T
        height = np.maximum(1 + turned[..., 2:] / _EARTH_RADIUS_KM, 1e-9)
        return np.asarray(2 * turned[..., :2] / height)

    def to_degrees(self, points_km: Floats) -> tuple[Floats, Floats]:
        """Convert projected points back to latitudes and longitudes.

        Longitudes continue past 180°, so that no shape is split there.
        """
        plane = points_km / _EARTH_RADIUS_KM
        up = 1 - (plane**2).sum(axis=-1, keepdims=True) / 4
        x, y, z = np.moveaxis(np.concatenate([plane, up], axis=-1) @ self._axes(), -1, 0)
        latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
        return latitude, self.longitude_deg + np.degrees(np.arctan2(y, x))

    def _axes(self) -> Floats:
        """Give the unit vectors east, north and up at the centre."""
        sine, cosine = np.sin(np.radians(self.latitude_deg)), np.cos(np.radians(self.latitude_deg))
        return np.array([[0, 1, 0], [-sine, 0, cosine], [cosine, 0, sine]])

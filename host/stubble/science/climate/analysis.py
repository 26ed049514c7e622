"""Barnes' objective analysis in two passes, and the plane that it is drawn on."""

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
    """The stations' values at the targets. The last axis of a position holds its coordinates.

    The first pass is a mean weighted by exp(-r² / kappa). The second adds such a mean of what the
    first missed at each station, with gamma * kappa. Stations without a value take no part.
    """
    known = ~np.isnan(values)
    if not known.any():
        return np.full(targets_km.shape[:-1], np.nan)
    stations_km, values = stations_km[known], values[known]
    targets = targets_km.reshape(-1, targets_km.shape[-1])
    kappa_km2 = _KAPPA_PER_SPACING_SQUARED * spacing_km**2
    missed = values - _weighted_mean(stations_km, values, stations_km, kappa_km2)
    first = _weighted_mean(stations_km, values, targets, kappa_km2)
    second = _weighted_mean(stations_km, missed, targets, gamma * kappa_km2)
    return (first + second).reshape(targets_km.shape[:-1])


def _weighted_mean(stations: Floats, values: Floats, targets: Floats, kappa_km2: float) -> Floats:
    means = np.empty(len(targets))
    step = max(1, _PAIRS_AT_ONCE // len(stations))
    for start in range(0, len(targets), step):
        squares = cdist(targets[start : start + step], stations, "sqeuclidean")
        # Relative to the nearest station's, so that far from all they do not all round to zero.
        weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / kappa_km2)
        means[start : start + step] = weights @ values / weights.sum(axis=1)
    return means


def nearest_km(stations_km: Floats, targets_km: Floats) -> Floats:
    """From each target to its nearest station."""
    return np.asarray(KDTree(stations_km).query(targets_km)[0])


def station_spacing_km(stations_km: Floats) -> float:
    """The median distance to the nearest other place; NaN if there is only one place."""
    places = np.unique(stations_km.round(1), axis=0)
    if len(places) < 2:
        return np.nan
    return float(np.median(KDTree(places).query(places, k=2)[0][:, 1]))


def _on_globe_km(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """Cartesian positions from the Earth's centre."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    ring = np.cos(latitude)
    directions = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.asarray(_EARTH_RADIUS_KM * np.stack(np.broadcast_arrays(*directions), axis=-1))


@dataclass(frozen=True)
class Projection:
    """Stereographic, in km east and north of a middle. Scale is 0.6 % too large 1,000 km out."""

    latitude_deg: float
    longitude_deg: float

    @classmethod
    def around(cls, latitude_deg: Floats, longitude_deg: Floats) -> Self:
        x, y, z = _on_globe_km(latitude_deg, longitude_deg).mean(axis=0)
        return cls(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))

    def to_km(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        turned = _on_globe_km(latitude_deg, longitude_deg - self.longitude_deg) @ self._axes().T
        height = np.maximum(1 + turned[..., 2:] / _EARTH_RADIUS_KM, 1e-9)
        return np.asarray(2 * turned[..., :2] / height)

    def to_degrees(self, points_km: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude. Longitudes run on past 180°, so that no shape is torn."""
        plane = points_km / _EARTH_RADIUS_KM
        up = 1 - (plane**2).sum(axis=-1, keepdims=True) / 4
        x, y, z = np.moveaxis(np.concatenate([plane, up], axis=-1) @ self._axes(), -1, 0)
        latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
        return latitude, self.longitude_deg + np.degrees(np.arctan2(y, x))

    def _axes(self) -> Floats:
        """East, north and up at the middle."""
        sine, cosine = np.sin(np.radians(self.latitude_deg)), np.cos(np.radians(self.latitude_deg))
        return np.array([[0, 1, 0], [-sine, 0, cosine], [cosine, 0, sine]])

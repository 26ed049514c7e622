"""A smooth surface through scattered stations, whose slopes can be trusted.

A weighted mean such as Barnes' flattens a slope wherever stations lie more to one side than the
other. A cubic spline keeps any plane exactly, however the stations lie.
"""

import math

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull

from stubble.core.arrays import Bools, Floats
from stubble.science.climate.analysis import Projection, nearest_km

MIN_STATIONS = 4  # three fix a plane, and leave nothing over to check it
# All three assumed. No network sees a wave shorter than two spacings.
_HALVED_AT_SPACINGS = 3.0
_REACH_SPACINGS = 1.5
_LEAST_WIDTH_TO_LENGTH = 0.05


class Sites:
    """Where the values were measured. ValueError says why they will not do."""

    def __init__(self, latitude: Floats, longitude: Floats, smoothing_km: float | None) -> None:
        count = len(set(zip(latitude, longitude, strict=True)))
        if count < MIN_STATIONS:
            raise ValueError(f"it takes {MIN_STATIONS} places, and there are only {count}")
        self.latitude, self.longitude = latitude, longitude
        self._projection = Projection.around(latitude, longitude)
        self.km = self._projection.to_km(latitude, longitude)
        length, width = np.linalg.svd(self.km - self.km.mean(axis=0), compute_uv=False)
        if width < _LEAST_WIDTH_TO_LENGTH * length:
            raise ValueError("the places lie almost on one line")
        self._hull = ConvexHull(self.km)
        # Koch, DesJardins and Kocin's (1983) spacing of scattered stations. `volume` is the area.
        self.spacing_km = math.sqrt(self._hull.volume) / (math.sqrt(count) - 1)
        self.smoothing_km = smoothing_km or _HALVED_AT_SPACINGS * self.spacing_km

    def depth_km(self, latitude: Floats, longitude: Floats) -> Floats:
        """How far inside the line round the outermost stations."""
        sides = self._hull.equations
        outward = self._projection.to_km(latitude, longitude) @ sides[:, :2].T + sides[:, 2]
        return np.asarray(-outward.max(axis=-1))

    def is_near_edge(self, latitude: Floats, longitude: Floats) -> Bools:
        """Within one spacing of it, where a slope rests on stations to one side."""
        return self.depth_km(latitude, longitude) < self.spacing_km

    def inside_cover_km(self, latitude: Floats, longitude: Floats) -> Floats:
        """Negative outside the network, and in a hole in it."""
        nearest = nearest_km(self.km, self._projection.to_km(latitude, longitude))
        spare_km = _REACH_SPACINGS * self.spacing_km - nearest
        return np.minimum(self.depth_km(latitude, longitude), spare_km)

    def cover(self, latitude: Floats, longitude: Floats) -> Bools:
        return self.inside_cover_km(latitude, longitude) > -1e-6

    def analyse(self, values: Floats, latitude: Floats, longitude: Floats) -> Floats:
        """From [site, variable] to [variable, ...]. A wave `smoothing_km` long is halved."""
        # r³ has the transform 18π/k⁵, so the response is 1 / (1 + smoothing k⁵ / 18π).
        wavenumber = 2 * math.pi * self.spacing_km / self.smoothing_km
        smoothing = 18 * math.pi / wavenumber**5
        spline = RBFInterpolator(
            self.km / self.spacing_km, values, kernel="cubic", smoothing=smoothing
        )
        targets = self._projection.to_km(latitude, longitude) / self.spacing_km
        found = spline(targets.reshape(-1, 2))
        return np.asarray(found.T.reshape(values.shape[1], *targets.shape[:-1]))

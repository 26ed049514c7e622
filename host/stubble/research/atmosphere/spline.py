"""A smoothing spline through scattered stations, for computing gradients.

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
_MIN_WIDTH_TO_LENGTH = 0.05


class Sites:
    """The positions of a network's stations, with a smoothing spline to interpolate between them.

    A ValueError says if the stations are too few, or lie almost on one line.
    """

    def __init__(self, latitude: Floats, longitude: Floats, smoothing_km: float | None) -> None:
        count = len(set(zip(latitude, longitude, strict=True)))
        if count < MIN_STATIONS:
            raise ValueError(f"it takes {MIN_STATIONS} places, and there are only {count}")
        self.latitude, self.longitude = latitude, longitude
        self._projection = Projection.around(latitude, longitude)
        self.km = self._projection.to_km(latitude, longitude)
        length, width = np.linalg.svd(self.km - self.km.mean(axis=0), compute_uv=False)
        if width < _MIN_WIDTH_TO_LENGTH * length:
            raise ValueError("the places lie almost on one line")
        self._hull = ConvexHull(self.km)
        # Koch, DesJardins and Kocin's (1983) spacing of scattered stations. `volume` is the area.
        self.spacing_km = math.sqrt(self._hull.volume) / (math.sqrt(count) - 1)
        self.smoothing_km = smoothing_km or _HALVED_AT_SPACINGS * self.spacing_km

    def depth_km(self, latitude: Floats, longitude: Floats) -> Floats:
        """Compute how far points lie inside the stations' convex hull, in km; negative outside."""
        sides = self._hull.equations
        outward = self._projection.to_km(latitude, longitude) @ sides[:, :2].T + sides[:, 2]
        return np.asarray(-outward.max(axis=-1))

    def is_near_edge(self, latitude: Floats, longitude: Floats) -> Bools:
        """Tell whether points are within one station spacing of the network's edge.

        There a gradient depends on stations to one side only.
        """
        return self.depth_km(latitude, longitude) < self.spacing_km

    def inside_cover_km(self, latitude: Floats, longitude: Floats) -> Floats:
        """Compute how far points lie inside the area that the stations cover, in km.

        It is negative outside the network, and in a hole in it.
        """
        nearest = nearest_km(self.km, self._projection.to_km(latitude, longitude))
        spare_km = _REACH_SPACINGS * self.spacing_km - nearest
        return np.minimum(self.depth_km(latitude, longitude), spare_km)

    def is_covered(self, latitude: Floats, longitude: Floats) -> Bools:
        """Tell whether points lie in the area that the stations cover."""
        return self.inside_cover_km(latitude, longitude) > -1e-6

    def analyse(self, values: Floats, latitude: Floats, longitude: Floats) -> Floats:
        """Interpolate the stations' values to given points, with a cubic smoothing spline.

        `values` is [site, variable], and the result [variable, ...]. A wave `smoothing_km` long
        keeps half its amplitude.
        """
        # r³ has the transform 18π/k⁵, so the response is 1 / (1 + smoothing k⁵ / 18π).
        wavenumber = 2 * math.pi * self.spacing_km / self.smoothing_km
        smoothing = 18 * math.pi / wavenumber**5
        spline = RBFInterpolator(
            self.km / self.spacing_km, values, kernel="cubic", smoothing=smoothing
        )
        targets = self._projection.to_km(latitude, longitude) / self.spacing_km
        found = spline(targets.reshape(-1, 2))
        return np.asarray(found.T.reshape(values.shape[1], *targets.shape[:-1]))

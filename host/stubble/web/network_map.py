"""The geometry of the network's map, whose stations are links. templates/network.html draws it.

Places are per cent of the frame, so that the map shrinks to a phone while markers and names do not.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from shapely import simplify
from shapely.geometry.base import BaseGeometry

from stubble.core.arrays import Floats
from stubble.network.stations import Station
from stubble.render.maps.analysed import Analysed
from stubble.render.maps.boundaries import Boundaries, rings
from stubble.render.maps.labels import place
from stubble.science.climate.analysis import Projection
from stubble.web.charts import round_step

# The narrowest that the map is on each kind of screen.
_WIDTHS_PX = {"desk": 620, "phone": 320}
_RADII_PX = (12, 7, 4)  # The first has room for a number.
_LETTER_PX, _LINE_PX, _LONGEST_NAME = 6.6, 13, 24
_LABELLER_RADIUS = 2.8  # of the markers that `place` steers clear of
_MOST_LABELLED = 200
_MARGIN = 1.3
_LEAST_WIDTH_KM = 60
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class Label:
    """A station's name on the map, placed in pixels from its marker."""

    text: str
    x_px: float
    y_px: float
    anchor: str


@dataclass(frozen=True)
class Screen:
    """The size of the markers, and the labels that fit, on one kind of screen."""

    name: str
    radius_px: int
    labels: dict[int, Label]


class NetworkMap:
    """The front page's map as SVG paths and positions: stations, bands and boundaries."""

    def __init__(
        self, stations: list[Station], boundaries: Boundaries, analysed: Analysed | None
    ) -> None:
        self._latitude = np.array([one.latitude for one in stations])
        self._longitude = np.array([one.longitude for one in stations])
        self._projection = Projection.around(self._latitude, self._longitude)
        points_km = self._projection.to_km(self._latitude, self._longitude)
        low_km, high_km = points_km.min(axis=0), points_km.max(axis=0)
        self._middle_km = (low_km + high_km) / 2
        wide_km, tall_km = high_km - low_km
        self.is_square = bool(tall_km > 0.9 * wide_km)
        self._shape = np.array([1, 1 if self.is_square else 0.75])  # as .map in style.css
        self._width_km = max(*(_MARGIN * (high_km - low_km) / self._shape), _LEAST_WIDTH_KM)

        self.points = self._per_cent(points_km).round(2)
        self.screens = [_screen(name, self._shape, self.points, stations) for name in _WIDTHS_PX]
        self.surface = {
            band.index: self._outline(band.shape_km)
            for band in (analysed.bands if analysed else [])
        }
        near = boundaries.near(self._projection, self._width_km)
        self.boundaries = "".join(map(self._outline, near))
        self.graticule, self.parallels, self.meridians = self._graticule()
        self.scale_km = round_step(self._width_km / 10)
        self.scale_pct = round(100 * self.scale_km / self._width_km, 2)

    def _outline(self, shape_km: BaseGeometry) -> str:
        """Make a shape's SVG path, with no detail finer than half a pixel."""
        return self._path(rings(simplify(shape_km, self._width_km / 1500)))

    def _per_cent(self, points_km: Floats) -> Floats:
        shares: Floats = (points_km - self._middle_km) / (self._width_km * self._shape)
        return np.asarray(50 + shares * (100.0, -100.0))

    def _path(self, lines_km: list[Floats]) -> str:
        return "".join(
            "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in self._per_cent(line).tolist())
            for line in lines_km
        )

    def _graticule(self) -> tuple[str, list[tuple[float, str]], list[tuple[float, str]]]:
        """The lines, and where to name them on the left and bottom edges."""
        north, east = self._projection.latitude_deg, self._projection.longitude_deg
        tall = min(self._width_km / _KM_PER_DEGREE, 80)
        wide = min(tall / max(math.cos(math.radians(north)), 0.05), 120)
        latitudes = np.linspace(max(north - tall, -89), min(north + tall, 89), 25)
        longitudes = np.linspace(east - wide, east + wide, 25)
        lines, parallels, meridians = [], [], []
        for degrees in _round_degrees(latitudes):
            lines.append(self._projection.to_km(np.full(25, degrees), longitudes))
            x, y = self._per_cent(lines[-1]).T
            parallels.append((round(float(np.interp(0, x, y)), 1), _named(degrees, "NS")))
        for degrees in _round_degrees(longitudes):
            lines.append(self._projection.to_km(latitudes, np.full(25, degrees)))
            x, y = self._per_cent(lines[-1])[::-1].T
            named = _named((degrees + 180) % 360 - 180, "EW")
            meridians.append((round(float(np.interp(100, y, x)), 1), named))
        inside = [[one for one in edge if 8 < one[0] < 92] for edge in (parallels, meridians)]
        return self._path(lines), inside[0], inside[1]


def _round_degrees(span: Floats) -> Floats:
    step = round_step((span[-1] - span[0]) / 11)
    return np.arange(math.ceil(span[0] / step), span[-1] / step) * step


def _named(degrees: float, sides: str) -> str:
    return f"{abs(degrees):g}°{sides[int(degrees < 0)]}"


def _screen(name: str, shape: Floats, points_pct: Floats, stations: list[Station]) -> Screen:
    """The largest markers that seldom touch, and such names as there is room for."""
    size_px = _WIDTHS_PX[name] * shape
    points_px = points_pct / 100 * size_px
    apart_px = np.sort(KDTree(points_px).query(points_px, k=2)[0][:, 1])[len(points_px) // 4]
    radius_px = next((one for one in _RADII_PX if 2 * one <= apart_px), _RADII_PX[-1])
    if len(stations) > _MOST_LABELLED or radius_px == _RADII_PX[-1]:
        return Screen(name, radius_px, {})
    texts = [
        one.name if len(one.name) <= _LONGEST_NAME else one.name[: _LONGEST_NAME - 1] + "…"
        for one in stations
    ]
    scale = radius_px / _LABELLER_RADIUS
    sizes = [[(len(text) * _LETTER_PX / scale, _LINE_PX / scale)] for text in texts]
    frame = np.array([4, 4, *(size_px - (4, 16))]) / scale
    labels = {}
    for at, placed in place(points_px / scale, sizes, frame, np.empty(0)).items():
        left, top, right, bottom = placed.box * scale - np.tile(points_px[at], 2)
        x_px, anchor = {1: (left, "start"), -1: (right, "end"), 0: (0, "middle")}[placed.side]
        labels[at] = Label(texts[at], round(x_px, 1), round((top + bottom) / 2 + 4, 1), anchor)
    return Screen(name, radius_px, labels)

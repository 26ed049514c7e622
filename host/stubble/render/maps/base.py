"""A base map for matplotlib: graticule, boundaries, scale bar and labels."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from stubble.core.arrays import Floats
from stubble.render.figures import GREY, INK
from stubble.render.maps.boundaries import NONE, Boundaries, rings
from stubble.render.maps.labels import place
from stubble.science.climate.analysis import Projection

BLANK = "#ffffff"
_LINE_HEIGHT = 1.12
_MAX_LABELS = 400
_SCALE_BAR_ROOM = np.array([0, 12])  # points
_HALO = [withStroke(linewidth=1.7, foreground="white", alpha=0.85)]


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """Measure the width of a line of text, in points."""
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


class BaseMap:
    """A base map in km around some places, drawn on axes that have their final position.

    The margin is around the places, and around `bounds_km` (west, south, east, north) if given.
    """

    def __init__(
        self,
        axes: Axes,
        latitude_deg: Floats,
        longitude_deg: Floats,
        margin_km: float,
        boundaries: Boundaries = NONE,
        bounds_km: Sequence[float] = (),
    ) -> None:
        self.axes = axes
        self.projection = Projection.around(latitude_deg, longitude_deg)
        places_km = self.projection.to_km(latitude_deg, longitude_deg)
        places_km = np.vstack([places_km, np.reshape(bounds_km, (-1, 2))])
        low, high = places_km.min(axis=0) - margin_km, places_km.max(axis=0) + margin_km
        self._size = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        self._km_per_point = float(((high - low) / (self._size - _SCALE_BAR_ROOM)).max())
        self._corner_km = (low + high - (self._size + _SCALE_BAR_ROOM) * self._km_per_point) / 2
        self._taken = np.empty((0, 4))
        (west, south), (east, north) = self._corner_km, self._to_km(self._size)
        axes.set(xlim=(west, east), ylim=(south, north), facecolor=BLANK)
        axes.spines[:].set(color=GREY, linewidth=0.6, zorder=8)
        self._graticule(np.linspace(west, east, 50), np.linspace(south, north, 50))
        radius_km = np.hypot(max(-west, east), max(-south, north))
        lines = [one for part in boundaries.near(self.projection, radius_km) for one in rings(part)]
        axes.add_collection(LineCollection(lines, colors="#4d4d4d", linewidths=0.4, zorder=3))
        self._scale_bar()

    def label(self, points_km: Floats, variants: Sequence[Sequence[str]], size: float = 7) -> None:
        """Label each point with the first of its texts that has room, with the last line bold."""
        if len(points_km) > _MAX_LABELS:
            return
        texts = [[text.split("\n") for text in own] for own in variants]
        sizes = [[_extent(lines, size) for lines in own] for own in texts]
        points = (points_km - self._corner_km) / self._km_per_point
        frame = np.array([1, 1, *(self._size - 1)])
        for at, placed in place(points, sizes, frame, self._taken).items():
            left, _, right, top = placed.box
            x, align = [((left + right) / 2, "center"), (left, "left"), (right, "right")][
                placed.side
            ]
            lines = texts[at][placed.variant]
            for row, line in enumerate(lines, 1):
                baseline = top - (row * _LINE_HEIGHT - 0.2) * size
                self._write(x, baseline, line, size, align, bold=row == len(lines))
            self._taken = np.vstack([self._taken, placed.box])

    def _to_km(self, points: Floats) -> Floats:
        return np.asarray(self._corner_km + points * self._km_per_point)

    def _write(
        self, x: float, y: float, text: str, size: float, align: str, bold: bool = False
    ) -> None:
        x_km, y_km = self._to_km(np.array([x, y]))
        weight = "bold" if bold else "normal"
        self.axes.text(
            x_km, y_km, text, size=size, ha=align, weight=weight, path_effects=_HALO, zorder=7
        )

    def _graticule(self, x_km: Floats, y_km: Floats) -> None:
        latitude, longitude = self.projection.to_degrees(np.stack(np.meshgrid(x_km, y_km), -1))
        locator = MaxNLocator(int(np.clip(self._size[0] / 45, 3, 7)), steps=[1, 2, 5, 10])
        parallels, meridians = (
            np.asarray(locator.tick_values(one.min(), one.max())) for one in (latitude, longitude)
        )
        north = np.linspace(latitude.min(), latitude.max(), 50)
        east = np.linspace(longitude.min(), longitude.max(), 50)
        lines = [
            *self.projection.to_km(parallels[:, None], east),
            *self.projection.to_km(north, meridians[:, None]),
        ]
        self.axes.add_collection(
            LineCollection(lines, colors="black", alpha=0.12, linewidths=0.4, zorder=2)
        )
        for axis, degrees, edge, edge_km, letters in (
            (self.axes.xaxis, meridians, longitude[0], x_km, "EW"),
            (self.axes.yaxis, parallels, latitude[:, 0], y_km, "NS"),
        ):
            shown = degrees[(degrees > edge[0]) & (degrees < edge[-1])]
            names = [_degrees(one, letters) for one in shown]
            axis.set_ticks(np.interp(shown, edge, edge_km), names)
        self.axes.tick_params(length=2, width=0.5, pad=1.5, labelsize=6, colors=GREY)
        for name in self.axes.get_yticklabels():
            name.set(rotation=90, va="center")

    def _scale_bar(self) -> None:
        most_km = self._size[0] * self._km_per_point / 4.5
        power = 10 ** np.floor(np.log10(most_km))
        length_km = max(step * power for step in (1, 2, 5) if step * power <= most_km)
        left, right = 9, 9 + length_km / self._km_per_point
        corners = self._to_km(np.array([(left, 8), (left, 5), (right, 5), (right, 8)]))
        self.axes.plot(*corners.T, color=INK, linewidth=0.9, zorder=7)
        self._write((left + right) / 2, 7.5, f"{length_km:g} km", 6, "center")
        self._taken = np.vstack([self._taken, (0, 0, right + 2, 15)])


def _extent(lines: list[str], size: float) -> tuple[float, float]:
    widths = [text_width(line, size, row == len(lines)) for row, line in enumerate(lines, 1)]
    return max(widths), len(lines) * _LINE_HEIGHT * size


def _degrees(value: float, letters: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else letters[int(value < 0)])

"""An analysis as a picture: heading, map, legend and credit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from stubble.core.errors import printable
from stubble.render.figures import GREY, INK
from stubble.render.maps.analysed import Analysed
from stubble.render.maps.base import BaseMap, text_width
from stubble.render.maps.boundaries import rings
from stubble.render.maps.fields import Field
from stubble.render.maps.wording import heading, shortened, subheading

_WARNING = "#a4161a"
_NAME_LENGTHS = (26, 9)
_MARGIN = 0.03  # of the longer side
_MARKERS: dict[str, dict[str, Any]] = {
    "Station": {"marker": "o", "markersize": 3.6, "mfc": INK, "mec": "white", "mew": 0.5},
    "e: some weather estimated": {"marker": "D", "markersize": 3.2, "mfc": "white", "mec": INK},
    "No value": {"marker": "x", "markersize": 3.6, "mec": GREY},
}


@dataclass(frozen=True)
class _Style:
    """Sizes are in points. Past so many stations, names and then values would hide the map."""

    width: float
    title: float
    text: float
    small: float
    most_named: int
    most_labelled: int


_FULL, _COMPACT = _Style(518, 14, 9, 7, 90, 200), _Style(260, 9.5, 7, 6, 0, 50)
_LEFT, _RIGHT = 13, 4


def picture(analysed: Analysed, credit: str, compact: bool) -> Figure:
    """Draw an analysed map with its heading, legend and credit, inside `drawing()`.

    A compact one gives values without the stations' names.
    """
    style = _COMPACT if compact else _FULL
    width = style.width - _LEFT - _RIGHT
    method = f"Barnes analysis; blank beyond {analysed.reach_km:g} km from a station."
    footer = _wrapped(f"{method} {printable(credit)}", style.small, width)
    legend_at = (len(footer) * 1.3 + 3.7) * style.small + 3
    map_at = legend_at + style.small * 1.2 + 16
    map_height = width * _shape(analysed) + 10
    text_at = map_at + map_height + 5
    height = text_at + style.text * 1.45 + style.title * 1.1 + 2
    figure = Figure((style.width / 72, height / 72), dpi=72)

    def axes(bottom: float, tall: float) -> Axes:
        return figure.add_axes(
            (_LEFT / style.width, bottom / height, width / style.width, tall / height)
        )

    def write(bottom: float, text: str, size: float, bold: bool = False) -> None:
        size *= min(1, width / max(text_width(text, size, bold), 1))
        weight, colour = ("bold", INK) if bold else ("normal", GREY)
        figure.text(
            _LEFT / style.width, bottom / height, text, size=size, weight=weight, color=colour
        )

    write(text_at + style.text * 1.45, heading(analysed), style.title, bold=True)
    write(text_at, subheading(analysed), style.text)
    _draw_map(axes(map_at, map_height), analysed, style)
    _draw_classes(axes(legend_at, style.small * 1.2), analysed.field, style)
    _draw_key(figure, (_LEFT / style.width, (legend_at - style.small * 3.4) / height), style)
    for row, line in enumerate(reversed(footer)):
        write(4 + row * style.small * 1.3, line, style.small)
    return figure


def _shape(analysed: Analysed) -> float:
    """Height over width: the network's own, within what a page can hold."""
    west, south, east, north = analysed.bounds_km
    margins_km = 2 * _margin_km(analysed)
    return float(np.clip((north - south + margins_km) / (east - west + margins_km), 0.55, 0.82))


def _margin_km(analysed: Analysed) -> float:
    west, south, east, north = analysed.bounds_km
    return _MARGIN * max(east - west, north - south)


def _draw_map(axes: Axes, analysed: Analysed, style: _Style) -> None:
    places = (analysed.latitude_deg, analysed.longitude_deg)
    base = BaseMap(axes, *places, _margin_km(analysed), analysed.boundaries, analysed.bounds_km)
    for band in analysed.bands:
        outline = Path.make_compound_path(*(Path(one, closed=True) for one in rings(band.shape_km)))
        colour = analysed.field.colours[band.index]
        axes.add_artist(PathPatch(outline, fc=colour, ec=(0, 0, 0, 0.22), lw=0.3, zorder=1))
    stations_km = base.projection.to_km(*places)
    missing = np.isnan(analysed.values)
    kinds = (~missing & ~analysed.estimated, analysed.estimated, missing)
    labelled = len(stations_km) <= style.most_labelled
    for chosen, marker in zip(kinds, _MARKERS.values(), strict=True):
        marker = marker if labelled else marker | {"markersize": 1.8, "mew": 0.3}
        axes.add_line(Line2D(*stations_km[chosen].T, ls="", zorder=6, **marker))
    if labelled:
        named = len(stations_km) <= style.most_named
        base.label(stations_km, _labels(analysed, named), style.small + 0.3)
    if not analysed.bands:
        _banner(axes, 0.5, "No station has a value", style.text, INK)
    if analysed.report.simulated:
        _banner(axes, 0.95, "SIMULATED DATA", style.text, _WARNING)


def _labels(analysed: Analysed, named: bool) -> list[list[str]]:
    variants = []
    names = map(printable, analysed.report.rows["name"])
    for name, value, estimated in zip(names, analysed.values, analysed.estimated, strict=True):
        number = "–" if np.isnan(value) else analysed.field.text(value) + "e" * bool(estimated)
        forms = dict.fromkeys(shortened(name, length) for length in _NAME_LENGTHS if named)
        variants.append([f"{one}\n{number}" for one in forms] + [number] * (not np.isnan(value)))
    return variants


def _banner(axes: Axes, height: float, text: str, size: float, colour: str) -> None:
    box = {"facecolor": "white", "edgecolor": colour, "linewidth": 0.7, "pad": 3}
    banner = axes.text(0.5, height, text, transform=axes.transAxes, bbox=box, zorder=9)
    banner.set(size=size, color=colour, weight="bold", ha="center", va="center")


def _draw_classes(axes: Axes, field: Field, style: _Style) -> None:
    for at, colour in enumerate(field.colours):
        axes.add_artist(Rectangle((at, 0), 1, 1, fc=colour, ec=GREY, lw=0.4, clip_on=False))
    axes.set(xlim=(0, len(field.colours)), frame_on=False, yticks=[])
    names = [f"{value:g}".replace("-", "−") for value in field.breaks]
    widest = max(text_width(name, style.small) for name in names)
    room = (style.width - _LEFT - _RIGHT) / len(field.colours) - 3.5
    axes.set_xticks(range(1, len(field.colours)), names)
    axes.tick_params(length=0, pad=2, labelsize=style.small * min(1, room / widest))


def _draw_key(figure: Figure, corner: tuple[float, float], style: _Style) -> None:
    figure.legend(
        [Line2D([], [], ls="", **marker) for marker in _MARKERS.values()],
        list(_MARKERS),
        loc=corner,
        ncols=len(_MARKERS),
        fontsize=style.small,
        frameon=False,
        borderpad=0,
        handlelength=0.8,
        handletextpad=0.5,
    )


def _wrapped(text: str, size: float, width: float) -> list[str]:
    lines = [""]
    for word in text.split():
        longer = f"{lines[-1]} {word}".strip()
        if lines[-1] and text_width(longer, size) > width:
            lines.append(word)
        else:
            lines[-1] = longer
    return lines

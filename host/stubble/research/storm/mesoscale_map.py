"""A map of divergence, moisture convergence or vertical velocity, with the winds."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stubble.core.times import utc_datetime
from stubble.render.figures import GREY, INK
from stubble.render.maps.base import BaseMap
from stubble.render.maps.boundaries import Boundaries
from stubble.research.storm.mesoscale import Analysis

_GRID = 260
_WIDTH_IN = 8.0


@dataclass(frozen=True)
class _Style:
    title: str
    scale: str
    colours: str  # ColorBrewer's, with the side that favours storms always purple or green
    least: float  # the scale's smallest extent, so that a calm day does not look stormy


_STYLES = {
    "divergence_per_1e5_s": _Style(
        "Surface divergence", "← converging        10⁻⁵ s⁻¹        diverging →", "PuOr_r", 4
    ),
    "moisture_convergence_g_kg_h": _Style(
        "Surface moisture convergence", "← drying        g/kg an hour        gathering →", "BrBG", 1
    ),
    "w_cm_s": _Style("Vertical velocity", "← sinking        cm/s        rising →", "PuOr", 2),
}


def motion_map(analysis: Analysis, boundaries: Boundaries) -> Figure:
    """Map divergence, moisture convergence or vertical velocity, with the stations' winds."""
    sites, style = analysis.sites, _STYLES[analysis.column]
    margin_km = 0.6 * sites.spacing_km
    wide_km, tall_km = np.ptp(sites.km, axis=0) + 2 * margin_km
    map_in = float(np.clip((_WIDTH_IN - 0.6) * tall_km / wide_km, 3.2, 7.5))
    height_in = map_in + 1.95
    figure = Figure(figsize=(_WIDTH_IN, height_in))
    axes = figure.add_axes((0.05, 1.3 / height_in, 0.925, map_in / height_in))
    base = BaseMap(axes, sites.latitude, sites.longitude, margin_km, boundaries)
    scale = figure.add_axes((0.2, 0.9 / height_in, 0.625, 0.12 / height_in))
    _shade(base, scale, analysis, style)
    _winds(base, analysis)
    level = f" at {analysis.pressure_hpa:g} hPa" if analysis.pressure_hpa else ""
    title = "SIMULATED: " * analysis.simulated + style.title + level
    figure.text(0.05, 1 - 0.3 / height_in, title, size=13, weight="bold")
    when = f"{utc_datetime(analysis.time_s):%Y-%m-%d %H:%M} UTC"
    figure.text(0.05, 1 - 0.52 / height_in, when, size=9)
    caption = (
        f"Estimated from {len(sites.latitude)} sites about {sites.spacing_km:.0f} km apart; "
        f"a wave {sites.smoothing_km:.0f} km long is halved. Arrows are the sites' winds.\n"
        "Outside the dashed line the estimate rests on stations to one side, and is less sure."
    )
    figure.text(0.05, 0.1 / height_in, caption, size=7, color=GREY, linespacing=1.4)
    return figure


def _shade(base: BaseMap, scale: Axes, analysis: Analysis, style: _Style) -> None:
    axes, sites = base.axes, analysis.sites
    grid = np.meshgrid(np.linspace(*axes.get_xlim(), _GRID), np.linspace(*axes.get_ylim(), _GRID))
    place = base.projection.to_degrees(np.stack(grid, axis=-1))
    values = analysis.at(*place)
    reach = np.nan_to_num(np.abs(values[sites.is_covered(*place)])).max(initial=style.least)
    levels = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(-reach, reach))
    colours = colormaps[style.colours](np.linspace(0.14, 0.86, len(levels) - 1))
    shaded = axes.contourf(*grid, np.clip(values, levels[0], levels[-1]), levels, colors=colours)
    # Painted over, since a masked grid would leave a stepped edge.
    if (inside_km := sites.inside_cover_km(*place)).min() < 0:
        axes.contourf(*grid, inside_km, [inside_km.min() - 1, 0], colors="white")
    if (depth_km := sites.depth_km(*place)).max() > sites.spacing_km:
        axes.contour(
            *grid, depth_km, [sites.spacing_km], colors=INK, linewidths=0.6, linestyles="--"
        )
    bar = axes.figure.colorbar(shaded, scale, orientation="horizontal", ticks=levels, format="%g")
    bar.set_label(style.scale, size=8)
    scale.tick_params(labelsize=7, length=2)


def _winds(base: BaseMap, analysis: Analysis) -> None:
    winds, sites = analysis.winds, analysis.sites
    u_m_s, v_m_s = winds["u_m_s"].to_numpy(), winds["v_m_s"].to_numpy()
    # North is not straight up, away from the middle of the map.
    north = base.projection.to_km(sites.latitude + 1e-3, sites.longitude) - sites.km
    turned = (u_m_s + 1j * v_m_s) * np.exp(1j * (np.arctan2(*north.T[::-1]) - np.pi / 2))
    key_m_s = next((one for one in (2, 5, 10, 20) if one >= np.abs(turned).max() / 1.4), 50)
    arrows = base.axes.quiver(
        *sites.km.T,
        turned.real,
        turned.imag,
        color=INK,
        width=0.002,
        scale_units="xy",
        scale=key_m_s / (0.5 * sites.spacing_km),
        zorder=7.2,
    )
    key = {"labelpos": "W", "fontproperties": {"size": 8}}
    base.axes.quiverkey(arrows, 0.93, 1.04, key_m_s, f"{key_m_s} m/s", **key)
    base.axes.scatter(
        sites.km[:, 0], sites.km[:, 1], s=10, c="white", edgecolors=INK, linewidths=0.7, zorder=7.4
    )
    base.label(sites.km, [[name] for name in winds["name"]], size=5.5)

"""The skew-T diagram of one ascent, with its parcel, its lid and the effect of ET."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from metpy.plots import SkewT

from stubble.core.errors import printable
from stubble.core.times import utc_datetime
from stubble.render.figures import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from stubble.research.atmosphere.air import celsius, hpa
from stubble.research.atmosphere.ascent import Ascent, interpolate, on_levels
from stubble.research.atmosphere.parcels import Lifted
from stubble.research.storm.soundings import Diagnosis

_BOTTOM_HPA, _TOP_HPA = 1050, 100
_PARCELS = {
    "surface": "Surface parcel",
    "mixed": "Mixed parcel (lowest 500 m)",
    "most-unstable": "Most unstable parcel",
}


def skew_t(one: Diagnosis) -> Figure:
    """Draw an ascent's skew-T diagram, with its lifted parcel, its lid and the effect of ET."""
    ascent = one.ascent
    figure = Figure(figsize=(9, 6.6))
    chart = SkewT(figure, rotation=45, rect=(0.075, 0.085, 0.64, 0.84), aspect="auto")
    _background(chart, ascent)
    chart.plot(ascent.pressure_hpa, ascent.air_temp_c, RED, lw=1.8, label="Temperature")
    chart.plot(ascent.pressure_hpa, ascent.dew_point_c, BLUE, lw=1.8, label="Dew point")
    _parcel(chart, one)
    if one.effect:
        _effect(chart, ascent, one.effect.moistened.ascent, one.effect.lifted)
    if one.lid:
        band = {"color": PURPLE, "alpha": 0.3, "lw": 0, "label": "Capping lid"}
        chart.ax.axhspan(one.lid.top_hpa, one.lid.base_hpa, **band)
    _barbs(chart, ascent)
    when = "" if ascent.time_s is None else f"{utc_datetime(ascent.time_s):%Y-%m-%d %H:%M} UTC"
    title = f"{printable(ascent.station)[:40]}  {when}".strip() or "Sounding"
    figure.text(0.075, 0.945, title, size=13, weight="bold")
    figure.legend(loc="lower left", bbox_to_anchor=(0.735, 0.07), frameon=False, fontsize=8)
    _panel(figure, one)
    return figure


def _background(chart: Any, ascent: Ascent) -> None:
    warm_c = max(10 * math.ceil(ascent.air_temp_c[0] / 10) + 20, 30)
    chart.ax.set(ylim=(_BOTTOM_HPA, _TOP_HPA), xlim=(warm_c - 80, warm_c))
    faint = {"linewidths": 0.5, "alpha": 0.35, "colors": GREY}
    levels = hpa(np.geomspace(_BOTTOM_HPA, _TOP_HPA, 40))
    chart.plot_dry_adiabats(celsius(np.arange(-60.0, 200, 10)), levels, linestyles="-", **faint)
    chart.plot_moist_adiabats(celsius(np.arange(-20.0, 41, 5)), levels, linestyles="--", **faint)
    chart.plot_mixing_lines(**faint)
    chart.ax.grid(color="#dddddd", linewidth=0.5)
    chart.ax.tick_params(labelsize=8)
    chart.ax.set_xlabel("Temperature, °C", size=9)
    chart.ax.set_ylabel("Pressure, hPa", size=9)


def _parcel(chart: Any, one: Diagnosis) -> None:
    lifted = one.lifted
    levels, path_c, excess_k = lifted.path_hpa, lifted.path_temp_c, lifted.buoyancy_k
    chart.plot(levels, path_c, INK, lw=1.1, label="Lifted parcel")
    # Shaded by buoyancy, which counts the vapour, so it may overlap the temperature a little.
    for where, colour, label in (
        ((levels <= lifted.lfc_hpa) & (excess_k > 0), ORANGE, "CAPE"),
        ((levels >= lifted.lfc_hpa) & (excess_k < 0), SKY, "CIN"),
    ):
        if where.any():
            edge_c = path_c - excess_k
            area = {"color": colour, "alpha": 0.35, "lw": 0, "label": label, "interpolate": True}
            chart.ax.fill_betweenx(levels, path_c, edge_c, where, **area)
    labels = {"LCL": lifted.lcl_hpa, "LFC": lifted.lfc_hpa, "EL": lifted.el_hpa}
    if abs(lifted.lcl_hpa - lifted.lfc_hpa) < 20:
        labels = {"LCL, LFC": lifted.lcl_hpa, "EL": lifted.el_hpa}
    for name, level_hpa in labels.items():
        if level_hpa > _TOP_HPA and len(levels):
            point = float(interpolate(levels, path_c, level_hpa)), level_hpa
            line = {"arrowstyle": "-", "lw": 0.6}
            text = {"textcoords": "offset points", "size": 8, "va": "center"}
            chart.ax.annotate(name, point, (30, 0), arrowprops=line, **text)


def _effect(chart: Any, before: Ascent, after: Ascent, lifted: Lifted) -> None:
    changed = after.dew_point_c > on_levels(before, after.pressure_hpa).dew_point_c + 1e-6
    dew_point = after.pressure_hpa[changed], after.dew_point_c[changed]
    chart.plot(*dew_point, GREEN, lw=1.8, ls=":", label="Dew point with ET")
    chart.plot(lifted.path_hpa, lifted.path_temp_c, GREEN, lw=1.1, ls="--", label="Parcel with ET")


def _barbs(chart: Any, ascent: Ascent) -> None:
    at = on_levels(ascent, np.geomspace(ascent.pressure_hpa[0] - 0.01, _TOP_HPA * 1.08, 26))
    if (known := ~np.isnan(at.u_m_s)).any():
        chart.plot_barbs(
            *(at.pressure_hpa[known], at.u_m_s[known], at.v_m_s[known]),
            xloc=0.95,
            length=5.5,
            linewidth=0.7,
            barb_increments={"half": 2.5, "full": 5, "flag": 25},
        )


def _panel(figure: Figure, one: Diagnosis) -> None:
    def shown(value: float, unit: str, form: str = ".0f") -> str:
        return "–" if math.isnan(value) else f"{value:z{form}} {unit}".replace("-", "−")

    def parcel_rows(lifted: Lifted) -> dict[str, str]:
        energies = {"CAPE": shown(lifted.cape_j_kg, "J/kg"), "CIN": shown(lifted.cin_j_kg, "J/kg")}
        return energies | {"Cloud base": shown(lifted.lcl_m, "m")}

    lifted, lid = one.lifted, one.lid
    groups = {
        _PARCELS[one.parcel_kind]: {
            **parcel_rows(lifted),
            "LCL": shown(lifted.lcl_hpa, "hPa"),
            "LFC": shown(lifted.lfc_hpa, "hPa"),
            "Precipitable water": shown(one.water_mm, "mm"),
        },
        "Capping lid": {
            "Base": shown(lid.base_m, "m"),
            "Strength": shown(lid.strength_k, "K", ".1f"),
        }
        if lid
        else {"None found": ""},
    }
    remark = "Heights are above the ground. A full barb is 5 m/s."
    if effect := one.effect:
        groups[f"Estimated with {effect.water.et_mm:.1f} mm of ET"] = {
            **parcel_rows(effect.lifted),
            "Mixed through": shown(effect.depth_m, "m"),
        }
        remark = f"ET: {effect.water.source}. {remark}"
    y = 0.91
    for heading, rows in groups.items():
        figure.text(0.745, y, heading, size=9, weight="bold")
        for name, value in rows.items():
            y -= 0.028
            figure.text(0.745, y, name, size=8.5)
            figure.text(0.98, y, value, size=8.5, ha="right")
        y -= 0.048
    figure.text(0.745, y + 0.015, textwrap.fill(remark, 40), size=7, color=GREY, va="top")

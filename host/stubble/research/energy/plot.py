"""The plot of an energy budget's fluxes and temperatures."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from stubble.core.errors import printable
from stubble.render.figures import BLUE, GREEN, GREY, INK, RED
from stubble.research.energy.run import EnergyRun

# Each line has its own dash pattern, for printing in grey.
_FLUXES = {
    "net_w_m2": ("Net radiation", INK, "-"),
    "latent_w_m2": ("Latent heat", BLUE, "-"),
    "sensible_w_m2": ("Sensible heat", RED, "--"),
    "ground_w_m2": ("Into the ground", GREEN, "-."),
}
_TEMPERATURES = {
    "surface_temp_c": ("Surface", RED, "--"),
    "air_temp_c": ("Air", INK, "-"),
    "dew_point_c": ("Dew point", BLUE, ":"),
}
_DEPTH = {"mixed_layer_m": ("Mixed layer", INK, "-")}
_MAX_COLUMNS = 4
_MAX_DAYS_BY_HOUR = 7


def energy_plot(run: EnergyRun) -> Figure:
    """Plot an energy budget, with a column for each of the largest covers and one for the area."""
    budget = run.budget
    table = budget.table()
    # Fluxes are means of the hour, so they are drawn at its middle.
    table["time"] = table["time"].dt.tz_localize(None) - pd.Timedelta(seconds=budget.step_s / 2)
    axis = f"Standard time, UTC{budget.times[0].isoformat()[-6:]}"
    if len(run.dates) > _MAX_DAYS_BY_HOUR:
        table = table.groupby(["cover", table.index // 24]).mean().reset_index(0)
        axis = "Daily means"
    largest = np.argsort(-budget.fractions[0], kind="stable")[: _MAX_COLUMNS - 1]
    titles = {
        budget.covers[at]: f"{budget.covers[at]}, {100 * budget.fractions[0, at]:.3g} %"
        for at in sorted(largest)
    }
    titles = titles | {"area": "Whole area"} if len(budget.covers) > 1 else {budget.covers[0]: ""}
    panels = [("Flux (W/m²)", _FLUXES), ("Temperature (°C)", _TEMPERATURES)]
    if table["mixed_layer_m"].notna().any():
        panels.append(("Mixed layer (m)", _DEPTH))
    width_in = max(8.5, 2.5 + 3.1 * len(titles))
    figure = Figure(figsize=(width_in, 3.4 + 1.7 * len(panels)), layout="constrained")
    heights = [2, 1.1, 0.8][: len(panels)]
    grid = figure.subplots(
        len(panels), len(titles), sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    for row, (label, lines) in zip(grid, panels, strict=True):
        for axes, cover in zip(row, titles, strict=True):
            _draw(axes, table[table["cover"] == cover], lines)
        row[0].set_ylabel(label)
        if len(lines) > 1:
            row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for axes, title in zip(grid[0], titles.values(), strict=True):
        axes.set_title(textwrap.fill(printable(title), 30), fontsize=11)
        axes.axhline(0, color=GREY, linewidth=0.6)
    for axes in grid[-1]:
        axes.set_xlabel(axis)
    _caption(figure, run, width_in)
    return figure


def _draw(axes: Axes, rows: pd.DataFrame, lines: dict[str, tuple[str, str, str]]) -> None:
    for name, (label, colour, dash) in lines.items():
        axes.plot(rows["time"], rows[name], dash, color=colour, label=label, linewidth=1.6)
    ticks = AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%d", "%H:%M", "%H:%M", "%S"]
    zeros = ["", "%Y", "%b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(  # type: ignore[no-untyped-call]
            ticks, formats=formats, zero_formats=zeros, show_offset=False
        )
    )
    axes.margins(x=0)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)


def _caption(figure: Figure, run: EnergyRun, width_in: float) -> None:
    first, last = run.dates[0], run.dates[-1]
    when = str(first) if first == last else f"{first} to {last}"
    kind = "Simulated" if run.simulated else "Modelled"
    title = f"{kind} energy budget: {printable(run.title)}, {when}"
    figure.suptitle(textwrap.fill(title, int(9 * width_in)), x=0.01, ha="left", weight="bold")
    warnings = textwrap.fill(printable(" ".join(run.warnings)), int(16 * width_in))
    figure.supxlabel(warnings, x=0.01, ha="left", fontsize=8, color=GREY)

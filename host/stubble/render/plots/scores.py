"""The models beside the measurements: against them, and through each season."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure

from stubble.core.days import years_of
from stubble.products.verify import ScoresReport
from stubble.render.figures import BLUE, ORANGE, PURPLE
from stubble.science.models.names import Model
from stubble.science.scores import ET, SOIL

# A dash each, for print.
_STYLES = {Model.GENERIC: (ORANGE, "-"), Model.VSMB: (BLUE, "--"), Model.PAM2: (PURPLE, "-.")}
_WORDS = {SOIL: ("Soil water", "% of capacity"), ET: ("Evapotranspiration", "mm a day")}
_MAX_PANELS, _ACROSS = 12, 3
_USUAL_STEPS_IN_A_GAP = 4


def scores_plot(report: ScoresReport) -> Figure:
    """Plot the models against the measurements, and through each season."""
    pairs, names, simulated = report.pairs, report.names, report.simulated
    pairs = pairs[pairs["model"].isin(list(Model))]
    pairs = pairs.assign(year=years_of(pairs["day"].to_numpy()))
    parts = [one for _, one in pairs.groupby("variable")]
    heights = [3.9 + 2.1 * ceil(min(len(_seasons(one)), _MAX_PANELS) / _ACROSS) for one in parts]
    figure = Figure(figsize=(10.5, sum(heights)), layout="constrained")
    sheets = figure.subfigures(len(parts), squeeze=False, height_ratios=heights)
    for sheet, part in zip(sheets.ravel(), parts, strict=True):
        _draw(sheet, part, names, simulated)
    return figure


def _seasons(pairs: pd.DataFrame) -> list[pd.DataFrame]:
    """Split the pairs into seasons of more than one day, the fullest first."""
    seasons = [one for _, one in pairs.groupby(["station", "crop", "year"])]
    return sorted((one for one in seasons if one["day"].nunique() > 1), key=len, reverse=True)


def _draw(sheet: SubFigure, pairs: pd.DataFrame, names: dict[str, str], simulated: bool) -> None:
    what, unit = _WORDS[pairs["variable"].iloc[0]]
    seasons = _seasons(pairs)
    shown = sorted(seasons[:_MAX_PANELS], key=lambda one: tuple(one[["station", "year"]].iloc[0]))
    title = f"{what}, modelled and measured ({unit})" + ": SIMULATED weather" * simulated
    if len(shown) < len(seasons):
        title += f"; the {len(shown)} fullest of {len(seasons)} seasons"
    sheet.suptitle(title, fontweight="bold")
    rows = ceil(len(shown) / _ACROSS)
    grid = sheet.add_gridspec(1 + rows, _ACROSS, height_ratios=[1.75] + [1] * rows)
    wide = _ACROSS if len(shown) == 1 else 1
    values = pairs[["measured", "modelled"]].to_numpy()
    limits = min(values.min(), 0), max(values.max(), 1) * 1.04
    top = grid[0, :].subgridspec(1, max(pairs["model"].nunique(), _ACROSS))
    for at, (model, own) in enumerate(pairs.groupby("model", sort=False)):
        _scatter(sheet.add_subplot(top[at]), Model(str(model)), own, limits)
    for at, season in enumerate(shown):
        row, column = divmod(at, _ACROSS)
        axes = sheet.add_subplot(grid[1 + row, column : column + wide])
        first = season.iloc[0]
        axes.set_title(f"{names[first['station']][:28]}, {first['crop']}", fontsize=9)
        axes.set(ylim=limits, ylabel=unit if column == 0 else "")
        _series(axes, season)
    if shown:
        sheet.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    for axes in sheet.axes:
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)


def _scatter(axes: Axes, model: Model, pairs: pd.DataFrame, limits: tuple[float, float]) -> None:
    error = pairs["modelled"] - pairs["measured"]
    axes.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
    faint = float(np.clip(12 / np.sqrt(len(pairs)), 0.05, 1))
    axes.scatter(pairs["measured"], pairs["modelled"], 12, _STYLES[model][0], alpha=faint, lw=0)
    summary = f"bias {error.mean():+z.2f}, mean absolute error {error.abs().mean():.2f}"
    axes.set_title(f"{model.label}\n{summary}", fontsize=10)
    axes.set(xlim=limits, ylim=limits, xlabel="Measured", ylabel="Modelled")


def _series(axes: Axes, season: pd.DataFrame) -> None:
    """Plot one season's models and measurements, with breaks where measurements stop."""
    for model, own in season.sort_values("day", kind="stable").groupby("model", sort=False):
        colour, dash = _STYLES[Model(str(model))]
        days = own["day"].to_numpy()
        breaks = (
            np.flatnonzero(np.diff(days) > _USUAL_STEPS_IN_A_GAP * np.median(np.diff(days))) + 1
        )
        axes.plot(
            np.insert(days, breaks, days[breaks]).astype("M8[D]"),
            np.insert(own["modelled"].to_numpy(), breaks, np.nan),
            color=colour,
            linestyle=dash,
            linewidth=1.2,
            marker="o" if len(breaks) or len(days) < 50 else "",
            markersize=1.5,
            label=Model(str(model)).label,
        )
    axes.plot(
        days.astype("M8[D]"),
        own["measured"],
        "k.",
        markersize=3.5 if len(days) > 50 else 6,
        label="measured",
    )
    locator = AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]
    axes.set_title(f"{axes.get_title()}, {season['year'].iloc[0]}", fontsize=9)

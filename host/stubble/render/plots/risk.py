"""Plots for `extremes`, `risk`, `rank` and `storms`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stubble.core.days import date_of
from stubble.core.errors import printable
from stubble.products.climate_risk import DATES, RiskReport
from stubble.products.extremes import ExtremesReport, levels_by_method
from stubble.products.modelling.growing_years import year_start
from stubble.products.options import only_station
from stubble.products.rank import RankReport
from stubble.products.report import Report
from stubble.render.figures import BLUE, GREEN, ORANGE, PURPLE, RED
from stubble.render.table import day_text
from stubble.render.wording import sentence
from stubble.science.climate.extremes import plotting_positions, reduced_variate

_STYLES = {
    "gumbel": (BLUE, "-"),
    "lieblein": (ORANGE, "--"),
    "thom": (GREEN, "-."),
    "jenkinson": (RED, ":"),
    "gev": (PURPLE, (0, (6, 1.5))),
}
_QUANTITIES = {"precip_mm": "Precipitation", "et_mm": "Evapotranspiration", "soil_mm": "Soil water"}
_ODDS = {
    "last_spring_frost": "Last spring frost",
    "first_autumn_frost": "First autumn frost",
    "frost_free_days": "Frost-free season, days",
    "gdd5": "Degree-days above 5 °C",
    "chu": "Corn heat units",
    "dry_spell_days": "Longest dry spell, days",
    "maturity": "Maturity of {}",
    "stress_mm": "Stress of {}, mm",
}


def _figure(title: str, report: Report, size: tuple[float, float]) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(printable(title) + " (simulated)" * report.simulated)
    return figure


def probability_plot(report: ExtremesReport) -> Figure:
    """Plot annual extremes and their fitted curves on Gumbel probability paper."""
    maxima, confidence_pct = report.maxima, report.confidence_pct
    count = len(maxima.values)
    figure = _figure(f"{sentence(maxima.title)}, {count} years", report, (7.5, 5))
    axes = figure.subplots()
    years = 1 + np.geomspace(0.8 / count, max(*report.rows["years"], count + 1), 60)
    x = reduced_variate(1 - 1 / years)
    for method, levels in levels_by_method(maxima, years, confidence_pct).items():
        colour, line = _STYLES[method]
        axes.plot(
            x,
            levels.value,
            color=colour,
            linestyle=line,
            label=method.capitalize().replace("Gev", "GEV"),
        )
        if method == "gumbel":
            label = f"Gumbel's {confidence_pct:g} % limits"
            axes.fill_between(
                x, levels.low, levels.high, color=colour, alpha=0.12, lw=0, label=label
            )
    ordered = np.sort(maxima.values)[:: -1 if maxima.lowest else 1]
    axes.plot(plotting_positions(count), ordered, "o", color="black", ms=4, label="Observed")
    ticks = np.array(
        [one for one in (1.1, 2, 5, 10, 20, 50, 100, 1000, 10_000) if one <= years[-1]]
    )
    axes.set_xticks(reduced_variate(1 - 1 / ticks), [f"{one:g}" for one in ticks])
    extreme = "Year's lowest" if maxima.lowest else "Year's highest"
    axes.set(xlabel="Return period, years", ylabel=f"{extreme}, {maxima.unit}".strip(", "))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure


def odds_plot(report: RiskReport) -> Figure:
    """Plot the cumulative distribution of each climate risk at one station."""
    station, years = only_station(report.years)
    figure = _figure(f"Climate risk at {station.name}", report, (11, 5.5))
    figure.supylabel("Per cent of years by then, or with no more", size="medium")
    panels = figure.subplots(2, 4, sharey=True).ravel()
    for axes, (name, title) in zip(panels, _ODDS.items(), strict=True):
        values = np.sort(years[name].dropna().to_numpy())
        shown = np.isfinite(values)
        share_pct = 100 * np.arange(1, len(values) + 1) / max(len(values), 1)
        axes.step(values[shown], share_pct[shown], where="post", color=BLUE)
        axes.set_title(f"{printable(title.format(report.crop_name))}", size="medium")
        axes.set(ylim=(0, 100), xlabel=f"{len(values)} years")
        axes.locator_params(axis="x", nbins=4)
        axes.grid(alpha=0.3)
        if name in DATES:
            first = year_start(2002, station.latitude)
            axes.xaxis.set_major_formatter(lambda row, _, at=first: day_text(date_of(at + row)))
    return figure


def rank_plot(report: RankReport) -> Figure:
    """Plot every year's rain, ET and soil water at one station, with the chosen year dark."""
    found, station_id = report.seasons, only_station(list(set(report.rows["station"])))
    column = [one.id for one in found.stations].index(station_id)
    first, last = found.firsts[column], found.last
    span = f"{day_text(first)} to {day_text(last)}"
    figure = _figure(f"{found.stations[column].name}, {span} of each year", report, (8, 6.5))
    for axes, (name, title) in zip(
        figure.subplots(3, sharex=True), _QUANTITIES.items(), strict=True
    ):
        values = found.values[name][:, column]
        axes.bar(found.years, values, color=np.where(found.years == last.year, RED, "#9ecae1"))
        axes.axhline(pd.Series(values).mean(), color="black", lw=1, ls="--")
        modelled = "" if name == "precip_mm" else ", modelled"
        axes.set_title(
            f"{title}{' on the last day' * (name == 'soil_mm')}{modelled}",
            loc="left",
            size="medium",
        )
        axes.set_ylabel("mm")
    figure.supxlabel(f"{last.year} is the dark bar, and the mean is dashed", size="medium")
    return figure


def storms_plot(report: Report) -> Figure:
    """Plot the storms' peak winds through time, and their count in each month."""
    storms = report.rows
    figure = _figure(f"The {len(storms)} storms of the catalogue", report, (10, 4.2))
    timeline, by_month = figure.subplots(1, 2, width_ratios=[2.3, 1])
    times = pd.to_datetime(storms["peak_time"])
    several = storms["stations"].str.contains(" ")
    for chosen, colour, marker, label in (
        (~several, BLUE, "o", "one station"),
        (several, RED, "D", "several"),
    ):
        if not chosen.any():
            continue
        size = 12 + 4 * storms["duration_h"][chosen].astype(float)
        timeline.scatter(
            times[chosen],
            storms["peak_km_h"][chosen],
            s=size,
            c=colour,
            marker=marker,
            alpha=0.7,
            label=f"At {label}",
        )
    timeline.set(ylabel="Peak sustained wind, km/h", xlabel="Larger marks lasted longer")
    timeline.legend(frameon=False)
    timeline.grid(alpha=0.3)
    by_month.bar(range(12), np.bincount(times.dt.month - 1, minlength=12), color=BLUE)
    by_month.locator_params("y", integer=True)
    by_month.set(xticks=range(12), xticklabels=list("JFMAMJJASOND"), ylabel="Storms")
    return figure

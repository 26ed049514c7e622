"""The columns, titles and legends of the bulletin and the outlook."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from stubble.products.modelling.season import WEEK_DAYS, SeasonReport, round_stage
from stubble.products.outlook import NOT_MATURE
from stubble.render.table import MISSING, Cell, Column, Table, day_text, number_text
from stubble.science.models.crop import Crop

_Groups = dict[str, list[Column]]
_UNIT_NAMES = {"CHU": "Corn heat units", "P-days": "Potato physiological days"}


def bulletin_table(report: SeasonReport, table: Table, in_issue: bool) -> Table:
    """Lay out a bulletin: the week, then the season to date."""
    if report.pests:
        groups = {name: _insect_now(report, key) for key, name in report.pests.items()}
        groups["Fallow"] = [_WEEK_PRECIP, _SOIL, _ESTIMATED]
    else:
        et = _figure("et_mm", "ET", "mm", 1, estimated="week_estimated")
        groups = {"Week": [et, _WEEK_PRECIP, _STRESS]}
        groups["Season to date"] = [*_growth(report), _SEASON_PRECIP, _SOIL, _ESTIMATED]
    first = day_text(report.date - timedelta(days=WEEK_DAYS - 1))
    period = f"For the week {first} to {day_text(report.date)} {report.date.year}"
    estimates = {"e": "Includes days whose weather was estimated, not measured"}
    return _finished(report, table, groups, period, estimates)


def outlook_table(report: SeasonReport, table: Table, in_issue: bool) -> Table:
    """Lay out an outlook. In the issue it follows its bulletin, and does not repeat that."""
    if report.pests:
        staged = {key: name for key, name in report.pests.items() if f"{key}_next" in report.rows}
        groups = {name: _insect_next(key) for key, name in staged.items()}
        groups |= {"Fallow now": [_SOIL, _ESTIMATED], "Autumn": [_FINAL_SOIL]}
    else:
        repeated = [] if in_issue else [*_growth(report), _SOIL]
        stress = _figure("season_stress_mm", "Stress", "mm")
        groups = {"Season to date": [*repeated, stress, _ESTIMATED], **_ahead(report.crop)}
    forecast = report.rows["forecast_days"].any()
    weather = "as forecast and then normal" if forecast else "normal from then on"
    period = f"From {day_text(report.date)} {report.date.year}, if the weather is {weather}"
    return _finished(report, table, groups, period, {})


def season_start(crop: Crop) -> str:
    """Name what a crop's season counts from, to follow "since"."""
    return "growth started" if crop.perennial else "planting" if crop.ripe else "spring"


def _figure(
    name: str,
    title: str,
    unit: str = "",
    decimals: int = 0,
    percent: tuple[str, str] = ("", ""),
    estimated: str = "",
    key: str = "",
) -> Column:
    """Make a column of numbers. `percent` is a second column's name and its unit."""

    def cell(row: Any) -> Cell:
        beside = percent[0] and number_text(getattr(row, percent[0]))
        is_estimated = bool(estimated and getattr(row, estimated))
        return Cell(number_text(getattr(row, name), decimals), beside, is_estimated)

    return Column(title, unit, cell, key or name, percent[1], has_symbols=bool(estimated))


def _words(name: str, title: str, key: str) -> Column:
    return Column(title, "", lambda row: Cell(getattr(row, name) or MISSING), key, left=True)


_SOIL = _figure("soil_mm", "Soil", "mm", percent=("soil_pct", "%C"))
_FINAL_SOIL = _figure("final_soil_pct", "Soil", "%C")
_ESTIMATED = _figure("estimated_days", "Est.", "days")
_WEEK_PRECIP = _figure("precip_mm", "Precip", "mm", 1, estimated="week_estimated")
_SEASON_PRECIP = _figure(
    "season_precip_mm", "Precip", "mm", 0, ("season_precip_pct_normal", "%N"), "estimated_days"
)
_STRESS = _figure("stress_mm", "Stress", "mm")


def _growth(report: SeasonReport) -> list[Column]:
    if not (crop := report.crop).ripe:
        return []

    def planted(row: Any) -> Cell:
        return Cell(day_text(row.planted), assumed=row.planted_assumed)

    def stage(row: Any) -> Cell:
        return Cell(_stage(row.stage), number_text(row.stage_pct_normal))

    start = ("Started", "started") if crop.perennial else ("Planted", "planted")
    return [
        Column(start[0], "", planted, start[1], has_symbols=True),
        _figure("heat_units", report.heat_unit, percent=("heat_units_pct_normal", "%N"))
        if crop.heat
        else Column("BMT", "", stage, "stage", "%N"),
        _words("stage_name", "Stage", "stage_name"),
        *[_figure("cuts", "Cuts")] * bool(crop.cutting_days),
    ]


def _ahead(crop: Crop) -> _Groups:
    et = _figure("et_mm", "ET", "mm")
    if not crop.ripe:
        return {"To the season's end": [et, _STRESS, _FINAL_SOIL]}
    goal, key = ("Next cut", "next_cut") if crop.cutting_days else ("Ripe", "maturity")
    odds = [
        Column(goal, "10 to 90 %", _maturity_band, "odds"),
        Column("Stress", "10 to 90 %", _stress_band),
        *[_figure("frost_risk_pct", "Frost", "%")] * crop.is_annual,
    ]
    span = f"{'Spring' if crop.perennial else 'Planting'} to {goal.lower()}"
    return {span: [Column(goal, "", _maturity, key), et, _STRESS], "Odds": odds}


def _insect_now(report: SeasonReport, key: str) -> list[Column]:
    total = _figure(f"{key}_degree_days", "DD", key="degree_days")
    if any(report.rows[f"{key}_stage"]):
        return [total, _words(f"{key}_stage", "Life stage", "life_stage")]
    return [total, _figure(f"{key}_pct_normal", "%N")]


def _insect_next(key: str) -> list[Column]:
    due = Column("Due", "", lambda row: Cell(day_text(getattr(row, f"{key}_next_date"))))
    return [_words(f"{key}_next", "Next", "next_stage"), due]


def _finished(
    report: SeasonReport, table: Table, groups: _Groups, period: str, symbols: dict[str, str]
) -> Table:
    """Add the title, and a legend of the terms and symbols that the columns use."""
    titles = {one.key: one.title for columns in groups.values() for one in columns}
    titles |= {"odds": "Odds"} if "odds" in titles else {}
    legend = {titles[key]: meaning for key, meaning in _meanings(report).items() if key in titles}
    legend["%N, %C"] = "Per cent of normal; per cent of the soil's available water capacity"
    legend |= symbols | ({"*": "Planting date assumed"} if report.crop.is_annual else {})
    legend[MISSING] = "Not available"
    subject = "pests and fallow" if report.pests else report.crop_name
    title = f"Agrometeorological {table.title} for {subject}"
    return replace(
        table,
        title=title,
        groups=groups,
        network_name=report.network_name,
        period=period,
        legend=legend,
    )


def _meanings(report: SeasonReport) -> dict[str, str]:
    """Explain each column, by its key, in the legend's order."""
    crop, start = report.crop, season_start(report.crop)
    model = " or ".join(one.label for one in report.models)
    stages = ", ".join(f"{at} {stage.name}" for at, stage in enumerate(crop.stages))
    frost_c = f"{crop.killing_frost_c:g} °C"
    return {
        "started": "When growth started, after a run of warm days",
        "stage": f"Biometeorological time, modelled: {stages}",
        "heat_units": f"{_UNIT_NAMES.get(report.heat_unit, 'Degree-days')} since {start}",
        "stage_name": "The last stage that the crop has reached, modelled",
        "cuts": f"Cuts so far, modelled as taken at {crop.stages[-1].name}",
        "degree_days": "Degree-days this year, above the insect's own base temperature",
        "life_stage": "Expected from degree-days; it does not say whether the insect is present",
        "next_stage": "The next life stage, and when normal weather brings it",
        "et_mm": "Evapotranspiration, modelled",
        "precip_mm": f"Precipitation in the week{'' if report.pests else f', and since {start}'}",
        "stress_mm": "Water supplied less the crop's demand, modelled; 0 is no stress",
        "soil_mm": f"Available water in the top 120 cm, by the {model} model",
        "maturity": "Projected date of maturity; if not mature, the stage that it reaches",
        "odds": "The range that holds 8 in 10 of the results under past years' weather",
        "frost_risk_pct": f"Chance of {frost_c} or colder, from midsummer until ripe",
        "estimated_days": "Days of the week and season with weather that was not measured in full",
    }


def _stage(stage: float) -> str:
    return number_text(round_stage(np.array([stage]), 1)[0], 1)


def _maturity(row: Any) -> Cell:
    if row.status == NOT_MATURE:
        return Cell(f"{NOT_MATURE} ({_stage(row.final_stage)})")
    return Cell(day_text(row.maturity) if row.maturity else str(row.status))


def _maturity_band(row: Any) -> Cell:
    if row.maturity_p10 is None or not row.years:
        return Cell(MISSING)
    latest = day_text(row.maturity_p90) if row.maturity_p90 else "never"
    return Cell(f"{day_text(row.maturity_p10)} to {latest}")


def _stress_band(row: Any) -> Cell:
    if np.isnan(row.stress_p10_mm) or not row.years:
        return Cell(MISSING)
    return Cell(f"{number_text(row.stress_p10_mm)} to {number_text(row.stress_p90_mm)}")

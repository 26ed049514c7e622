"""What a bulletin or an outlook shows to people, whether as text, a page or a PDF."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from stubble.products.modelling.season import WEEK_DAYS, SeasonReport, round_stage
from stubble.products.outlook import NOT_MATURE

EMPTY = "-"


@dataclass(frozen=True)
class Column:
    """`cell` takes a row of the product's `table.itertuples()`. Words stand `left`."""

    title: str
    unit: str
    cell: Callable[[Any], str]
    left: bool = False


@dataclass(frozen=True)
class Layout:
    title: str
    period: str
    groups: dict[str, list[Column]]
    legend: dict[str, str]


def layout(product: SeasonReport) -> Layout:
    today = f"{_day(product.date)} {product.date.year}"
    if product.kind == "bulletin":
        period = f"For the week {_day(product.date - timedelta(days=WEEK_DAYS - 1))} to {today}"
        groups = _pest_bulletin(product) if product.pests else _bulletin(product)
    else:
        period = f"From {today}, if the weather is normal from then on"
        if product.rows["forecast_days"].any():
            period = f"From {today}, if the weather is as forecast and then normal"
        groups = _pest_outlook(product) if product.pests else _outlook(product)
    subject = "pests and fallow" if product.pests else product.crop_name
    title = f"Agrometeorological {product.kind.capitalize()} for {subject}"
    shown = {*groups, *(column.title for columns in groups.values() for column in columns)}
    legend = {term: meaning for term, meaning in _terms(product).items() if term in shown}
    return Layout(title, period, groups, legend | _marks(product))


_SOIL = Column("Soil", "mm  (%C)", lambda row: _with_percent(_number(row.soil_mm), row.soil_pct))
_FINAL_SOIL = Column("Soil", "%C", lambda row: _number(row.final_soil_pct))
_ESTIMATED = Column("Est.", "days", lambda row: str(row.estimated_days))
_WEEK_PRECIP = Column(
    "Precip", "mm ", lambda row: _marked(_number(row.precip_mm, 1), row.week_estimated)
)
_STRESS = Column("Stress", "mm", lambda row: _number(row.stress_mm))


def _bulletin(product: SeasonReport) -> dict[str, list[Column]]:
    et = Column("ET", "mm ", lambda row: _marked(_number(row.et_mm, 1), row.week_estimated))
    precip = Column(
        "Precip",
        "mm  (%N) ",
        lambda row: _marked(
            _with_percent(_number(row.season_precip_mm), row.season_precip_pct_normal),
            row.estimated_days,
        ),
    )
    return {
        "Week": [et, _WEEK_PRECIP, _STRESS],
        "Season to date": [*_growth(product), precip, _SOIL, _ESTIMATED],
    }


def _outlook(product: SeasonReport) -> dict[str, list[Column]]:
    crop = product.crop
    so_far = [*_growth(product), _SOIL]
    so_far += [Column("Stress", "mm", lambda row: _number(row.season_stress_mm)), _ESTIMATED]
    et = Column("ET", "mm", lambda row: _number(row.et_mm))
    if not crop.ripe:
        return {"Season to date": so_far, "To the season's end": [et, _STRESS, _FINAL_SOIL]}
    goal = "Next cut" if crop.cutting_days else "Ripe"
    odds = [
        Column(goal, "10 to 90 %", _band),
        Column("Stress", "10 to 90 %", _stress_band),
        *[Column("Frost", "%", lambda row: _number(row.frost_risk_pct))] * crop.is_annual,
    ]
    span = f"{'Spring' if crop.perennial else 'Planting'} to {goal.lower()}"
    ripe = Column(goal, "", _ripe)
    return {"Season to date": so_far, span: [ripe, et, _STRESS], "Odds": odds}


def _growth(product: SeasonReport) -> list[Column]:
    crop = product.crop
    if not crop.ripe:
        return []
    start = "Started" if crop.perennial else "Planted"
    planted = Column(start, "", lambda row: _day(row.planted) + " *"[row.planted_assumed])
    stage = Column(
        "BMT",
        "(%N)",
        lambda row: _with_percent(_stage(row.stage), row.stage_pct_normal),
    )
    heat = Column(
        product.heat_unit,
        "(%N)",
        lambda row: _with_percent(_number(row.heat_units), row.heat_units_pct_normal),
    )
    words = Column("Stage", "", lambda row: row.stage_name or EMPTY, left=True)
    cuts = [Column("Cuts", "", lambda row: _number(row.cuts))] * bool(crop.cutting_days)
    return [planted, heat if crop.heat else stage, words, *cuts]


def _pest_bulletin(product: SeasonReport) -> dict[str, list[Column]]:
    def columns(key: str) -> list[Column]:
        total = Column("DD", "", lambda row: _number(getattr(row, f"{key}_degree_days")))
        if any(product.rows[f"{key}_stage"]):
            words = Column(
                "Life stage", "", lambda row: getattr(row, f"{key}_stage") or EMPTY, True
            )
            return [total, words]
        return [total, Column("%N", "", lambda row: _number(getattr(row, f"{key}_pct_normal")))]

    groups = {name: columns(key) for key, name in product.pests.items()}
    return groups | {"Fallow": [_WEEK_PRECIP, _SOIL, _ESTIMATED]}


def _pest_outlook(product: SeasonReport) -> dict[str, list[Column]]:
    def columns(key: str) -> list[Column]:
        return [
            Column("Next", "", lambda row: getattr(row, f"{key}_next") or EMPTY, left=True),
            Column("Due", "", lambda row: _day(getattr(row, f"{key}_next_date"))),
        ]

    staged = {key: name for key, name in product.pests.items() if f"{key}_next" in product.rows}
    groups = {name: columns(key) for key, name in staged.items()}
    return groups | {"Fallow now": [_SOIL, _ESTIMATED], "Autumn": [_FINAL_SOIL]}


def _terms(product: SeasonReport) -> dict[str, str]:
    crop = product.crop
    model = " or ".join(one.label for one in product.models)
    stages = ", ".join(f"{at} {name}" for at, name in enumerate(one.name for one in crop.stages))
    start = "growth started" if crop.perennial else "planting" if crop.ripe else "spring"
    return {
        "Started": "When growth started, after a run of warm days",
        "BMT": f"Biometeorological time, modelled: {stages}",
        product.heat_unit: f"{_UNIT_NAMES.get(product.heat_unit, 'Degree-days')} since {start}",
        "Stage": "The last stage that the crop has reached, modelled",
        "Cuts": f"Cuts so far, modelled as taken at {crop.stages[-1].name}",
        "DD": "Degree-days this year, above the insect's own base temperature",
        "Life stage": "Expected from degree-days; it does not say whether the insect is present",
        "Next": "The next life stage, and when normal weather brings it",
        "ET": "Evapotranspiration, modelled",
        "Precip": f"Precipitation in the week{'' if product.pests else f', and since {start}'}",
        "Stress": "Water supplied less the crop's demand, modelled; 0 is no stress",
        "Soil": f"Available water in the top 120 cm, by the {model} model",
        "Ripe": "Projected date of maturity; if not mature, the stage that it reaches",
        "Odds": "The range that holds 8 in 10 of the results under past years' weather",
        "Frost": f"Chance of {crop.killing_frost_c:g} °C or colder, from midsummer until ripe",
        "Est.": "Days of the week and season with weather that was not measured in full",
    }


_UNIT_NAMES = {"CHU": "Corn heat units", "P-days": "Potato physiological days"}


def _marks(product: SeasonReport) -> dict[str, str]:
    marks = {"%N, %C": "Per cent of normal; per cent of the soil's available water capacity"}
    if product.kind == "bulletin":
        marks["e"] = "Includes days whose weather was estimated, not measured"
    if product.crop.is_annual:
        marks["*"] = "Planting date assumed"
    return marks | {EMPTY: "Not available"}


def _day(when: date | None) -> str:
    return f"{when.day} {when:%b}" if when else EMPTY


def _number(value: float, decimals: int = 0) -> str:
    return EMPTY if np.isnan(value) else f"{value:z.{decimals}f}"


def _stage(stage: float) -> str:
    return _number(round_stage(np.array([stage]), 1)[0], 1)


def _with_percent(value: str, percent: float) -> str:
    return f"{value} {f'({_number(percent)})':>5}"


def _marked(value: str, estimated: bool) -> str:
    return value + ("e" if estimated and not value.startswith(EMPTY) else " ")


def _ripe(row: Any) -> str:
    if row.status == NOT_MATURE:
        return f"{NOT_MATURE} ({_stage(row.final_stage)})"
    return _day(row.maturity) if row.maturity else str(row.status)


def _band(row: Any) -> str:
    if row.maturity_p10 is None or not row.years:
        return EMPTY
    return f"{_day(row.maturity_p10)} to {_day(row.maturity_p90) if row.maturity_p90 else 'never'}"


def _stress_band(row: Any) -> str:
    if np.isnan(row.stress_p10_mm) or not row.years:
        return EMPTY
    return f"{_number(row.stress_p10_mm)} to {_number(row.stress_p90_mm)}"

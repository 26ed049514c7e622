"""The plain answer to a farmer's question: is the crop short of water?"""

import math
from typing import Any, NamedTuple

import pandas as pd

from stubble.core.notices import Notice
from stubble.products.modelling.season import SeasonReport
from stubble.products.report import Report

# Assumed, as words for the model's numbers. A shortfall is a share of the week's demand.
_SHORT, _A_LITTLE_SHORT = 0.25, 0.05
_LEAST_SHORTFALL_MM = 1
_DRY_PCT, _MOIST_PCT = 40, 70


class Row(NamedTuple):
    """One station's answer. `level` is short, watch, enough or none. `word` is for a table."""

    station: str
    level: str
    word: Notice
    headline: Notice


def crop_water(*, bulletin: SeasonReport) -> Report:
    """Judge from a bulletin whether the crop is short of water at each station."""
    rows = [_judged(bulletin, row) for row in bulletin.rows.itertuples()]
    return Report(pd.DataFrame(rows, columns=list(Row._fields)), bulletin.notices)


def _judged(bulletin: SeasonReport, row: Any) -> Row:
    def answer(level: str, code: str, idle: str = "") -> Row:
        crop = bulletin.crop.name
        why = Notice(f"not-growing.{idle}", crop=crop) if idle else None
        headline = Notice(f"water.{code}.headline", crop=crop, why=why)
        return Row(row.station, level, Notice(f"water.{code}.word"), headline)

    if math.isnan(row.soil_pct + row.stress_mm):
        return answer("none", "unknown")
    if idle := _why_not_growing(bulletin, row):
        soil = "dry" if row.soil_pct < _DRY_PCT else "moist"
        return answer(
            "none", "fairly-moist" if _DRY_PCT <= row.soil_pct < _MOIST_PCT else soil, idle
        )
    short_mm = -row.stress_mm
    share = short_mm / (row.et_mm + short_mm) if short_mm >= _LEAST_SHORTFALL_MM else 0
    if share >= _SHORT:
        return answer("short", "short")
    if share >= _A_LITTLE_SHORT:
        return answer("watch", "a-little-short")
    return answer("watch", "low-reserve") if row.soil_pct < _DRY_PCT else answer("enough", "enough")


def _why_not_growing(bulletin: SeasonReport, row: Any) -> str:
    crop = bulletin.crop
    if not crop.ripe:
        return "fallow"
    if crop.perennial:
        return "dormant" if row.stage_name == crop.stages[0].name else ""
    age_days = (bulletin.date - row.planted).days
    if age_days < 0:
        return "not-sown"
    if age_days >= crop.season_days:
        return "season-over"
    return "ripe" if row.stage >= crop.ripe else ""

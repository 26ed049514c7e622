"""The weekly bulletin: Raddatz's Table 1."""

from datetime import date
from typing import NamedTuple

from stubble.products.modelling import pests
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.season import Season, SeasonReport, percent
from stubble.products.options import CropName, OtherModel, WeekEnding
from stubble.science.data_files import PESTS


class Row(NamedTuple):
    """One station's week and season so far."""

    district: str
    station: str
    name: str
    et_mm: float
    precip_mm: float
    stress_mm: float
    planted: date | None
    stage: float
    stage_pct_normal: float
    season_precip_mm: float
    season_precip_pct_normal: float
    soil_mm: float
    soil_pct: float
    estimated_days: int


def bulletin(
    models: ModelInputs, *, crop: CropName, when: WeekEnding, model: OtherModel = None
) -> SeasonReport:
    """Give the bulletin for the week that ends on a date, a row a station."""
    season = Season(models.using(model), crop, when)
    run = season.run
    season_precip_mm = season.total(run.weather.precip_mm, season.to_date)
    insects = pests.stages_now(season) if season.name == PESTS else {}
    return season.report(
        "bulletin",
        (*Row._fields, *insects),
        {
            "et_mm": season.total(run.budget.et_mm, season.week).round(1),
            "precip_mm": season.total(run.weather.precip_mm, season.week).round(1),
            "stress_mm": season.total(run.budget.stress_mm, season.week).round(1),
            "week_estimated": (run.estimated & season.week).any(axis=0),
            "season_precip_mm": season_precip_mm.round(1),
            "season_precip_pct_normal": percent(season_precip_mm, season.normal_precip_mm()),
            **insects,
        },
    )

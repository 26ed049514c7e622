"""The season's outlook: under normal weather, as Raddatz's Table 2, and with past years' odds."""

from datetime import date
from typing import NamedTuple

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.days import date_of
from stubble.products.modelling import pests
from stubble.products.modelling.config import ModelInputs
from stubble.products.modelling.future_weather import normal_weather
from stubble.products.modelling.odds import MIN_YEARS, PERCENTILES, odds
from stubble.products.modelling.projection import Outcome, Projection
from stubble.products.modelling.season import Season, SeasonReport, percent, round_stage
from stubble.products.options import CropName, OtherModel, WeekEnding
from stubble.science.data_files import PESTS
from stubble.science.models.crop import Crop


class Row(NamedTuple):
    """One station's season: so far, under normal weather, and under past years'."""

    district: str
    station: str
    name: str
    planted: date | None
    stage: float
    stage_pct_normal: float
    soil_mm: float
    soil_pct: float
    season_stress_mm: float
    maturity: date | None
    et_mm: float
    stress_mm: float
    maturity_p10: date | None
    maturity_p90: date | None
    status: str
    final_stage: float
    estimated_days: int
    maturity_p50: date | None
    stress_p10_mm: float
    stress_p50_mm: float
    stress_p90_mm: float
    frost_risk_pct: float
    years: int
    final_soil_pct: float
    forecast_days: int


NOT_MATURE = "not mature"


def outlook(
    models: ModelInputs, *, crop: CropName, when: WeekEnding, model: OtherModel = None
) -> SeasonReport:
    """Give the outlook to ripeness, a row a station: under normal weather, and with odds."""
    season = Season(models.using(model), crop, when)
    projection = Projection(season)
    weather, by_proxdays = normal_weather(season.normals, projection.days_left)
    forecast, columns = projection.forecast, np.arange(len(by_proxdays))
    normal = projection.under(weather, columns)
    # The days after ripeness count for insects, but not for a crop.
    used = forecast.given & (normal.counted[: len(forecast.given)] | (season.name == PESTS))
    spread, so_far = odds(models.read_path, projection), projection.so_far

    def known(values: Floats) -> Floats:
        return np.where(normal.known, values, np.nan)

    own: dict[str, object] = {
        "season_stress_mm": np.where(so_far.known, so_far.stress_mm, np.nan).round(1),
        "maturity": _dates(known(normal.day)),
        "et_mm": known(normal.et_mm).round(1),
        "stress_mm": known(normal.stress_mm).round(1),
        "status": _status(season.crop, so_far, normal),
        "final_stage": round_stage(known(normal.stage), 2),
        "final_soil_pct": percent(known(normal.soil_mm), season.run.sites.capacity_mm),
        "frost_risk_pct": spread.frost_pct.round() if season.crop.is_annual else np.nan,
        "years": spread.years,
        "forecast_days": used.sum(axis=0),
    }
    for share, day, stress_mm in zip(PERCENTILES, spread.day, spread.stress_mm, strict=True):
        own |= {f"maturity_p{share}": _dates(day), f"stress_p{share}_mm": stress_mm.round(1)}

    for issued in np.unique(forecast.issued[used.any(axis=0)]):
        season.notice(
            "forecast", used.any(axis=0) & (forecast.issued == issued), issued=date_of(issued)
        )
    ahead = normal.known & ~so_far.over
    season.notice("proxdays-rain", ahead & by_proxdays)
    season.notice("no-odds", ahead & (spread.years < MIN_YEARS), years=MIN_YEARS)
    season.notice("killing-frost", so_far.frosted & season.crop.is_annual)
    season.notice("no-air-ahead", ahead & season.run.config.uses_air)
    weather = forecast.before(weather, columns)
    insects = pests.next_stages(season, weather) if season.name == PESTS else {}
    return season.report("outlook", (*Row._fields, *insects), own | insects)


def _dates(days: Floats) -> list[date | None]:
    return [date_of(day) if np.isfinite(day) else None for day in days]


def _status(crop: Crop, so_far: Outcome, normal: Outcome) -> list[str]:
    never = "fallow" if not crop.ripe else "no more cuts" if crop.cutting_days else NOT_MATURE
    statuses = np.select(
        [~so_far.known, ~normal.known, np.isinf(normal.day), so_far.over],
        ["missing weather", "no normals", never, "ripe"],
        "expected",
    )
    return [str(status) for status in statuses]

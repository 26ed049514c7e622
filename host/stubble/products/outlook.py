"""The season's outlook: under normal weather, as Raddatz's Table 2, and with past years' odds."""

from datetime import date

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.days import date_of
from stubble.network.folder import Network
from stubble.products.modelling import pests
from stubble.products.modelling.future_weather import normal_weather
from stubble.products.modelling.input_notices import AIR_AHEAD_NOTE
from stubble.products.modelling.odds import MIN_YEARS, PERCENTILES, odds
from stubble.products.modelling.projection import Ending, Endings
from stubble.products.modelling.season import Product, Season, percent, round_stage
from stubble.science.data_files import PESTS
from stubble.science.models.crop import Crop
from stubble.series.filled import FilledWeather
from stubble.series.nwp import CREDIT

COLUMNS = (
    *("district", "station", "name", "planted", "stage", "stage_pct_normal", "soil_mm", "soil_pct"),
    *("season_stress_mm", "maturity", "et_mm", "stress_mm", "maturity_p10", "maturity_p90"),
    *("status", "final_stage", "estimated_days", "maturity_p50"),
    *("stress_p10_mm", "stress_p50_mm", "stress_p90_mm", "frost_risk_pct", "years"),
    *("final_soil_pct", "forecast_days"),
)
NOT_MATURE = "not mature"


def outlook(
    network: Network, crop_name: str, when: date, history: FilledWeather | None = None
) -> Product:
    season = Season(network, crop_name, when, history)
    crop, endings = season.crop, Endings(season)
    weather, by_proxdays = normal_weather(season.normals, endings.days_left)
    forecast, columns = endings.forecast, np.arange(len(by_proxdays))
    normal = endings.under(weather, columns)
    # The days after ripeness count for insects, but not for a crop.
    used = forecast.given & (normal.counted[: len(forecast.given)] | (season.name == PESTS))
    spread, so_far = odds(season.history, endings), endings.so_far

    def known(values: Floats) -> Floats:
        return np.where(normal.known, values, np.nan)

    own: dict[str, object] = {
        "season_stress_mm": np.where(so_far.known, so_far.stress_mm, np.nan).round(1),
        "maturity": _dates(known(normal.day)),
        "et_mm": known(normal.et_mm).round(1),
        "stress_mm": known(normal.stress_mm).round(1),
        "status": _status(crop, so_far, normal),
        "final_stage": round_stage(known(normal.stage), 2),
        "final_soil_pct": percent(known(normal.soil_mm), season.run.sites.capacity_mm),
        "frost_risk_pct": spread.frost_pct.round() if crop.is_annual else np.nan,
        "years": spread.years,
        "forecast_days": used.sum(axis=0),
    }
    for share, day, stress_mm in zip(PERCENTILES, spread.day, spread.stress_mm, strict=True):
        own |= {f"maturity_p{share}": _dates(day), f"stress_p{share}_mm": stress_mm.round(1)}

    for issued in np.unique(forecast.issued[used.any(axis=0)]):
        season.note(
            f"The first days are the forecast of {date_of(issued)} ({CREDIT}) at {{}}.",
            used.any(axis=0) & (forecast.issued == issued),
        )
    ahead = normal.known & ~so_far.over
    season.note(
        "Normal rain is a PROXDAYS sequence at {}, for want of a record.", ahead & by_proxdays
    )
    season.note(
        f"There are no odds at {{}}: they need {MIN_YEARS} past years of weather.",
        ahead & (spread.years < MIN_YEARS),
    )
    season.note(
        "A killing frost came before the crop was ripe at {}; the model lets it grow on.",
        so_far.frosted & crop.is_annual,
    )
    season.note(AIR_AHEAD_NOTE, ahead & season.run.choice.uses_air)
    weather = forecast.before(weather, columns)
    insects = pests.next_stages(network, season, weather) if season.name == PESTS else {}
    return season.product("outlook", (*COLUMNS, *insects), own | insects)


def _dates(days: Floats) -> list[date | None]:
    return [date_of(day) if np.isfinite(day) else None for day in days]


def _status(crop: Crop, so_far: Ending, normal: Ending) -> list[str]:
    never = "fallow" if not crop.ripe else "no more cuts" if crop.cutting_days else NOT_MATURE
    statuses = np.select(
        [~so_far.known, ~normal.known, np.isinf(normal.day), so_far.over],
        ["missing weather", "no normals", never, "ripe"],
        "expected",
    )
    return [str(status) for status in statuses]

"""The weekly bulletin: Raddatz's Table 1."""

from datetime import date

from stubble.network.folder import Network
from stubble.products.modelling import pests
from stubble.products.modelling.season import Product, Season, percent
from stubble.science.data_files import PESTS
from stubble.series.filled import FilledWeather

COLUMNS = (
    *("district", "station", "name", "et_mm", "precip_mm", "stress_mm", "planted", "stage"),
    *("stage_pct_normal", "season_precip_mm", "season_precip_pct_normal", "soil_mm", "soil_pct"),
    "estimated_days",
)


def bulletin(
    network: Network, crop_name: str, week_ending: date, history: FilledWeather | None = None
) -> Product:
    season = Season(network, crop_name, week_ending, history)
    run = season.run
    season_precip_mm = season.total(run.weather.precip_mm, season.to_date)
    insects = pests.stages_now(network, season) if season.name == PESTS else {}
    return season.product(
        "bulletin",
        (*COLUMNS, *insects),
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

"""Notices of what a model was fed: what was measured, and what had to be estimated."""

import numpy as np

from stubble.core.arrays import Bools
from stubble.core.notices import Notice, Places
from stubble.science.models.air import DEW_ABOVE_MINIMUM_C, USUAL_WIND_M_S
from stubble.science.models.budget import Sites, Weather
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import ModelConfig


def mixed_models_notices(config: ModelConfig, names: list[str]) -> list[Notice]:
    """Name the stations that run another model than most do, if there are any."""
    models, counts = np.unique(config.models, return_counts=True)
    if len(models) < 2:
        return []
    usual = models[counts.argmax()]
    others = [
        Notice("model-at", model=Model(one), names=np.array(names)[config.models == one].tolist())
        for one in models[models != usual]
    ]
    return [Notice("mixed-models", others=others, usual=Model(usual))]


def air_notices(
    config: ModelConfig,
    sites: Sites,
    weather: Weather,
    faulty: Bools,
    days: Bools,
    names: list[str],
    measured: bool = True,
) -> list[Notice]:
    """Say where humidity, wind and sunshine were estimated on these days.

    `days` is [day, station]. With `measured`, it also says where they were measured.
    """
    if (air := weather.air) is None:
        return []
    days = days & weather.known
    stations = int(np.count_nonzero(days.any(axis=0)))
    notices = []

    def add(code: str, where: Bools, **facts: float) -> None:
        at = np.flatnonzero((where := where & days).any(axis=0))
        if len(at):
            count, of_all = np.count_nonzero(where), np.count_nonzero(days[:, at])
            share = Notice("all-days" if count == of_all else "some-days", days=count, of=of_all)
            places = Places([names[one] for one in at], stations)
            notices.append(Notice(code, places=places, days=share, **facts))

    no_humidity, no_wind = np.isnan(air.vapour_kpa), np.isnan(air.wind_m_s)
    is_pam2 = config.models == Model.PAM2
    is_reference = ~is_pam2 & (config.demand == PetMethod.PENMAN_MONTEITH)
    add("faulty-humidity", faulty & (is_pam2 | is_reference), excess_c=DEW_ABOVE_MINIMUM_C)

    enough = ~no_humidity & ~np.isnan(air.solar_mj_m2)
    add("penman.used", is_reference & enough & measured)
    add("penman.not-used", is_reference & ~enough)
    add("penman.usual-wind", is_reference & enough & no_wind, wind_m_s=USUAL_WIND_M_S)
    if sites.elevation_m is not None:
        add("penman.sea-level", is_reference & enough & np.isnan(sites.elevation_m))

    dawn, afternoon = (
        ~np.isnan(one.depth_m) if one else np.zeros(days.shape, bool)
        for one in (air.dawn, air.afternoon)
    )
    from_ground = is_pam2 & ~(dawn & afternoon)
    add("pam2.afternoon-grib", is_pam2 & afternoon)
    add("pam2.dawn-grib", is_pam2 & dawn)
    add("pam2.measured-humidity", from_ground & ~no_humidity & measured)
    add("pam2.measured-wind", from_ground & ~no_wind & measured)
    add("pam2.estimated-humidity", from_ground & no_humidity)
    add("pam2.usual-wind", from_ground & no_wind, wind_m_s=USUAL_WIND_M_S)
    return notices

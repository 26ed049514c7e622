"""Sentences that say what a model was fed: what was measured, and what had to be estimated."""

import numpy as np

from stubble.core.arrays import Bools
from stubble.products.notes import listed
from stubble.science.models.air import DEW_ABOVE_MINIMUM_C, USUAL_WIND_M_S
from stubble.science.models.budget import Sites, Weather
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.soil_water import ModelConfig

FAULTY_HUMIDITY_NOTE = (
    "Humidity is set aside at {}: the dew point is more than "
    f"{DEW_ABOVE_MINIMUM_C:g} °C above the minimum on most days, which points to a faulty sensor."
)
AIR_AHEAD_NOTE = "The days ahead at {} are modelled from temperature and precipitation alone."
_USUAL_WIND = f"{USUAL_WIND_M_S:g} m/s"


def model_label(choice: ModelConfig) -> str:
    return " or ".join(one.label for one in Model if one in choice.models.tolist())


def mixed_models_notes(choice: ModelConfig, names: list[str]) -> list[str]:
    """Every station is named but those of the commonest model."""
    models, counts = np.unique(choice.models, return_counts=True)
    if len(models) < 2:
        return []
    usual = models[counts.argmax()]
    parts = [
        f"{Model(one).label} at {', '.join(np.array(names)[choice.models == one])}"
        for one in models[models != usual]
    ]
    return [f"The soil-water model is {'; '.join(parts)}; and {Model(usual).label} elsewhere."]


def air_notes(
    choice: ModelConfig,
    sites: Sites,
    weather: Weather,
    faulty: Bools,
    days: Bools,
    names: list[str],
    measured: bool = True,
) -> list[str]:
    """Of these `days`, as [day, station]: what was estimated, and if asked, what was `measured`."""
    if (air := weather.air) is None:
        return []
    days = days & weather.known
    stations = int(np.count_nonzero(days.any(axis=0)))
    notes = []

    def note(sentence: str, where: Bools) -> None:
        at = np.flatnonzero((where := where & days).any(axis=0))
        if len(at):
            count, of_all = np.count_nonzero(where), np.count_nonzero(days[:, at])
            share = "all days" if count == of_all else f"{count:,} of {of_all:,} days"
            notes.append(sentence.format(listed([names[one] for one in at], stations), share))

    no_humidity, no_wind = np.isnan(air.vapour_kpa), np.isnan(air.wind_m_s)
    is_pam2 = choice.models == Model.PAM2
    is_reference = ~is_pam2 & (choice.demand == PetMethod.PENMAN_MONTEITH)
    note(FAULTY_HUMIDITY_NOTE, faulty & (is_pam2 | is_reference))

    enough = ~no_humidity & ~np.isnan(air.solar_mj_m2)
    note("Demand is Penman-Monteith's at {}, on {}.", is_reference & enough & measured)
    note(
        "Demand is Baier-Robertson's at {}, on {}, for want of measured humidity or sunshine.",
        is_reference & ~enough,
    )
    note(
        f"Penman-Monteith takes the wind as {_USUAL_WIND} at {{}}, on {{}}: it was not measured.",
        is_reference & enough & no_wind,
    )
    if sites.elevation_m is not None:
        no_height = is_reference & enough & np.isnan(sites.elevation_m)
        note("Penman-Monteith takes sea level at {}: elevation_m is not given.", no_height)

    dawn, afternoon = (
        ~np.isnan(one.depth_m) if one else np.zeros(days.shape, bool)
        for one in (air.dawn, air.afternoon)
    )
    from_ground = is_pam2 & ~(dawn & afternoon)
    note("PAM2nd's afternoon boundary layer is from GRIB at {}, on {}.", is_pam2 & afternoon)
    note("PAM2nd's dawn boundary layer is from GRIB at {}, on {}.", is_pam2 & dawn)
    note("PAM2nd uses the station's humidity at {}, on {}.", from_ground & ~no_humidity & measured)
    note("PAM2nd uses the station's wind at {}, on {}.", from_ground & ~no_wind & measured)
    note(
        "PAM2nd's humidity is estimated from the minimum temperature at {}, on {}.",
        from_ground & no_humidity,
    )
    note(f"PAM2nd's wind is estimated as {_USUAL_WIND} at {{}}, on {{}}.", from_ground & no_wind)
    return notes

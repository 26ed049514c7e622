"""The energy budget's entry point: it checks the inputs, states its assumptions and runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stubble.core.arrays import Floats
from stubble.research.energy.model import sky
from stubble.research.energy.model.column import Column, Sounding
from stubble.research.energy.model.cover import Cover
from stubble.research.energy.model.inputs import (
    CLOUD,
    Weather,
    check_range,
    count_sites,
    read_times,
    read_weather,
)
from stubble.research.energy.model.result import EnergyBudget
from stubble.research.energy.model.stepping import RunInputs, run_energy_budget, screen_air


def energy_budget(
    weather: Weather,
    covers: Sequence[Cover],
    *,
    latitude: ArrayLike,
    longitude: ArrayLike,
    sounding: Sounding | None = None,
    shared_air: bool = False,
    soil_stores_heat: bool = True,
    deep_soil_c: ArrayLike | None = None,
    fractions: ArrayLike | None = None,
    soil_pct: ArrayLike | None = None,
) -> EnergyBudget:
    """Model the surface energy budget of each land cover at each site, after Rabin (1977).

    `weather` is a DataFrame, or a mapping whose values are numbers, [step] or [step, site]. It
    needs `time` (the end of each step, with a zone), `wind_m_s`, and either `solar_w_m2` or cloud
    amounts such as `cloud_cu`. It may have `precip_mm` and `longwave_w_m2`.

    Give the air in one of two ways. Either `weather` has `air_temp_c`, `pressure_hpa`, and
    `dew_point_c` or `rh_pct`; or pass a `sounding`, which the surface's fluxes then change. Each
    cover has its own column of that air, unless `shared_air` puts one over them all.

    `latitude` and `longitude` (degrees north and east) and `deep_soil_c` (at one metre) are numbers
    or [site]. `fractions` and `soil_pct` are [site, cover], and override the covers' own. With
    `soil_stores_heat=False` the ground gives back no heat at night, as in Rabin's thesis.

    The result is an `EnergyBudget`, whose `notes` list what was assumed. Bad input raises
    ValueError.
    """
    times, step_s = read_times(weather)
    found = read_weather(weather, len(times), sounding is not None)
    by_site = {
        "latitude": np.ravel(check_range("latitude", latitude, -90, 90)),
        "longitude": np.ravel(check_range("longitude", longitude, -180, 180)),
        "fractions": _by_cover("fractions", fractions, [one.fraction for one in covers], 1).T,
        "soil_pct": _by_cover("soil_pct", soil_pct, [one.soil_pct for one in covers], 100).T,
    }
    if deep_soil_c is not None:
        by_site["deep_soil_c"] = np.ravel(check_range("deep_soil_c", deep_soil_c, -60, 50))
    check_covers(covers, by_site["fractions"].T)
    sites = count_sites(found | by_site)
    found, by_site = (
        {name: np.broadcast_to(one, (*one.shape[:-1], sites)) for name, one in part.items()}
        for part in (found, by_site)
    )
    end_s = (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    sun = sky.sun_over(end_s, step_s, by_site["latitude"], by_site["longitude"])
    notes = _add_defaults(found, by_site, sun, sounding)
    inputs = RunInputs(
        weather=found,
        sun=sun,
        step_s=step_s,
        covers=covers,
        fractions=by_site["fractions"].T,
        soil_pct=by_site["soil_pct"].T,
        deep_soil_c=np.repeat(by_site["deep_soil_c"][:, None], len(covers), axis=1),
        sounding=sounding,
        shared_air=shared_air,
        soil_stores_heat=soil_stores_heat,
    )
    terms = run_energy_budget(inputs)
    if soil_stores_heat and len(times) < inputs.steps_a_day:
        notes.append("The run is under a day long, so the soil starts at its deep temperature.")
    if (terms["air_temp_c"] < 0).any():
        notes.append("The air is below 0 °C at times. The model has no snow or frozen soil.")
    names = tuple(one.name for one in covers)
    return EnergyBudget(times, step_s, names, inputs.fractions, terms, tuple(notes))


def check_covers(covers: Sequence[Cover], fractions: Floats | None = None) -> None:
    """Raise ValueError unless the covers' names differ and their fractions add up to 1.

    `fractions` is [site, cover], and overrides the covers' own.
    """
    names = [one.name for one in covers]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two covers have the name {twice[0]!r}")
    for total in [sum(one.fraction for one in covers)] if fractions is None else fractions.sum(-1):
        if abs(total - 1) > 1.001e-3:
            raise ValueError(f"the covers' fractions should add up to 1, not {total:g}")


def _by_cover(name: str, given: ArrayLike | None, own: list[float], most: float) -> Floats:
    if not own:
        raise ValueError("covers is empty")
    values = np.atleast_2d(check_range(name, own if given is None else given, 0, most))
    if values.ndim > 2 or values.shape[1] not in (1, len(own)):
        raise ValueError(f"{name} should be [site, cover], with {len(own)} covers")
    return np.broadcast_to(values, (len(values), len(own)))


def _add_defaults(
    found: dict[str, Floats], by_site: dict[str, Floats], sun: sky.Sun, sounding: Sounding | None
) -> list[str]:
    """Add defaults for the inputs that were left out, and return a sentence about each."""
    notes = []
    if sounding:
        found["pressure_hpa"] = np.full_like(sun.height, sounding.pressure_hpa[0])
    screen = Column(sounding, sun.height.shape[1:]).screen() if sounding else screen_air(found)
    if "precip_mm" not in found:
        found["precip_mm"] = np.zeros_like(sun.height)
        notes.append("No precip_mm was given, so none falls.")
    if "deep_soil_c" not in by_site:
        by_site["deep_soil_c"] = np.atleast_2d(screen.temp_c).mean(axis=0)
        source = "the sounding's lowest level" if sounding else "the air's mean"
        notes.append(f"The soil at one metre is assumed to be as warm as {source}.")
    if "longwave_w_m2" not in found and not any(name.startswith(CLOUD) for name in found):
        clear_w_m2 = sun.top_w_m2 * sky.clear_transmission(sun.height, screen.water_cm)
        amount = sky.cloud_from_sunlight(found["solar_w_m2"], clear_w_m2, sun.height)
        found[CLOUD + sky.USUAL_CLOUD] = amount
        notes.append("Cloud, for the sky's longwave radiation, is estimated from the sunlight.")
    return notes

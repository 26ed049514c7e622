"""The way in: checks the inputs, states what it assumes, and runs."""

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
    count_sites,
    read_times,
    read_weather,
    within,
)
from stubble.research.energy.model.result import EnergyBudget
from stubble.research.energy.model.stepping import Setting, run, screen_of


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
    """The surface energy budget of each cover at each site, after Rabin (1977).

    `weather` is a DataFrame, or a mapping to numbers, [step] or [step, site]. It has `time`
    (each step's end, with a zone), `wind_m_s`, and `solar_w_m2` or amounts such as `cloud_cu`;
    it may have `precip_mm` and `longwave_w_m2`. The air is either its `air_temp_c`,
    `pressure_hpa` and `dew_point_c` or `rh_pct`, or a `sounding` that the fluxes change: a column
    over each cover, or with `shared_air` one over them all.

    `latitude`, `longitude` and `deep_soil_c` (at one metre) are numbers or [site]. `fractions`
    and `soil_pct`, as [site, cover], stand before the covers' own. Rabin's ground gives back no
    heat at night, which is `soil_stores_heat=False`.
    """
    times, step_s = read_times(weather)
    found = read_weather(weather, len(times), sounding is not None)
    by_site = {
        "latitude": np.ravel(within("latitude", latitude, -90, 90)),
        "longitude": np.ravel(within("longitude", longitude, -180, 180)),
        "fractions": _by_cover("fractions", fractions, [one.fraction for one in covers], 1).T,
        "soil_pct": _by_cover("soil_pct", soil_pct, [one.soil_pct for one in covers], 100).T,
    }
    if deep_soil_c is not None:
        by_site["deep_soil_c"] = np.ravel(within("deep_soil_c", deep_soil_c, -60, 50))
    check_mix(covers, by_site["fractions"].T)
    sites = count_sites(found | by_site)
    found, by_site = (
        {name: np.broadcast_to(one, (*one.shape[:-1], sites)) for name, one in part.items()}
        for part in (found, by_site)
    )
    end_s = (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    sun = sky.sun_over(end_s, step_s, by_site["latitude"], by_site["longitude"])
    notes = _complete(found, by_site, sun, sounding)
    setting = Setting(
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
    terms = run(setting)
    if soil_stores_heat and len(times) < setting.steps_a_day:
        notes.append("With less than a day to settle on, the soil starts at its deep temperature.")
    if (terms["air_temp_c"] < 0).any():
        notes.append("The air is below 0 °C at times. The model knows no snow or frozen soil.")
    names = tuple(one.name for one in covers)
    return EnergyBudget(times, step_s, names, setting.fractions, terms, tuple(notes))


def check_mix(covers: Sequence[Cover], fractions: Floats) -> None:
    """`fractions` is [site, cover]."""
    names = [one.name for one in covers]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two covers have the name {twice[0]!r}")
    for total in fractions.sum(-1):
        if abs(total - 1) > 1.001e-3:
            raise ValueError(f"the covers' fractions should add up to 1, not {total:g}")


def _by_cover(name: str, given: ArrayLike | None, own: list[float], most: float) -> Floats:
    if not own:
        raise ValueError("covers is empty")
    values = np.atleast_2d(within(name, own if given is None else given, 0, most))
    if values.ndim > 2 or values.shape[1] not in (1, len(own)):
        raise ValueError(f"{name} should be [site, cover], with {len(own)} covers")
    return np.broadcast_to(values, (len(values), len(own)))


def _complete(
    found: dict[str, Floats], by_site: dict[str, Floats], sun: sky.Sun, sounding: Sounding | None
) -> list[str]:
    """Add what may be left out, and say so."""
    notes = []
    if sounding:
        found["pressure_hpa"] = np.full_like(sun.height, sounding.pressure_hpa[0])
    screen = Column(sounding, sun.height.shape[1:]).screen() if sounding else screen_of(found)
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

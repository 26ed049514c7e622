"""The energy budget's time loop: radiation, the surface's balance, then the soil and the air."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stubble.core.arrays import Floats
from stubble.research.energy.model import air, sky
from stubble.research.energy.model.column import Column, ScreenAir, Sounding
from stubble.research.energy.model.cover import Cover
from stubble.research.energy.model.inputs import CLOUD
from stubble.research.energy.model.soil import SoilHeat, SoilWater
from stubble.research.energy.model.surface import Balance, Canopy

Terms = dict[str, Floats]
# With steps of a whole hour, the column of air over a windy forest would oscillate.
_LONGEST_COLUMN_STEP_S = 900


@dataclass(frozen=True)
class RunInputs:
    """The checked inputs of an energy-budget run.

    The weather and the sun are [step, site]. The other arrays are [site, cover].
    """

    weather: dict[str, Floats]
    sun: sky.Sun
    step_s: float
    covers: Sequence[Cover]
    fractions: Floats
    soil_pct: Floats
    deep_soil_c: Floats
    sounding: Sounding | None
    shared_air: bool
    soil_stores_heat: bool

    @property
    def steps_a_day(self) -> int:
        """The number of time steps in 24 hours."""
        return round(86400 / self.step_s)


def run_energy_budget(inputs: RunInputs) -> Terms:
    """Run the energy budget through every step, and return each term as [step, site, cover]."""
    parts = math.ceil(inputs.step_s / _LONGEST_COLUMN_STEP_S) if inputs.sounding else 1
    weather = {name: values.repeat(parts, axis=0) for name, values in inputs.weather.items()}
    weather["precip_mm"] /= parts
    sun = sky.Sun(*(values.repeat(parts, axis=0) for values in inputs.sun))
    fine = _run(replace(inputs, weather=weather, sun=sun, step_s=inputs.step_s / parts))
    terms = {}
    for name, values in fine.items():
        mean = values.reshape(-1, parts, *values.shape[1:]).mean(axis=1)
        terms[name] = mean * parts if name.endswith("_mm") else mean
    return terms | {"soil_mm": fine["soil_mm"][parts - 1 :: parts]}


def _run(inputs: RunInputs) -> Terms:
    heat = SoilHeat(inputs.deep_soil_c, inputs.step_s, inputs.soil_stores_heat)
    steps, day = len(inputs.sun.height), inputs.steps_a_day
    if inputs.soil_stores_heat and steps >= day:
        # The soil's starting temperatures are not an input. Two spin-up runs of the first day
        # find their mean, and then their daily cycle.
        for find_mean in (True, False):
            ground_c = [terms["ground_temp_c"] for terms in _steps(inputs, heat, day)]
            if find_mean:
                heat.settle(np.mean(ground_c, axis=0))
    rows = list(_steps(inputs, heat, steps))
    shape = inputs.fractions.shape
    return {name: np.stack([np.broadcast_to(row[name], shape) for row in rows]) for name in rows[0]}


def screen_air(now: Terms) -> ScreenAir:
    """Derive the air at screen height and its clear sky from the weather, with no sounding."""
    temp_c, dew_c = now["air_temp_c"], now["dew_point_c"]
    emissivity = sky.screen_emissivity(temp_c, dew_c)
    water_cm = sky.screen_water_cm(dew_c, now["pressure_hpa"])
    return ScreenAir(temp_c, dew_c, water_cm, emissivity, emissivity * air.black_body_w_m2(temp_c))


def _steps(inputs: RunInputs, heat: SoilHeat, count: int) -> Iterator[Terms]:
    canopy, water = Canopy(inputs.covers), SoilWater(inputs.covers, inputs.soil_pct)
    column, excess_k = None, np.zeros((*inputs.fractions.shape, 3))
    for step in range(count):
        now = {name: values[step, :, None] for name, values in inputs.weather.items()}
        # The column neither radiates nor moves, so it is good for one day only.
        if inputs.sounding and step % inputs.steps_a_day == 0:
            sites, covers = inputs.fractions.shape
            column = Column(inputs.sounding, (sites, 1 if inputs.shared_air else covers))
        screen = column.screen() if column else screen_air(now)
        solar_w_m2, longwave_w_m2 = _radiation(inputs, step, now, screen)
        absorbed_w_m2 = (1 - canopy.albedo) * solar_w_m2
        conductance_w_m2_k, neutral_c = heat.prepare(water.saturation())
        balance = Balance(
            canopy,
            inputs.step_s,
            (absorbed_w_m2 + longwave_w_m2)[..., None],
            screen.temp_c[..., None],
            air.saturation_kg_kg(screen.dew_point_c, now["pressure_hpa"])[..., None],
            now["wind_m_s"][..., None],
            now["pressure_hpa"][..., None],
            conductance_w_m2_k[..., None],
            neutral_c[..., None],
            water.supply_shares(),
            water.max_uptake_mm()[..., None, :],
        )
        temp_c = balance.solve(balance.air_temp_c + excess_k)
        excess_k = temp_c - balance.air_temp_c
        heat.step(temp_c[..., 2])
        terms = _terms(balance, temp_c, absorbed_w_m2, longwave_w_m2, water, now["precip_mm"])
        terms |= {"air_temp_c": screen.temp_c, "dew_point_c": screen.dew_point_c}
        terms["mixed_layer_m"] = _update_column(inputs, column, terms, now["wind_m_s"])
        yield terms


def _radiation(
    inputs: RunInputs, step: int, now: Terms, screen: ScreenAir
) -> tuple[Floats, Floats]:
    cloud = {name.removeprefix(CLOUD): now[name] for name in now if name.startswith(CLOUD)}
    rain_mm_h = now["precip_mm"] * 3600 / inputs.step_s
    if (solar_w_m2 := now.get("solar_w_m2")) is None:
        height, top_w_m2 = (values[step, :, None] for values in inputs.sun)
        clear_w_m2 = top_w_m2 * sky.clear_transmission(height, screen.water_cm)
        solar_w_m2 = clear_w_m2 * sky.cloud_transmission(cloud, rain_mm_h)
    if (longwave_w_m2 := now.get("longwave_w_m2")) is None:
        emission_w_m2 = sky.cloud_emission_w_m2(cloud, rain_mm_h, screen.temp_c)
        longwave_w_m2 = screen.longwave_w_m2 + (1 - screen.emissivity) * emission_w_m2
    return solar_w_m2, longwave_w_m2


def _terms(
    balance: Balance,
    temp_c: Floats,
    absorbed_w_m2: Floats,
    longwave_w_m2: Floats,
    water: SoilWater,
    precip_mm: Floats,
) -> Terms:
    """Compute a step's outputs from the surfaces' temperatures, and update the soil water.

    Every flux follows from the temperatures: none is found as the remainder of the others.
    """
    canopy, losses = balance.canopy, balance.losses(temp_c)
    emitted_w_m2 = (canopy.sky_view * air.black_body_w_m2(temp_c)).sum(-1)
    net_w_m2 = absorbed_w_m2 + longwave_w_m2 - emitted_w_m2
    taken_mm, dew_mm = losses.taken_mm.sum(-2), losses.dew_mm.sum(-1)
    drainage_mm, supplied_mm = water.step(taken_mm, precip_mm + dew_mm)
    shown_c = np.where(canopy.present, temp_c, np.nan)
    return {
        "solar_absorbed_w_m2": absorbed_w_m2,
        "longwave_down_w_m2": longwave_w_m2,
        "longwave_up_w_m2": emitted_w_m2,
        "net_w_m2": net_w_m2,
        "sensible_w_m2": losses.sensible_w_m2.sum(-1),
        "latent_w_m2": losses.latent_w_m2.sum(-1),
        "ground_w_m2": losses.ground_w_m2.sum(-1),
        "residual_w_m2": net_w_m2 - losses.total_w_m2().sum(-1),
        "precip_mm": precip_mm,
        "et_mm": taken_mm.sum(-1) - dew_mm,
        "drainage_mm": drainage_mm,
        "supplied_mm": supplied_mm,
        "soil_mm": water.water_mm.sum(-1),
        "surface_temp_c": (emitted_w_m2 / air.STEFAN_BOLTZMANN_W_M2_K4) ** 0.25 - air.KELVIN,
        "top_temp_c": shown_c[..., 0],
        "middle_temp_c": shown_c[..., 1],
        "ground_temp_c": shown_c[..., 2],
    }


def _update_column(
    inputs: RunInputs, column: Column | None, terms: Terms, wind_m_s: Floats
) -> Floats:
    if column is None:
        return np.array(np.nan)
    given = [terms["sensible_w_m2"] * inputs.step_s, terms["et_mm"]]
    if inputs.shared_air:
        given = [(inputs.fractions * one).sum(-1, keepdims=True) for one in given]
    return column.absorb_fluxes(given[0], given[1], wind_m_s)

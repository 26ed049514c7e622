"""Snow and frozen soil, after Raddatz (1989), section 3.1.2."""

from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints

_SNOW_BELOW_C = -1
_LIQUID_HELD = 0.10
# A substitute for McKay's (1964) curves, which the paper does not print.
_MELT_MM_PER_C = 1.5
_SOIL_LAG_DAYS = 10


@dataclass(frozen=True)
class Snow:
    """The snowpack and the water that leaves it, in mm of water, as [day, station]."""

    pack_mm: Floats
    water_mm: Floats  # rain and melt that reach the soil
    loss_mm: Floats  # blown off, or evaporated from the pack
    covered: Bools


def falls_as_snow(month: Ints, mean_c: Floats, latitude_deg: Floats, cold_winter: Bools) -> Bools:
    """Tell whether each day's precipitation is snow, by the calendar of Raddatz (1989).

    It is rain from April to October, and snow from November to January.

    In February and March the temperature decides, as it does all winter in a mild climate.
    South of the equator the calendar is six months later.
    """
    month = np.where(latitude_deg < 0, (month[:, None] + 5) % 12 + 1, month[:, None])
    midwinter = (month >= 11) | (month == 1)
    summer = (month >= 4) & (month <= 10)
    return np.asarray(~summer & ((midwinter & cold_winter) | (mean_c < _SNOW_BELOW_C)))


def store_snow(
    precip_mm: Floats,
    is_snow: Bools,
    tmax_c: Floats,
    tmin_c: Floats,
    pet_mm: Floats,
    kept: float,
    pack_mm: Floats | None = None,
) -> Snow:
    """Accumulate, melt and evaporate the snowpack day by day, after Raddatz (1989).

    The run starts from `pack_mm`, or from bare ground. `kept` is the share of snowfall that does
    not blow away. Days with NaN temperatures melt nothing.
    """
    snowfall = precip_mm * is_snow
    rain = precip_mm - snowfall
    mean_c = (tmax_c + tmin_c) / 2
    # US Army Corps of Engineers, EM 1110-2-1406, the form with no wind term.
    with_rain = np.where(mean_c > 0, (3.38 + 0.0126 * rain) * mean_c + 1.27, 0)
    could_melt = np.where(rain > 0, with_rain, _MELT_MM_PER_C * np.fmax(tmax_c, 0))
    could_evaporate = np.where(tmax_c > 0, pet_mm / 2, 0)

    pack, water, loss = np.zeros_like(rain), rain.copy(), snowfall * (1 - kept)
    covered = np.zeros(rain.shape, bool)
    ice, liquid = np.zeros(rain.shape[1]) if pack_mm is None else pack_mm, np.zeros(rain.shape[1])
    for day in range(len(rain)):
        ice = ice + snowfall[day] * kept
        if not ice.any():
            continue
        covered[day] = ice > 0
        evaporated = np.minimum(ice, could_evaporate[day])
        melted = np.minimum(ice - evaporated, could_melt[day])
        ice = ice - evaporated - melted
        held = np.minimum(liquid + melted, _LIQUID_HELD * ice)
        water[day] += liquid + melted - held
        liquid = held
        loss[day] += evaporated
        pack[day] = ice + liquid
    return Snow(pack, water, loss, covered)


def is_frozen(tmax_c: Floats) -> Bools:
    """Tell whether the soil is frozen: the ten days before had a mean maximum of 0 °C or less."""
    total, count = np.zeros_like(tmax_c), np.zeros_like(tmax_c)
    known = ~np.isnan(tmax_c)
    maxima = np.nan_to_num(tmax_c)
    for lag in range(1, _SOIL_LAG_DAYS + 1):
        total[lag:] += maxima[:-lag]
        count[lag:] += known[:-lag]
    return np.asarray((count > 0) & (total <= 0))

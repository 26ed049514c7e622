"""One day of Raddatz's growing-season water budget, in integers: see docs/models/generic.md.

Water is in micrometres and stages in millionths; temperature and rain come in as logged, in
hundredths. Products round to the nearest unit, and what leaves one store enters another, so
the budget closes exactly. No value reaches 2**30: the largest are the products of 15-bit
halves in `fixed_point.mul_q20`.
"""

from stubble_protocol.days import day_of_year
from stubble_protocol.setup import Setup
from stubble_station.fixed_point import ln_q20, mul_q20, ratio_q20
from stubble_station.growth import grow

# Baier and Robertson's equation I times 0.094 mm, turned from °F and calories into
# micrometres per 0.01 °C and per kJ/m².
_PET_OFFSET_UM = -5389
_PET_PER_TMAX_Q20 = 1_646_449
_PET_PER_RANGE_Q20 = 1_655_320
_PET_PER_RADIATION_Q20 = 114_417

_INCH_UM = 25_400
_INCHES_PER_UM_Q40 = 43_287_859
# Infiltration in inches is 0.9177 + (1.811 - 0.97 wetness) ln P.
_INFILTRATION_BASE_UM = 23_310
_INFILTRATION_DRY_UM = 45_999
_INFILTRATION_WET_UM = 24_638


def step_day(
    setup: Setup,
    day: int,
    soil_um: int,
    stage: int,
    extremes_c_x100: tuple[int, int] | None,
    precip_mm_x100: int,
) -> dict[str, int]:
    """Compute one day's water flows and closing state, as the station-budget table's columns.

    `extremes_c_x100` is the day's (maximum, minimum) temperature. If it is None, nothing grows or
    evaporates.
    """
    pet_um = demand_um = 0
    if extremes_c_x100:
        tmax, tmin = extremes_c_x100
        day_length, radiation_kj_m2 = setup.sun(day_of_year(day))
        pet_um = _potential_et_um(tmax, tmin, radiation_kj_m2)
        factor_q20 = setup.bare_factor_q20
        if 0 <= day - setup.sowing_day < setup.season_days:
            stage, factor_q20 = grow(setup, day, stage, day_length << 5, tmax, tmin)
        demand_um = mul_q20(pet_um, factor_q20)

    precip_um = precip_mm_x100 * 10
    entered_um = _infiltration_um(precip_um, ratio_q20(soil_um, setup.capacity_um))
    from_rain_um = min(entered_um, demand_um)
    supply_q20 = ratio_q20(soil_um, mul_q20(setup.capacity_um, setup.drying_q20))
    from_soil_um = min(soil_um, mul_q20(demand_um - from_rain_um, supply_q20))
    soil_um += entered_um - from_rain_um - from_soil_um
    drainage_um = max(0, soil_um - setup.capacity_um)
    return {
        "stage": stage,
        "precip_mm": precip_mm_x100,
        "pet_mm": pet_um,
        "et_mm": from_rain_um + from_soil_um,
        "stress_mm": from_rain_um + from_soil_um - demand_um,
        "runoff_mm": precip_um - entered_um,
        "drainage_mm": drainage_um,
        "soil_mm": soil_um - drainage_um,
    }


def _potential_et_um(tmax: int, tmin: int, radiation_kj_m2: int) -> int:
    return max(
        0,
        _PET_OFFSET_UM
        + mul_q20(tmax, _PET_PER_TMAX_Q20)
        + mul_q20(tmax - tmin, _PET_PER_RANGE_Q20)
        + mul_q20(radiation_kj_m2, _PET_PER_RADIATION_Q20),
    )


def _infiltration_um(water_um: int, wetness_q20: int) -> int:
    if water_um <= _INCH_UM:
        return water_um
    slope_um = _INFILTRATION_DRY_UM - mul_q20(_INFILTRATION_WET_UM, wetness_q20)
    ln_inches_q20 = ln_q20(mul_q20(water_um, _INCHES_PER_UM_Q40))
    return min(water_um, _INFILTRATION_BASE_UM + mul_q20(slope_um, ln_inches_q20))

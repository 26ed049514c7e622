"""One day of crop growth in integers, by Robertson's biometeorological time or by heat units.

Stages are in millionths. Temperature is in units of 100 °C and heat in hundreds, as Q20, so
that the coefficients are near 1.
"""

from stubble_protocol.setup import ONE_Q20, ONE_STAGE, WARM_DAY_Q20, Setup
from stubble_station.fixed_point import mul_q20, ratio_q20

_HUNDREDTHS_TO_Q20 = 109_951_163
_MAX_PACE_Q20 = 128 * ONE_Q20
_MAX_WARMTH_Q20 = 2 * ONE_Q20


def grow(
    setup: Setup, day: int, stage: int, day_length_q20: int, tmax: int, tmin: int
) -> tuple[int, int]:
    """Advance the crop by one day. Return its new stage, and its demand over potential ET (Q20)."""
    phase, phases = stage // ONE_STAGE, setup.phases
    if phase == phases:
        return stage, _mature_factor_q20(setup, phase)
    before, after = setup.factor_q20(phase), setup.factor_q20(phase + 1)
    factor_q20 = before + mul_q20(after - before, ratio_q20(stage % ONE_STAGE, ONE_STAGE))
    tmax, tmin = mul_q20(tmax, _HUNDREDTHS_TO_Q20), mul_q20(tmin, _HUNDREDTHS_TO_Q20)

    if setup.warm_days and phase == 0:
        # While it is dormant, the stage counts the run of warm days.
        run = (stage * setup.warm_days + ONE_STAGE // 2) // ONE_STAGE + 1
        warm = _heat_q20(setup, tmax, tmin) > WARM_DAY_Q20
        return min(ONE_STAGE, ONE_STAGE * run // setup.warm_days) if warm else 0, factor_q20

    to_go = (phase + 1) * ONE_STAGE - stage
    progress = _progress(setup, phase, day_length_q20, tmax, tmin)
    if progress < to_go:
        return stage + progress, factor_q20
    left_q20 = ONE_Q20 - ratio_q20(to_go, progress)
    phase += 1
    if phase == phases:
        if day - setup.sowing_day < setup.cutting_days:
            phase = 1
        factor_q20 += mul_q20(_mature_factor_q20(setup, phase) - factor_q20, left_q20)
    progress = _progress(setup, phase, day_length_q20, tmax, tmin) if phase < phases else 0
    return phase * ONE_STAGE + mul_q20(progress, left_q20), factor_q20


def _mature_factor_q20(setup: Setup, stage: int) -> int:
    """Return the demand factor after maturity.

    An annual leaves bare soil. A perennial stays in the field, or regrows from its stubble.
    """
    return setup.factor_q20(stage) if setup.warm_days else setup.bare_factor_q20


def _progress(setup: Setup, phase: int, day_length_q20: int, tmax_q20: int, tmin_q20: int) -> int:
    """Compute a whole day's development in this phase, in millionths of a stage."""
    if setup.heat_terms:
        pace, warmth = setup.rate_q20(phase), _heat_q20(setup, tmax_q20, tmin_q20)
    else:
        pace = _response_q20(setup.response(phase, 0), day_length_q20, False)
        warmth = _response_q20(setup.response(phase, 1), tmax_q20, True)
        warmth += _response_q20(setup.response(phase, 2), tmin_q20, True)
    rate_q20 = mul_q20(min(pace, _MAX_PACE_Q20), min(warmth, _MAX_WARMTH_Q20))
    return mul_q20(ONE_STAGE, min(rate_q20, ONE_Q20))


def _response_q20(terms: tuple[int, ...], value_q20: int, zero_below_base: bool) -> int:
    base, cap, constant, linear, quadratic = terms
    x = min(value_q20, cap) - base
    if zero_below_base and x < 0:
        return 0
    return max(0, constant + mul_q20(linear + mul_q20(quadratic, x), x))


def _heat_q20(setup: Setup, tmax_q20: int, tmin_q20: int) -> int:
    heat = 0
    for index in range(setup.heat_terms):
        base, cap, share, linear, quadratic, fall = setup.heat_term(index)
        temperature = tmin_q20 + mul_q20(tmax_q20 - tmin_q20, share)
        x, y = max(0, min(temperature, cap) - base), max(0, temperature - cap)
        term = mul_q20(linear + mul_q20(quadratic, x), x) - mul_q20(mul_q20(fall, y), y)
        heat += min(max(0, term), _MAX_WARMTH_Q20)
    return heat

"""The host's crop and state, in the integers of a station's budget."""

import numpy as np

from stubble.science.models import sun
from stubble.science.models.crop import Crop, Response, Stage
from stubble.science.models.generic import DRYING_THRESHOLD
from stubble.science.models.heat import Term
from stubble_protocol.setup import ONE_Q20, ONE_STAGE, SUN_DAYS, Setup, pack_setup

_NO_CAP = 1.25


def station_setup(
    crop: Crop,
    *,
    latitude: float,
    capacity_mm: float,
    sowing_day: int,
    day: int,
    soil_mm: float,
    stage: float,
) -> Setup:
    """Pack a crop and a field's state into the integer setup of a logger's water budget.

    `soil_mm` and `stage` are the state at the end of `day`.
    """
    if not crop.ripe:
        # A setup has at least one phase; in this one nothing grows.
        bare = Stage(name="", factor=crop.bare_factor)
        crop = crop.model_copy(update={"stages": [bare, bare]})
    responses = [] if crop.heat else crop.responses()
    day_of_year = np.arange(1, SUN_DAYS + 1)
    day_length_h, radiation_mj_m2 = sun.daylight(day_of_year, np.array([latitude]))
    return pack_setup(
        day=day,
        soil_um=round(soil_mm * 1000),
        stage=round(stage * ONE_STAGE),
        capacity_um=round(capacity_mm * 1000),
        sowing_day=sowing_day,
        season_days=crop.season_days,
        drying_q20=_q20(DRYING_THRESHOLD),
        bare_factor_q20=_q20(crop.bare_factor),
        responses=[_response_terms(response) for phase in responses for response in phase],
        heat_terms=[_heat_term(term) for term in crop.heat.terms()] if crop.heat else None,
        rates_q20=[_q20(100 * rate) for rate in crop.phases_per_heat_unit()],
        warm_days=crop.perennial.warm_days if crop.perennial else 0,
        cutting_days=crop.cutting_days,
        factors_q20=[_q20(stage.factor) for stage in crop.stages],
        sun=[
            (round(hours / 24 * 32768), round(radiation * 1000))
            for hours, radiation in zip(day_length_h[:, 0], radiation_mj_m2[:, 0], strict=True)
        ],
    )


def _response_terms(response: Response) -> list[int]:
    cap = _NO_CAP if response.cap is None else response.cap
    terms = (response.base, cap, response.constant, response.linear, response.quadratic)
    return [_q20(term) for term in terms]


def _heat_term(term: Term) -> list[int]:
    """Scale a heat term for temperature in units of 100 °C, and heat units in hundreds."""
    limits = (term.base_c / 100, term.cap_c / 100, term.share)
    return [_q20(one) for one in (*limits, term.linear, term.quadratic * 100, term.fall * 100)]


def _q20(value: float) -> int:
    return round(value * ONE_Q20)

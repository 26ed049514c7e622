"""A crop's stage, by Robertson's (1968) time or by heat units, and the demand that follows it."""

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.science.models.crop import Crop
from stubble_protocol.setup import ONE_Q20, WARM_DAY_Q20

_WARM_DAY_HEAT_UNITS = 100 * WARM_DAY_Q20 / ONE_Q20


class PhaseClock:
    """A crop's rate of development by Robertson's (1968) biometeorological time."""

    def __init__(self, crop: Crop) -> None:
        # [term, driver, phase], with a last phase in which nothing grows.
        terms = [
            [
                (r.base, np.inf if r.cap is None else r.cap, r.constant, r.linear, r.quadratic)
                for r in responses
            ]
            for responses in crop.responses()
        ]
        self._terms = np.array([*terms, np.zeros((3, 5))]).transpose(2, 1, 0)

    def progress(self, phase: Ints, drivers: Floats) -> Floats:
        """Compute a day's development in phases: Robertson's V1 (V2 + V3), at most 1.

        `drivers` comes from `growth_drivers`.
        """
        base, cap, constant, linear, quadratic = self._terms[:, :, phase]
        x = np.minimum(drivers, cap) - base
        response = np.maximum(constant + (linear + quadratic * x) * x, 0)
        warmth = np.where(x[1:] < 0, 0, response[1:]).sum(axis=0)
        return np.asarray(np.minimum(response[0] * warmth, 1))


class HeatClock:
    """A crop's rate of development by heat units."""

    def __init__(self, crop: Crop) -> None:
        self._rates = np.array([*crop.phases_per_heat_unit(), 0])

    def progress(self, phase: Ints, drivers: Floats) -> Floats:
        """Compute a day's development in phases, at most 1, from its heat units in `drivers`."""
        return np.asarray(np.minimum(drivers * self._rates[phase], 1))


def growth_drivers(day_length_h: Floats, tmax_c: Floats, tmin_c: Floats) -> Floats:
    """Stack day length and the temperature extremes as [..., driver, station].

    They are in the units of `Crop.responses`: days, and 100 °C.
    """
    return np.stack([day_length_h / 24, tmax_c / 100, tmin_c / 100], axis=-2)


def develop(
    crop: Crop, drivers: Floats, days_since_sowing: Ints, known: Bools, stage: Floats
) -> tuple[Floats, Floats]:
    """Compute a crop's stage at the end of each day, and its water demand over potential ET.

    Sowing day is 0, and counts as a day's growth. Days that are not `known` bring none.
    """
    clock = HeatClock(crop) if crop.heat else PhaseClock(crop)
    if crop.heat:
        drivers = crop.heat.daily(drivers[:, 1] * 100, drivers[:, 2] * 100)
    growing = known & (days_since_sowing >= 0) & (days_since_sowing < crop.season_days)
    unsown = days_since_sowing <= 0
    opening, closing, unripe = np.zeros((3, *known.shape))
    any_growing = np.asarray(growing.any(axis=1))
    for day in range(len(known)):
        opening[day] = stage = np.where(unsown[day], 0, stage)
        if any_growing[day] and (growing[day] & (stage < crop.ripe)).any():
            after, share = _step(crop, clock, stage, drivers[day], days_since_sowing[day])
            stage = np.where(growing[day], after, stage)
            unripe[day] = share * growing[day]
        closing[day] = stage

    factors = np.array([one.factor for one in crop.stages])
    factor = np.interp(opening, np.arange(crop.ripe + 1), factors)
    # An annual leaves bare soil; a perennial stands, or starts again from its stubble.
    afterwards = np.where(
        growing & bool(crop.perennial), factors[closing.astype(np.int64)], crop.bare_factor
    )
    return closing, afterwards + unripe * (factor - afterwards)


def _step(
    crop: Crop, clock: PhaseClock | HeatClock, stage: Floats, drivers: Floats, season_day: Ints
) -> tuple[Floats, Floats]:
    """Advance the stage by a day. Also return the share of the day before ripeness or cutting.

    What is left of a day when a phase ends runs at the next phase's rate. So the stage does not
    jump with a tiny change in the weather, and the station's and the host's cannot diverge.
    """
    phase = stage.astype(np.int64)
    progress = clock.progress(phase, drivers)
    to_go = phase + 1 - stage
    after, unripe = stage + progress, (phase < crop.ripe).astype(np.float64)
    if (ends := progress >= to_go).any():
        used = np.divide(to_go, progress, out=np.ones_like(stage), where=ends)
        unripe = np.where(phase + 1 == crop.ripe, used, unripe)
        following = np.minimum(phase + 1, crop.ripe)
        following[(following == crop.ripe) & (season_day < crop.cutting_days)] = 1
        after = np.where(ends, following + (1 - used) * clock.progress(following, drivers), after)
    if crop.perennial:
        # While it is dormant, the stage counts the run of warm days.
        needed = crop.perennial.warm_days
        run = np.where(drivers > _WARM_DAY_HEAT_UNITS, np.round(stage * needed) + 1, 0)
        after = np.where(phase == 0, run / needed, after)
    return after, unripe


def is_cut(crop: Crop, stages: Floats, days_since_sowing: Ints) -> Bools:
    """Find the days on which a perennial was cut, from its closing stages on consecutive days."""
    before = np.concatenate([stages[:1], stages[:-1]])
    return (days_since_sowing > 0) & (before >= 1) & (stages < before) & bool(crop.cutting_days)

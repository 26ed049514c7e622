"""The diagnoses and tables of `stubble sounding`, with a row for each ascent or each level."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.errors import StubbleError
from stubble.core.times import iso_time
from stubble.research.atmosphere import parcels
from stubble.research.atmosphere.ascent import Ascent
from stubble.research.atmosphere.levels import derived_columns, limex_levels_hpa
from stubble.research.atmosphere.lid import Lid, capping_lid
from stubble.research.atmosphere.moistening import Moistened, mixed_depth_m, moisten_mixed_layer
from stubble.research.soundings.files import ascent_name

_ET_COLUMNS = (
    *("et_mm", "et_source", "et_held_mm", "mixed_depth_m", "dew_point_change_k"),
    *("cape_change_j_kg", "cin_change_j_kg", "cloud_base_change_m"),
)


@dataclass(frozen=True)
class Water:
    """The evapotranspiration to add to an ascent, and a phrase that says where it came from."""

    et_mm: float
    source: str


# Gives the water to add to an ascent, or a ValueError that says why there is none.
WaterSource = Callable[[Ascent], Water]


def given_water(et_mm: float) -> WaterSource:
    """Make a source of ET that adds the same amount to every ascent."""
    return lambda _: Water(et_mm, "given")


@dataclass(frozen=True)
class EtEffect:
    """An ascent after ET is added to its mixed layer, with its parcel lifted again."""

    water: Water
    depth_m: float
    moistened: Moistened
    lifted: parcels.Lifted


@dataclass(frozen=True)
class Diagnosis:
    """An ascent with its lifted parcel, capping lid, precipitable water and the effect of ET."""

    ascent: Ascent
    parcel_kind: str
    lifted: parcels.Lifted
    lid: Lid | None
    water_mm: float
    effect: EtEffect | None


def diagnose(
    ascents: Iterable[Ascent], kind: str, source: WaterSource | None, depth_m: float | None
) -> tuple[list[Diagnosis], list[str]]:
    """Lift a parcel through each ascent, find its lid, and add ET if there is a source of it.

    Return the diagnoses and any warnings. It is an error if no ascent can be diagnosed.
    """
    done, warnings = [], []
    for ascent in ascents:
        try:
            lifted = parcels.lift_parcel(ascent, parcels.choose_parcel(ascent, kind))
        except ValueError as error:
            warnings.append(f"{ascent_name(ascent)} is left out: {error}")
            continue
        effect = None
        try:
            effect = _effect(ascent, kind, source(ascent), depth_m) if source else None
        except ValueError as error:
            warnings.append(f"{ascent_name(ascent)}: no ET is added, as {error}")
        water_mm = parcels.precipitable_water_mm(ascent)
        done.append(Diagnosis(ascent, kind, lifted, capping_lid(ascent), water_mm, effect))
        warnings += [f"{ascent_name(ascent)}: {warning}" for warning in _limit_warnings(done[-1])]
    if not done:
        raise StubbleError(warnings[0])
    return done, warnings


def _effect(ascent: Ascent, kind: str, water: Water, depth_m: float | None) -> EtEffect:
    depth_m = depth_m or mixed_depth_m(ascent)
    moistened = moisten_mixed_layer(ascent, water.et_mm, depth_m)
    lifted = parcels.lift_parcel(moistened.ascent, parcels.choose_parcel(moistened.ascent, kind))
    return EtEffect(water, depth_m, moistened, lifted)


def _limit_warnings(one: Diagnosis) -> list[str]:
    warnings = []
    if math.isnan(one.lifted.cape_j_kg):
        warnings.append(f"it ends at {one.ascent.pressure_hpa[-1]:g} hPa, too low to give CAPE")
    if math.isnan(one.water_mm):
        warnings.append(
            f"its humidity ends below {parcels.DEEP_HPA:g} hPa, too low for precipitable water"
        )
    if one.effect and one.effect.moistened.held_mm < one.effect.water.et_mm - 0.05:
        held = f"{one.effect.moistened.held_mm:.1f} of the {one.effect.water.et_mm:.1f} mm"
        warnings.append(f"its mixed layer, {one.effect.depth_m:.0f} m deep, can hold only {held}")
    return warnings


def index_table(diagnoses: Sequence[Diagnosis], with_et: bool) -> pd.DataFrame:
    """Tabulate CAPE, CIN and the other stability indices, with a row for each ascent."""
    rows = [_indices(one) | (_changes(one) if with_et else {}) for one in diagnoses]
    return round_by_unit(pd.DataFrame(rows))


def _indices(one: Diagnosis) -> dict[str, str | float]:
    lid = one.lid or Lid(*[math.nan] * 5)
    return {
        "station": one.ascent.station,
        "time": iso_time(one.ascent.time_s),
        "parcel": one.parcel_kind,
        "cape_j_kg": one.lifted.cape_j_kg,
        "cin_j_kg": one.lifted.cin_j_kg,
        "lcl_hpa": one.lifted.lcl_hpa,
        "cloud_base_m": one.lifted.lcl_m,
        "lfc_hpa": one.lifted.lfc_hpa,
        "el_hpa": one.lifted.el_hpa,
        "precipitable_water_mm": one.water_mm,
        "lid_hpa": lid.base_hpa,
        "lid_height_m": lid.base_m,
        "lid_depth_m": lid.top_m - lid.base_m,
        "lid_strength_k": lid.strength_k,
    }


def _changes(one: Diagnosis) -> dict[str, str | float]:
    if (effect := one.effect) is None:
        return dict.fromkeys(_ET_COLUMNS, math.nan)
    before, after = one.lifted, effect.lifted
    values: tuple[str | float, ...] = (
        *(effect.water.et_mm, effect.water.source, effect.moistened.held_mm, effect.depth_m),
        effect.moistened.ascent.dew_point_c[0] - one.ascent.dew_point_c[0],
        after.cape_j_kg - before.cape_j_kg,
        after.cin_j_kg - before.cin_j_kg,
        after.lcl_m - before.lcl_m,
    )
    return dict(zip(_ET_COLUMNS, values, strict=True))


def level_table(ascents: Sequence[Ascent], interpolated: bool) -> pd.DataFrame:
    """Tabulate ascents with a row for each level: their own, or LIMEX's if `interpolated`."""
    parts = [
        pd.DataFrame(
            {"station": one.station, "time": iso_time(one.time_s)}
            | derived_columns(one, limex_levels_hpa(one) if interpolated else one.pressure_hpa)
        )
        for one in ascents
    ]
    return round_by_unit(pd.concat(parts, ignore_index=True))


def round_by_unit(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table's columns in place, by the unit in each name, and return the table.

    A level's height keeps its tenths, as in LIMEX's tables.
    """
    for name in map(str, table.select_dtypes(np.float64)):
        if name == "height_m" or name.endswith(("_hpa", "_deg", "_pct")):
            table[name] = table[name].round(1)
        elif name.endswith(("_j_kg", "_m")):
            table[name] = table[name].round().astype("Int64")
        elif name not in ("latitude", "longitude"):
            table[name] = table[name].round(2)
    return table

"""Run the daily soil-water and reference-ET models on a caller's weather."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from stubble.api.inputs import Inputs, PerStation, field_table, parse_days, warn
from stubble.core.arrays import Bools, Floats, Ints
from stubble.core.days import date_of, days_of_year, months_of
from stubble.core.errors import StubbleError
from stubble.core.notices import Notice
from stubble.core.toml import explain
from stubble.network.parameters import read_parameters
from stubble.network.plantings import Planting, Plantings
from stubble.network.sections.model import WIND_HEIGHTS_M
from stubble.network.stations import Station
from stubble.products.modelling.input_notices import air_notices
from stubble.products.modelling.run import days_since_sowing
from stubble.render.wording import sentence
from stubble.science.climate.filling import BRIDGE_DAYS, bridge
from stubble.science.data_files import DataFiles, read_crop
from stubble.science.models import sun
from stubble.science.models.air import (
    AIR_VARIABLES,
    DEW_ABOVE_MINIMUM_C,
    Air,
    measured_air,
    vapour_or_estimate_kpa,
    wind_or_estimate_m_s,
)
from stubble.science.models.budget import Management, Sites, State, Weather, has_cold_winter
from stubble.science.models.crop import Crop
from stubble.science.models.names import Model, PetMethod
from stubble.science.models.reference_et import penman_monteith_mm, solar_from_range_mj_m2
from stubble.science.models.soil_water import ModelConfig, Parameters, simulate

_ELEVATIONS_M = (-500, 9000)
Table = TypeVar("Table", pd.DataFrame, dict[str, Any])
_Name = TypeVar("_Name", Model, PetMethod)


def soil_water(
    weather: Table,
    *,
    crop: str | Path,
    latitude: PerStation,
    awc_mm: PerStation,
    model: str = "generic",
    sown: str | date | Iterable[str | date] = (),
    start_pct: PerStation = 50,
    field_records: pd.DataFrame | None = None,
    demand: str = "baier-robertson",
    parameters: Mapping[str, Any] | str | Path | None = None,
    elevation_m: PerStation | None = None,
    wind_height_m: PerStation = 2,
    estimate: bool = False,
) -> Table:
    """Model a crop's daily soil-water budget from daily weather.

    The result has the form of `weather`: a DataFrame, or a dict of arrays.

    `weather` needs date, tmax_c, tmin_c and precip_mm. It may have station, irrigation_mm,
    dew_point_c, rh_max_pct, rh_min_pct, rh_pct, wind_m_s and solar_mj_m2. A gap in what it needs
    is a ValueError, unless `estimate` lets it be bridged.

    `model` is "generic", "vsmb" or "pam2", and `parameters` are its own, by name, or a file of
    them. `demand` is "baier-robertson" or "penman-monteith". `crop` is a built-in name or a crop
    file, and `sown` a date for each year. `awc_mm` is the available water of 120 cm of soil.
    `field_records` has date, station, and any of irrigation_mm and a measured soil_mm or soil_pct,
    which resets the model. A station's setting is one number, one for each station in their
    order, or a dict or Series by station.
    """
    inputs = Inputs(weather)
    plant, name = load_crop(crop), _one_of(Model, model, "model")
    models = np.full(len(inputs.names), name.value)
    config = ModelConfig(
        models, _parameters(parameters, name, plant), _one_of(PetMethod, demand, "demand")
    )
    bridged, gaps = _weather(inputs, estimate)
    air, faulty = _air(inputs, wind_height_m)
    days = Weather(inputs.days, **bridged, air=air)
    latitude_deg = inputs.per_station("latitude", latitude, -90, 90)
    sites = Sites(
        latitude_deg,
        inputs.per_station("awc_mm", awc_mm, 10, 1000),
        has_cold_winter(latitude_deg, _midwinter_c(days, latitude_deg)),
        inputs.per_station("elevation_m", elevation_m, *_ELEVATIONS_M, may_lack=True),
    )
    start_mm = sites.capacity_mm * inputs.per_station("start_pct", start_pct, 0, 100) / 100
    management = _management(inputs, field_records, plant, sites.capacity_mm)
    since = _days_since_sowing(inputs, plant, sown, latitude_deg)
    budget = simulate(config, plant, sites, days, since, State(start_mm, start_mm * 0), management)
    for notice in air_notices(
        config, sites, days, faulty, days.known, inputs.names, measured=False
    ):
        warn(sentence(notice))
    results = {one.name: getattr(budget, one.name) for one in fields(budget)}
    results["soil_pct"] = 100 * budget.soil_mm / sites.capacity_mm
    details = results.pop("details")
    results = {name: np.where(days.known, one, np.nan) for name, one in (results | details).items()}
    capacity_mm = np.broadcast_to(sites.capacity_mm, gaps.shape)
    table: Table = inputs.like_given(results | {"awc_mm": capacity_mm, "estimated": gaps})
    return table


def reference_et(
    weather: Table,
    *,
    latitude: PerStation,
    elevation_m: PerStation,
    wind_height_m: PerStation = 2,
    estimate: bool = False,
) -> Table:
    """Compute daily reference ET by FAO-56's Penman-Monteith equation, as `reference_et_mm`.

    The result has the form of `weather`, whose days need not be consecutive.

    `weather` needs date, tmax_c, tmin_c, wind_m_s, solar_mj_m2, and dew_point_c, rh_max_pct (best
    with rh_min_pct) or rh_pct. A gap is a ValueError, unless `estimate` allows FAO-56's stand-ins.
    Temperature has none, so a day without it is then NaN.
    """
    inputs = Inputs(weather)
    tmax_c, tmin_c = inputs.temperatures_c()
    air, faulty = _air(inputs, wind_height_m)
    if faulty.any():
        names = np.array(inputs.names)[faulty].tolist()
        warn(sentence(Notice("faulty-humidity", places=names, excess_c=DEW_ABOVE_MINIMUM_C)))
    if (lacking := np.isnan(tmax_c + tmin_c) & inputs.given).any():
        missing = f"tmax_c or tmin_c is missing {inputs.place(lacking)}{_more(lacking)}"
        if not estimate:
            raise ValueError(f"{missing}; estimate=True leaves such a day empty")
        warn(f"{missing}; such a day is left empty.")
    for what, values in (
        ("humidity (dew_point_c, rh_max_pct or rh_pct)", air.vapour_kpa),
        ("wind_m_s", air.wind_m_s),
        ("solar_mj_m2", air.solar_mj_m2),
    ):
        if (lacking := np.isnan(values) & ~np.isnan(tmax_c + tmin_c)).any():
            missing = f"{what} is missing {inputs.place(lacking)}{_more(lacking)}"
            if not estimate:
                raise ValueError(f"{missing}; estimate=True allows FAO-56's stand-in")
            warn(f"{missing}; it is estimated as in FAO-56.")
    latitude_deg = inputs.per_station("latitude", latitude, -90, 90)
    _, above_mj_m2 = sun.daylight(days_of_year(inputs.days), latitude_deg)
    guess_mj_m2 = solar_from_range_mj_m2(tmax_c, tmin_c, above_mj_m2)
    solar_mj_m2 = np.where(np.isnan(air.solar_mj_m2), guess_mj_m2, air.solar_mj_m2)
    et_mm = penman_monteith_mm(
        *(tmax_c, tmin_c, vapour_or_estimate_kpa(air, tmin_c), wind_or_estimate_m_s(air)),
        *(solar_mj_m2, above_mj_m2, inputs.per_station("elevation_m", elevation_m, *_ELEVATIONS_M)),
    )
    table: Table = inputs.like_given({"reference_et_mm": et_mm})
    return table


def _weather(inputs: Inputs, estimate: bool) -> tuple[dict[str, Floats], Bools]:
    """Read temperature and rain with short gaps bridged, and find the days that had any gap."""
    tmax_c, tmin_c = inputs.temperatures_c()
    given = {"tmax_c": tmax_c, "tmin_c": tmin_c, "precip_mm": inputs.required("precip_mm")}
    spanned = inputs.spanned()
    gaps = np.zeros(spanned.shape, bool)
    for name, values in given.items():
        if (lacking := np.isnan(values) & spanned).any():
            missing = f"{name} is missing {inputs.place(lacking)}{_more(lacking)}"
            if not estimate:
                raise ValueError(f"{missing}; fill the gaps, or let estimate=True bridge them")
            stand_in = "0" if name == "precip_mm" else "the last value"
            warn(f"{missing}; {stand_in} stands in for up to {BRIDGE_DAYS} days in a row.")
            given[name] = np.where(spanned, bridge(name, values, np.zeros(values.shape)), np.nan)
            gaps |= lacking
    # A bridged extreme may cross the day's measured one.
    given["tmin_c"] = np.minimum(given["tmin_c"], given["tmax_c"])
    if (still := spanned & np.isnan(sum(given.values()))).any():
        warn(f"The model stands still in a longer gap {inputs.place(still)}{_more(still)}.")
    return given, gaps


def _more(days: Bools) -> str:
    return f" (the first of {days.sum():,} days)" * bool(days.sum() > 1)


def _management(
    inputs: Inputs, records: pd.DataFrame | None, crop: Crop, capacity_mm: Floats
) -> Management:
    irrigation_mm = np.nan_to_num(inputs.optional("irrigation_mm"))
    if records is None:
        return Management(irrigation_mm, irrigation_mm * np.nan)
    table = field_table("field_records", records, ("soil_mm", "soil_pct", "irrigation_mm"))
    if "crop" in table:
        table = table[table["crop"].astype(str).str.lower() == crop.name]
        if table.empty:
            warn(f"None of the field records is of {crop.name}.", UserWarning)
    found = inputs.recorded(table)
    from_pct_mm = found["soil_pct"] / 100 * capacity_mm
    soil_mm = np.where(np.isnan(found["soil_mm"]), from_pct_mm, found["soil_mm"])
    irrigation_mm += np.nan_to_num(found["irrigation_mm"])
    return Management(irrigation_mm, np.clip(soil_mm, 0, capacity_mm))


def _one_of(kind: type[_Name], name: str, what: str) -> _Name:
    try:
        return kind(str(name).lower())
    except ValueError:
        raise ValueError(f"{what} is {name!r}, and should be one of {', '.join(kind)}") from None


def load_crop(crop: str | Path) -> Crop:
    """Read a built-in crop by its name, or a crop file by its path, or raise ValueError."""
    built_in = DataFiles().paths("crops")
    path = built_in.get(str(crop).lower(), Path(crop))
    if not path.is_file():
        raise ValueError(f"crop {str(crop)!r} is no file, nor one of {', '.join(built_in)}")
    try:
        return read_crop(path)
    except StubbleError as error:
        raise ValueError(str(error)) from None


def _parameters(
    given: Mapping[str, Any] | str | Path | None, model: Model, crop: Crop
) -> Parameters:
    try:
        if isinstance(given, str | Path):
            return read_parameters(Path(given)).of(crop.name)
        return Parameters.model_validate({model.value: dict(given or {})})
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    except StubbleError as error:
        raise ValueError(str(error)) from None


def _air(inputs: Inputs, wind_height_m: PerStation) -> tuple[Air, Bools]:
    heights_m = inputs.per_station("wind_height_m", wind_height_m, *WIND_HEIGHTS_M)
    measured = {name: inputs.optional(name) for name in AIR_VARIABLES}
    return measured_air(*inputs.temperatures_c(), measured, heights_m)


def _midwinter_c(weather: Weather, latitude_deg: Floats) -> Floats:
    midwinter = months_of(weather.days)[:, None] == np.where(latitude_deg < 0, 7, 1)
    mean_c = np.where(midwinter, (weather.tmax_c + weather.tmin_c) / 2, np.nan)
    return pd.DataFrame(mean_c).mean().to_numpy()


def _days_since_sowing(
    inputs: Inputs, crop: Crop, sown: str | date | Iterable[str | date], latitude_deg: Floats
) -> Ints:
    """Count each station's days since sowing.

    As in a network, a year with no date takes the median of those given, else the crop's default.
    """
    days = parse_days("sown", [sown] if isinstance(sown, str | date) else list(sown))
    plantings = Plantings([Planting("", crop.name, date_of(day), {}) for day in days])
    north, south = (
        days_since_sowing(
            plantings, Station("", "", side, 0, None, 0, "", "", 0, {}), crop, inputs.days
        )
        for side in (1, -1)
    )
    since = np.where(latitude_deg < 0, south[:, None], north[:, None])
    if crop.is_annual and not len(days):
        warn(f"sown is not given, so {crop.name} is sown on its usual date.")
    first = since[inputs.given.argmax(axis=0), np.arange(len(latitude_deg))]
    if crop.ripe and ((first > 0) & (first < crop.season_days)).any():
        warn("The weather begins after the season did, so the crop's stage runs late.")
    return since

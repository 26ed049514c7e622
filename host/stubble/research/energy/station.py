"""Run the energy budget on a station's own hours, with a warning for each input not measured."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError
from stubble.network.stations import Station
from stubble.render.wording import SIMULATED_NOTE
from stubble.research.energy.model import Cover, energy_budget
from stubble.research.energy.model.inputs import dew_point_from_humidity_c
from stubble.research.energy.model.sky import sun_over
from stubble.research.energy.run import EnergyRun, describe_cover, hour_ends
from stubble.science.models.air import USUAL_WIND_M_S, pressure_kpa
from stubble.science.models.reference_et import solar_from_range_mj_m2
from stubble.series.intervals import raw_intervals
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble_protocol.days import day_end_s, day_of

_HOUR_S = 3600
_LONGEST_GAP_H = 3
_MARGIN_H = _LONGEST_GAP_H + 1
_LEAST_SEEN = 0.75  # of an hour, for its mean
_STATES = ("air_temp_c", "dew_point_c", "rh_pct", "wind_m_s", "solar_w_m2", "pressure_hpa")


def station_run(
    read_path: ReadPath, station: Station, first: date | None, days: int, covers: Sequence[Cover]
) -> EnergyRun:
    """Run the energy budget on some days of a station's hourly or finer records.

    Without a first day, the run ends with the record's last whole day.
    """
    shift_s = read_path.settings.day_shift_s(station)
    first_day = day_number(first) if first else _last_whole_day(read_path, station) - days + 1
    start_s = day_end_s(first_day - 1, shift_s)
    edges_s = start_s + _HOUR_S * np.arange(-_MARGIN_H, 24 * days + _MARGIN_H + 1.0)
    span_s = int(edges_s[0]), int(edges_s[-1])
    rows = read_path.intervals(station, [*_STATES, "precip_mm"], *span_s)
    rows = rows[rows["interval_s"] <= _HOUR_S]
    local_start = pd.Timestamp(start_s + round(station.utc_offset_h * _HOUR_S), unit="s")
    times = hour_ends(local_start, days, station.utc_offset_h)
    weather, estimated, warnings = _weather(station, rows, edges_s, times)
    try:
        budget = energy_budget(
            weather, covers, latitude=station.latitude, longitude=station.longitude
        )
    except ValueError as error:
        raise StubbleError(f"station {station.id}, from {date_of(first_day)}: {error}") from None
    simulated = bool(rows["simulated"].any())
    assumed = "; ".join(map(describe_cover, covers))
    warnings = [
        *([SIMULATED_NOTE] if simulated else []),
        f"The fluxes are modelled, not measured. Assumed: {assumed}.",
        *warnings,
        *budget.notes,
    ]
    return EnergyRun(
        station.name, date_of(first_day), budget, warnings, simulated, station.id, estimated
    )


def _last_whole_day(read_path: ReadPath, station: Station) -> int:
    rows = raw_intervals(RawReader(read_path.store), station.id, ["air_temp_c"])
    if rows.empty or rows["air_temp_c"].isna().all():
        raise StubbleError(f"station {station.id} has no hourly or five-minute air_temp_c")
    last_s = int(rows["time_s"][rows["air_temp_c"].notna()].max())
    return day_of(last_s + 1, read_path.settings.day_shift_s(station)) - 1


def _weather(
    station: Station, rows: pd.DataFrame, edges_s: Floats, times: pd.DatetimeIndex
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Build the model's hourly inputs, a mask of the estimated ones, and warnings about those."""
    position = np.array([station.latitude]), np.array([station.longitude])
    top_w_m2 = sun_over(edges_s[1:], _HOUR_S, *position).top_w_m2[:, 0]
    seen = _hourly_means(rows, edges_s)
    seen["solar_w_m2"] = seen["solar_w_m2"].mask(seen["solar_w_m2"].isna() & (top_w_m2 == 0), 0)
    inside = slice(_MARGIN_H, -_MARGIN_H)
    weather = seen.apply(_bridged).iloc[inside].set_index(times)
    estimated = seen.isna().iloc[inside].set_index(times)
    if len(gap := times[weather["air_temp_c"].isna()]):
        raise StubbleError(
            f"station {station.id} has no air_temp_c in {len(gap)} of those {len(times)} hours, "
            f"first in the one that ends at {gap[0]:%Y-%m-%d %H:%M}. The budget needs hourly or "
            f"finer records, and bridges at most {_LONGEST_GAP_H} hours between two of them"
        )
    warnings = []
    for name in weather:
        if bridged := (estimated[name] & weather[name].notna()).sum():
            warnings.append(f"{name} is interpolated in {bridged} of {len(times)} hours.")
    for name, (values, how) in _estimates(station, weather, top_w_m2[inside]).items():
        if lacking := weather[name].isna().sum():
            weather[name] = weather[name].where(weather[name].notna(), values)
            warnings.append(f"{name} is missing in {lacking} of {len(times)} hours: {how}.")
    weather["dew_point_c"] = weather[["dew_point_c", "air_temp_c"]].min(axis="columns")
    rain_mm_h = rows["precip_mm"] * _HOUR_S / rows["interval_s"]
    rain_mm, watched = (part[inside] for part in _over_hours(rows, rain_mm_h, edges_s))
    weather["precip_mm"], estimated["precip_mm"] = rain_mm, watched < 1
    if lacking := estimated["precip_mm"].sum():
        warnings.append(
            f"precip_mm is missing in all or part of {lacking} of {len(times)} hours: "
            "only what was recorded wets the soil."
        )
    return weather, estimated, warnings


def _estimates(
    station: Station, weather: pd.DataFrame, top_w_m2: Floats
) -> dict[str, tuple[Floats | float, str]]:
    """Estimate by FAO-56 each input that a station may lack, with a phrase that says how."""
    by_day_c = weather["air_temp_c"].to_numpy().reshape(-1, 24)
    tmax_c, tmin_c = by_day_c.max(axis=1).repeat(24), by_day_c.min(axis=1).repeat(24)
    solar_w_m2 = solar_from_range_mj_m2(tmax_c, tmin_c, top_w_m2)  # It holds in any unit.
    pressure_hpa = 10 * pressure_kpa(np.array(station.elevation_m or 0.0))
    level = "sea level, as the elevation is not known"
    if station.elevation_m is not None:
        level = f"{station.elevation_m:g} m"
    return {
        "dew_point_c": (tmin_c, "taken as the day's lowest temperature"),
        "wind_m_s": (USUAL_WIND_M_S, f"taken as {USUAL_WIND_M_S:g} m/s"),
        "solar_w_m2": (solar_w_m2, "estimated from the day's range of temperature"),
        "pressure_hpa": (pressure_hpa, f"taken as usual at {level}"),
    }


def _hourly_means(rows: pd.DataFrame, edges_s: Floats) -> pd.DataFrame:
    means = {}
    for name in _STATES:
        total, seen = _over_hours(rows, rows[name], edges_s)
        means[name] = total / np.where(seen >= _LEAST_SEEN, seen, np.nan)
    from_humidity_c = dew_point_from_humidity_c(means["air_temp_c"], means.pop("rh_pct"))
    hours = pd.DataFrame(means)
    return hours.assign(dew_point_c=hours["dew_point_c"].fillna(pd.Series(from_humidity_c)))


def _over_hours(
    rows: pd.DataFrame, values: "pd.Series[float]", edges_s: Floats
) -> tuple[Floats, Floats]:
    """Sum values into hours, weighted by time, and find the share of each hour that they cover.

    A row is no longer than an hour, so it lies in the hour of its end and at most the one before.
    """
    known = values.notna().to_numpy()
    end_h = (rows["time_s"].to_numpy(float)[known] - edges_s[0]) / _HOUR_S
    length_h = rows["interval_s"].to_numpy(float)[known] / _HOUR_S
    hour = np.ceil(end_h).astype(int)
    late_h = np.minimum(end_h - (hour - 1), length_h)
    sums = np.zeros((2, len(edges_s) + 1))
    for at, weight in ((hour + 1, late_h), (hour, length_h - late_h)):
        np.add.at(sums[0], at, weight * values.to_numpy(float)[known])
        np.add.at(sums[1], at, weight)
    return sums[0, 2:].round(6), sums[1, 2:].round(6)


def _bridged(hours: "pd.Series[float]") -> "pd.Series[float]":
    gap_h = hours.isna().groupby(hours.notna().cumsum()).transform("sum")
    return hours.fillna(hours.interpolate(limit_area="inside").where(gap_h <= _LONGEST_GAP_H))

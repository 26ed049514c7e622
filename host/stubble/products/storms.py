"""`stubble storms`: a catalogue from the stations' wind reports."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import day_number, months_of
from stubble.core.errors import StubbleError
from stubble.core.times import iso_time
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.products.notes import SIMULATED_NOTE
from stubble.science.climate.barnes import distances_km
from stubble.science.climate.storms import group, is_spike, select
from stubble.series.checked_intervals import screened_intervals
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S

_KM_H_PER_M_S, _KM_H_PER_KNOT = 3.6, 1.852
COLUMNS = (
    *("rank", "start", "end", "duration_h", "peak_km_h", "peak_knots", "peak_time"),
    *("peak_station", "peak_dir_deg", "stations", "reports", "radius_km", "lowest_pressure_hpa"),
)


@dataclass(frozen=True)
class Rules:
    threshold_km_h: float
    gap_h: float
    reach_km: float
    count: int
    each_month: int


def catalogue(
    network: Network, station_id: str | None, first: date | None, last: date | None, rules: Rules
) -> tuple[pd.DataFrame, list[str]]:
    """The chosen storms in order of time, and notes. Dates and times are UTC, as in the paper."""
    stations = network.stations.choose(station_id)
    span_s = (
        day_number(first) * DAY_S if first else EARLIEST_S,
        (day_number(last) + 1) * DAY_S - 1 if last else LATEST_S,
    )
    reports, highest_km_h = _strong_reports(network, stations, span_s, rules.threshold_km_h)
    notes = [SIMULATED_NOTE] if reports["simulated"].any() else []
    places = np.array([(one.latitude, one.longitude) for one in stations]).T
    distance_km = distances_km(*places)
    if len(reports):
        columns = reports["time_s"].to_numpy(), reports["station"].to_numpy()
        reports["storm"] = group(*columns, distance_km <= rules.reach_km, rules.gap_h * 3600)
        # A spike is believed if any other report bears it out.
        doubted = reports["spike"] & ~reports["storm"].duplicated(keep=False)
        notes += [
            f"Set aside as a lone spike: {km_h:.0f} km/h at {stations[at].id}, {iso_time(time_s)}."
            for km_h, at, time_s in reports[doubted][["km_h", "station", "time_s"]].itertuples(
                False
            )
        ]
        reports = reports[~doubted]
    if reports.empty:
        notes.append(
            f"No storm reaches {rules.threshold_km_h:g} km/h; the highest wind is "
            f"{highest_km_h:.0f} km/h. Lower --threshold-kmh."
        )
        return pd.DataFrame(columns=list(COLUMNS)), notes

    storms = pd.DataFrame(
        [_entry(rows, stations, distance_km) for _, rows in reports.groupby("storm")]
    )
    storms = storms.sort_values(
        ["peak_km_h", "duration_h", "start"], ascending=[False, False, True]
    )
    storms["rank"] = np.arange(1, len(storms) + 1)
    chosen = select(months_of(storms["peak_day"].to_numpy()), rules.count, rules.each_month)
    notes.append(
        f"{len(reports):,} reports of {rules.threshold_km_h:g} km/h or more make {len(storms):,} "
        f"storms; the catalogue has {chosen.sum():,}."
    )
    return storms[chosen].sort_values("start")[list(COLUMNS)], notes


def _strong_reports(
    network: Network, stations: list[Station], span_s: tuple[int, int], threshold_km_h: float
) -> tuple[pd.DataFrame, float]:
    """In order of time, with the highest speed of all."""
    parts, highest = [], []
    fields = ["wind_m_s", "wind_dir_deg", "air_temp_c", "pressure_hpa"]
    for at, station in enumerate(stations):
        rows = screened_intervals(network, station, fields, *span_s)
        rows = rows.reindex(columns=["time_s", "simulated", *fields]).dropna(subset="wind_m_s")
        if len(rows):
            km_h = (rows["wind_m_s"].to_numpy() * _KM_H_PER_M_S).round(1)
            times_s, temp_c, hpa = (rows[one].to_numpy() for one in ("time_s", *fields[-2:]))
            rows = rows.assign(station=at, km_h=km_h, spike=is_spike(times_s, km_h, temp_c, hpa))
            parts.append(rows[km_h >= threshold_km_h])
            highest.append(km_h.max())
    if not parts:
        raise StubbleError("there are no hourly or five-minute wind reports; try `stubble import`")
    return pd.concat(parts).sort_values("time_s", kind="stable", ignore_index=True), max(highest)


def _entry(
    reports: pd.DataFrame, stations: list[Station], distance_km: Floats
) -> dict[str, object]:
    peak = reports.iloc[reports["km_h"].argmax()]
    seen_at, (start_s, end_s) = reports["station"].unique(), reports["time_s"].iloc[[0, -1]]
    return {
        "start": iso_time(start_s),
        "end": iso_time(end_s),
        "duration_h": round((end_s - start_s) / 3600, 2),
        "peak_km_h": peak["km_h"],
        "peak_knots": round(peak["km_h"] / _KM_H_PER_KNOT, 1),
        "peak_time": iso_time(peak["time_s"]),
        "peak_day": peak["time_s"] // DAY_S,
        "peak_station": stations[peak["station"]].id,
        "peak_dir_deg": peak["wind_dir_deg"],
        "stations": " ".join(stations[at].id for at in seen_at),
        "reports": len(reports),
        "radius_km": round(distance_km[np.ix_(seen_at, seen_at)].max() / 2),
        "lowest_pressure_hpa": round(reports["pressure_hpa"].min(), 1),
    }

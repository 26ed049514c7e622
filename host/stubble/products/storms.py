"""`stubble storms`: a catalogue from the stations' wind reports."""

from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import day_number, months_of
from stubble.core.errors import StubbleError
from stubble.core.notices import SIMULATED, Notice
from stubble.core.times import iso_time
from stubble.network.stations import Station
from stubble.products.options import FirstDay, LastDay, OnlyStation, Option, check_order
from stubble.products.report import Report
from stubble.science.climate.barnes import distances_km
from stubble.science.climate.storms import group, is_spike, select
from stubble.series.read_path import ReadPath
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S

_KM_H_PER_M_S, _KM_H_PER_KNOT = 3.6, 1.852
_STORM_FORCE_KM_H = 88.9  # 48 knots


class Row(NamedTuple):
    """One storm. Times are UTC, as in Lewis and others (1988)."""

    rank: int
    start: str
    end: str
    duration_h: float
    peak_km_h: float
    peak_knots: float
    peak_time: str
    peak_station: str
    peak_dir_deg: float
    stations: str
    reports: int
    radius_km: int
    lowest_pressure_hpa: float


def storms(
    read_path: ReadPath,
    *,
    threshold_km_h: Annotated[
        float,
        Option("--threshold-kmh", "KM/H", "Sustained; the default is 48 knots.", limits=(30, 400)),
    ] = _STORM_FORCE_KM_H,
    gap_h: Annotated[
        float, Option("--gap-h", "HOURS", "A longer lull ends a storm.", limits=(0, 1000))
    ] = 12,
    reach_km: Annotated[
        float, Option("--reach-km", "KM", "Stations this near share a storm.", limits=(0, 20_000))
    ] = 500,
    count: Annotated[
        int, Option("--count", None, "Storms in the catalogue.", limits=(1, None))
    ] = 125,
    each_month: Annotated[
        int, Option("--each-month", None, "The least for a calendar month.", limits=(0, None))
    ] = 2,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Report:
    """Catalogue the worst wind storms, in order of time."""
    check_order(first, last)
    stations = read_path.stations.choose(station)
    span_s = (
        day_number(first) * DAY_S if first else EARLIEST_S,
        (day_number(last) + 1) * DAY_S - 1 if last else LATEST_S,
    )
    reports, highest_km_h = _strong_reports(read_path, stations, span_s, threshold_km_h)
    notices = [SIMULATED] if reports["simulated"].any() else []
    places = np.array([(one.latitude, one.longitude) for one in stations]).T
    distance_km = distances_km(*places)
    if len(reports):
        columns = reports["time_s"].to_numpy(), reports["station"].to_numpy()
        reports["storm"] = group(*columns, distance_km <= reach_km, gap_h * 3600)
        # A spike is believed if any other report bears it out.
        doubted = reports["spike"] & ~reports["storm"].duplicated(keep=False)
        spikes = reports[doubted][["km_h", "station", "time_s"]].itertuples(False)
        notices += [
            Notice("storms.spike", km_h=km_h, station=stations[at].id, time=iso_time(time_s))
            for km_h, at, time_s in spikes
        ]
        reports = reports[~doubted]
    if reports.empty:
        notices.append(Notice("storms.none", km_h=threshold_km_h, highest_km_h=highest_km_h))
        return Report(pd.DataFrame(columns=list(Row._fields)), notices)
    storms = pd.DataFrame(
        [_entry(rows, stations, distance_km) for _, rows in reports.groupby("storm")]
    )
    storms = storms.sort_values(
        ["peak_km_h", "duration_h", "start"], ascending=[False, False, True]
    )
    storms["rank"] = np.arange(1, len(storms) + 1)
    chosen = select(months_of(storms["peak_day"].to_numpy()), count, each_month)
    counts = {"reports": len(reports), "storms": len(storms), "chosen": chosen.sum()}
    notices.append(Notice("storms.counts", km_h=threshold_km_h, **counts))
    return Report(storms[chosen].sort_values("start")[list(Row._fields)], notices)


def _strong_reports(
    read_path: ReadPath, stations: list[Station], span_s: tuple[int, int], threshold_km_h: float
) -> tuple[pd.DataFrame, float]:
    """List the wind reports at or over the threshold by time, and give the highest speed."""
    parts, highest = [], []
    fields = ["wind_m_s", "wind_dir_deg", "air_temp_c", "pressure_hpa"]
    for at, station in enumerate(stations):
        rows = read_path.intervals(station, fields, *span_s)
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

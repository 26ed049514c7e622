"""Made-up weather and loggers' records, for the tests of a live network."""

import numpy as np
import pandas as pd

from stubble.store import catalog
from stubble.store.base import LOGGED, Points
from tests.support import STATIONS_HEADER

IDS = "abcd"
NEIGHBOURS = STATIONS_HEADER + "".join(
    f"{one},{one.upper()},{50 + at / 10},{-100 - at % 2 / 5},400,-6,Plain,1,{150 + 20 * at}\n"
    for at, one in enumerate(IDS)
)


def made_up_days(first, last, ids=IDS):
    """Weather that the stations share, each with its own noise. A day is the same in any span."""
    dates = pd.date_range("2010-01-01", "2029-12-31")
    shared = np.random.default_rng(0)
    mean_c = 3 + 18 * np.cos(2 * np.pi * (dates.day_of_year - 203) / 365)
    mean_c = mean_c.to_numpy() + shared.normal(0, 4, len(dates))
    rain_mm = (shared.random(len(dates)) < 0.3) * shared.exponential(9, len(dates))
    parts = []
    for one in ids:
        own = np.random.default_rng(ord(one))
        tmax_c, tmin_c = mean_c + own.normal(ord(one) % 3, 0.7, (2, len(dates))) + [[6], [-6]]
        values = {
            "tmax_c": tmax_c,
            "tmin_c": tmin_c,
            "precip_mm": rain_mm * own.uniform(0.7, 1.3, len(dates)),
        }
        parts.append(pd.DataFrame({"station": one, "date": dates.strftime("%Y-%m-%d"), **values}))
    days = pd.concat(parts).round(1)
    return days[days["date"].between(str(first), str(last))].reset_index(drop=True)


def air_temp_c(times_s):
    return (15 - 7 * np.cos(2 * np.pi * (times_s / 86400 - 0.4)) + np.sin(times_s / 2e5)).round(2)


def log(store, station, first_s, count, step_s=3600, source="log-1", **values):
    """Store records as ingest does. Unless given, the weather is a dry day's round."""
    times_s = first_s + step_s * np.arange(count)
    values = {
        "interval_s": step_s,
        "flags": 0,
        "precip_mm": 0,
        "air_temp_c": air_temp_c(times_s),
    } | values
    fields = {name: np.broadcast_to(one, count).astype(float) for name, one in values.items()}
    if not store.metadata_value(catalog.SOURCE, source := f"{source}{station}"):
        store.write([], catalog.sources_metadata(store, {source: False}), touches=[])
    points = Points("logged_five_minute", station, source, times_s, times_s // 300 % 10**8, fields)
    store.write([points], [], LOGGED)

"""Put a file's local times in UTC, once its stations are known."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from stubble.core.arrays import Ints
from stubble.core.errors import quoted
from stubble.ingest.formats.clocks import (
    ZONE_WITHIN_H,
    Clock,
    ClockRows,
    clock_to_utc_s,
    daylight_changes,
)
from stubble.ingest.formats.source import Contents, Source
from stubble.network.stations import Station

_REMEDY = (
    "give the station a timezone in stations.csv, such as America/Winnipeg, or give one in a "
    "mapping; if the clock never changes, give --utc-offset"
)


def in_utc(
    source: Source, contents: Contents, rows: pd.DataFrame, stations: list[Station]
) -> pd.DataFrame:
    """Convert rows' times to UTC, if they are local. `station` is a position in `stations`."""
    clock = contents.clock
    for position in rows["station"].unique() if clock.ambiguous else ():
        _check_abbreviations(source, clock, stations[position])
    if not contents.local or rows.empty:
        return rows
    times_s, lines = rows["time_s"].to_numpy(np.int64, copy=True), rows["line"].to_numpy()
    offsets_h, names = set(), set()
    for position, at in rows.groupby("station").indices.items():
        station = stations[int(str(position))]
        own = ZoneInfo(station.timezone) if station.timezone and not clock.standard else None
        if rules := clock.rules or own:
            shown = ClockRows(times_s[at], lines[at], source.fault, source.warn)
            times_s[at] = clock_to_utc_s(shown, rules)
            names.add(rules.key)
            continue
        if not clock.standard:
            _check_for_daylight_time(source, rows, np.asarray(at), station)
        times_s[at] -= round(station.utc_offset_h * 3600)
        offsets_h.add(station.utc_offset_h)
    if offsets_h:
        zones = ", ".join(f"UTC{offset_h:+g}" for offset_h in sorted(offsets_h))
        source.warn(f"assumed that times are local standard time ({zones}) and end their intervals")
    if names:
        zones = ", ".join(sorted(names))
        source.warn(f"took times as clock time in {zones}, and as ending their intervals")
    return rows.assign(time_s=times_s)


def _check_abbreviations(source: Source, clock: Clock, station: Station) -> None:
    for zone in clock.ambiguous:
        usual_h = (zone.offset_s or 0) / 3600
        if abs(usual_h - station.utc_offset_h) > ZONE_WITHIN_H:
            raise source.fault(
                f"the zone {quoted(zone.text)} is usually UTC{usual_h:+g}, which is far from "
                f"{station.id}'s UTC{station.utc_offset_h:+g}; give --utc-offset"
            )


def _check_for_daylight_time(
    source: Source, rows: pd.DataFrame, at: Ints, station: Station
) -> None:
    """Refuse a station's rows if they repeat an autumn hour, and warn if they skip a spring one."""
    times_s, lines = rows["time_s"].to_numpy(np.int64)[at], rows["line"].to_numpy()[at]
    backs, skips = daylight_changes(times_s, southern=station.latitude < 0)
    for back in backs:
        twins = rows.iloc[at[times_s == times_s[back]]].drop(columns="line")
        if len(twins) == 1 or len(twins.drop_duplicates()) > 1:
            cause = "the clock goes back an hour here, as when daylight time ends"
            raise source.fault(f"{cause}; {_REMEDY}", int(lines[back]))
    if len(skips):
        cause = "the clock skips an hour here, as when daylight time begins"
        source.warn(f"{cause}; if that is why, {_REMEDY}", int(lines[skips[0]]))

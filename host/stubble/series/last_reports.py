"""What each station last reported, and whether it is silent or its battery low."""

import time
from dataclasses import dataclass
from typing import Any

from stubble.network.sections.service import ServiceSettings
from stubble.network.settings import Settings
from stubble.network.stations import Station, Stations
from stubble.store import catalog
from stubble.store.base import Store
from stubble.store.catalog import IMPORTED_DAYS, IMPORTED_INTERVALS
from stubble.store.sources import Sources
from stubble_protocol.days import DAY_S, day_end_s
from stubble_protocol.tables import FIVE_MINUTE_TABLE, HEALTH

# A record from further ahead is a clock's fault, and must not hide a silence.
_AHEAD_S = _HOUR_S = 3600
# Assumed: what has nothing newer than this is a record of the past, and not an outage.
ARCHIVE_S = 30 * DAY_S
# Assumed: an observer may enter a weekend's readings on Monday.
DAILY_SILENCE_S = 3 * DAY_S


@dataclass(frozen=True)
class Latest:
    """A station's last report, and whether it is silent or its battery low.

    `record` and `health` are the newest rows, with `time_s`, and without missing values.
    """

    record: dict[str, Any]
    health: dict[str, Any]
    time_s: int
    simulated: bool
    battery_v: float | None
    silent: bool
    low_battery: bool
    quiet_s: float  # how long it may be quiet without being silent
    is_own_logger: bool  # False if it is pushed, watched or typed in


def latest_reports(
    store: Store, stations: Stations, settings: ServiceSettings, now_s: float | None = None
) -> dict[str, Latest]:
    """Read the last report of each listed station that has logged, pushed or been watched, by id.

    It reads only the newest rows, so its cost does not grow with the record.
    """
    now_s = time.time() if now_s is None else now_s
    sources = Sources(store)
    last_s = int(now_s) + _AHEAD_S
    tables = *map(catalog.logged_table, (FIVE_MINUTE_TABLE, HEALTH.table)), IMPORTED_INTERVALS
    newest = [store.latest(table, last_s, sources.in_use).to_dict("index") for table in tables]
    reports = {}
    for station in stations:
        record, health, other = (_given(rows.get(station.id.lower(), {})) for rows in newest)
        is_live = other and catalog.is_live(other["source"])
        if is_live and all(other["time_s"] > row["time_s"] for row in (record, health) if row):
            record, health = other, {}
        rows = sorted(filter(None, (record, health)), key=lambda row: -row["time_s"])
        if not rows:
            continue
        (source,) = sources.in_use([rows[0]["source"]]).values()
        battery_v = next((row["battery_v"] for row in rows if "battery_v" in row), None)
        if battery_v is None and record is other and not catalog.is_pushed(other["source"]):
            battery_v = _recent_battery_v(store, sources, station.id, record["time_s"])
        quiet_s = settings.silent_after_h * 3600
        if record is other and record.get("interval_s", 0) > _HOUR_S:
            quiet_s += record["interval_s"]
        reports[station.id] = Latest(
            record,
            health,
            time_s=rows[0]["time_s"],
            simulated=source.simulated,
            battery_v=battery_v,
            silent=now_s - rows[0]["time_s"] > quiet_s and is_open(station, now_s),
            low_battery=record.get(catalog.BATTERY_LOW) == 1
            or (battery_v is not None and is_low(battery_v, settings.low_battery_v)),
            quiet_s=quiet_s,
            is_own_logger=record is not other,
        )
    return reports


def latest_daily_reports(
    store: Store, stations: Stations, settings: Settings, since_s: float, now_s: float
) -> dict[str, Latest]:
    """Read the last report of each station whose newest day was typed in or watched, by id.

    A station whose newest day is from a file that was imported once has promised no more. Days
    that ended before `since_s` may be passed over, since each typed day is a series in InfluxDB.
    """
    sources = Sources(store)
    days = store.latest(IMPORTED_DAYS, int(now_s) + DAY_S, sources.in_use, int(since_s) - 2 * DAY_S)
    entries = store.metadata(catalog.SOURCE, set(days["source"]))
    reports = {}
    for key, day_s, name in zip(days.index, days["time_s"], days["source"], strict=True):
        is_typed = any(one.startswith(catalog.TYPED) for one in entries[name].get("files", ()))
        if not (station := stations.find(key)) or not (is_typed or catalog.is_live(name)):
            continue
        time_s = day_end_s(day_s // DAY_S, settings.day_shift_s(station))
        silent = now_s - time_s > DAILY_SILENCE_S
        if not (silent and store.next_time_s(IMPORTED_INTERVALS, key, time_s)):
            simulated = entries[name]["simulated"]
            reports[station.id] = Latest(
                {}, {}, time_s, simulated, None, silent, False, DAILY_SILENCE_S, False
            )
    return reports


def is_open(station: Station, now_s: float) -> bool:
    """Tell whether a station has not closed, and so is still expected to report."""
    return bool(station.open_days[1] >= (now_s + station.utc_offset_h * 3600) // DAY_S)


def is_low(battery_v: float, low_v: float) -> bool:
    """Tell whether a battery is low. Under half the limit means that none is fitted."""
    return low_v / 2 < battery_v < low_v


def _recent_battery_v(store: Store, sources: Sources, station_id: str, last_s: int) -> float | None:
    """Find the last voltage of a watched logger, which may keep it in its hourly table alone."""
    rows = store.read(IMPORTED_INTERVALS, station_id, last_s - 2 * _HOUR_S, last_s, ["battery_v"])
    in_use = sources.in_use(set(rows["source"]))
    volts = [v for v, one in zip(rows["battery_v"], rows["source"], strict=True) if one in in_use]
    return float(volts[-1]) if volts else None


def _given(row: dict[Any, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value == value}

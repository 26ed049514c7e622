"""What each station last reported, and whether it is silent or its battery low."""

import time
from dataclasses import dataclass
from typing import Any

from stubble.network.sections.service import ServiceSettings
from stubble.network.stations import Stations
from stubble.store import catalog
from stubble.store.base import Store
from stubble.store.sources import Sources
from stubble_protocol.days import DAY_S
from stubble_protocol.tables import FIVE_MINUTE_TABLE, HEALTH

# A record from further ahead is a clock's fault, and must not hide a silence.
_AHEAD_S = 3600
# Assumed: what has nothing newer than this is a record of the past, and not an outage.
ARCHIVE_S = 30 * DAY_S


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


def latest_reports(
    store: Store, stations: Stations, settings: ServiceSettings, now_s: float | None = None
) -> dict[str, Latest]:
    """Read the last report of each listed station that has ever logged, by id.

    It reads only the newest rows, so its cost does not grow with the record.
    """
    now_s = time.time() if now_s is None else now_s
    sources = Sources(store)
    last_s = int(now_s) + _AHEAD_S
    records, healths = (
        store.latest(catalog.logged_table(table), last_s, sources.in_use).to_dict("index")
        for table in (FIVE_MINUTE_TABLE, HEALTH.table)
    )
    reports = {}
    for station in stations:
        record, health = (_given(rows.get(station.id.lower(), {})) for rows in (records, healths))
        rows = sorted(filter(None, (record, health)), key=lambda row: -row["time_s"])
        if not rows:
            continue
        (source,) = sources.in_use([rows[0]["source"]]).values()
        battery_v = next((row["battery_v"] for row in rows if "battery_v" in row), None)
        reports[station.id] = Latest(
            record,
            health,
            time_s=rows[0]["time_s"],
            simulated=source.simulated,
            battery_v=battery_v,
            silent=now_s - rows[0]["time_s"] > settings.silent_after_h * 3600
            and station.open_days[1] >= (now_s + station.utc_offset_h * 3600) // DAY_S,
            low_battery=battery_v is not None and is_low(battery_v, settings.low_battery_v),
        )
    return reports


def is_low(battery_v: float, low_v: float) -> bool:
    """Tell whether a battery is low. Under half the limit means that none is fitted."""
    return low_v / 2 < battery_v < low_v


def _given(row: dict[Any, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value == value}

"""Test a logger's recent records for frost, a low battery and failed sensors."""

import time
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Bools
from stubble.core.notices import Notice
from stubble.core.toml import read_toml
from stubble.core.variables import interval_variables
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network
from stubble.network.program.compiler import DEFAULT_PROGRAM
from stubble.network.program.schema import FORMAT, ProgramFile
from stubble.network.stations import Station
from stubble.products.alerts import Topic
from stubble.render.wording import sentence
from stubble.science.quality.flags import WRONG
from stubble.series.checked_intervals import REACH_DAYS, CheckedIntervals
from stubble.series.intervals import without_overlaps
from stubble.series.last_reports import Latest
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble.service.alerts import conditions
from stubble.service.alerts.conditions import HOUR_S
from stubble.service.alerts.ledger import Finding, Ledger
from stubble.store.catalog import BATTERY_LOW, IMPORTED_INTERVALS, logged_table
from stubble_protocol.days import DAY_S
from stubble_protocol.record import MAINTENANCE
from stubble_protocol.tables import FIVE_MINUTE_TABLE, HEALTH

# Long enough for the checks to know a stuck barometer, which takes three days.
WINDOW_S = 4 * DAY_S
AIR = "air_temp_c"
# These repeat another variable, or are rightly missing in a calm.
_NO_SENSOR_OF_ITS_OWN = (
    "air_temp_max_c",
    "air_temp_min_c",
    "dew_point_c",
    "wind_gust_m_s",
    "wind_vector_m_s",
    "wind_dir_deg",
)


class _Place(NamedTuple):
    """Where a sensor's readings are logged. A direction is logged only when `speed` is not 0."""

    table: str
    interval_s: int
    column: str
    speed: str | None


class LoggerChecks:
    """The tests for frost, a low battery and failed sensors, on loggers' last four days."""

    def __init__(self, network: Network, ledger: Ledger, now_s: float) -> None:
        self._network, self._ledger = network, ledger
        self._span_s = first_s, last_s = int(now_s) - WINDOW_S, int(now_s) + HOUR_S
        self._reader = RawReader(network.store, first_s, last_s)
        # With all that the checks reach back to, so that they find what they do for the bulletin.
        self._with_reach = self._reader.between(first_s - REACH_DAYS * DAY_S, last_s)
        self._read_path = ReadPath.of(network)
        self._failed: dict[str, list[Topic]] = {}
        for one in ledger.open():
            if one.kind == "sensor":
                self._failed.setdefault(one.station.lower(), []).append(one.topic)

    def findings(self, station: Station, report: Latest) -> Iterator[Finding]:
        """Test one logger's recent records, and yield a finding for each condition."""
        if not report.is_own_logger:
            yield from self._other_findings(station, report)
            return

        @cache
        def rows(table: str) -> pd.DataFrame:
            reader = self._with_reach if table == FIVE_MINUTE_TABLE else self._reader
            found = reader.rows(logged_table(table), station.id)
            return found[found["simulated"] == report.simulated].reset_index(drop=True)

        if rows(FIVE_MINUTE_TABLE).empty:
            return
        checked = self._read_path.check(station, rows(FIVE_MINUTE_TABLE)).between(*self._span_s)
        if checked.raw.empty:
            return
        powered = checked.raw if "battery_v" in checked.raw else rows(HEALTH.table)
        if "battery_v" in powered:
            yield self._battery(station, powered)
        if AIR in checked.rows:
            yield self._frost(station, checked.rows)
        places = _places(StationFolder(self._network, station).program_path)
        for variable, place in places.items():
            topic = Topic(station.id, "sensor", variable)
            if place.table == FIVE_MINUTE_TABLE:
                yield from self._sensor(topic, place, checked)
            else:
                raw = rows(place.table)
                yield from self._sensor(topic, place, CheckedIntervals(raw, raw, {}, {}))
        for topic in self._failed.get(station.id.lower(), ()):
            if topic.subject not in places:
                yield Finding(topic, False, report.time_s, "It is no longer in the program.")

    def _other_findings(self, station: Station, report: Latest) -> Iterator[Finding]:
        """Test a pushed or watched station. Its sensors are those that it has lately sent."""
        raw = self._with_reach.rows(IMPORTED_INTERVALS, station.id)
        raw = raw[raw["simulated"] == report.simulated]
        names = [*interval_variables(list(raw.columns))]
        # A row of rain alone, beside rows of more, is a console's gap and no reading.
        if others := [name for name in names if name != "precip_mm"]:
            raw = raw.dropna(how="all", subset=others)
        if raw.empty:
            return
        raw = without_overlaps(raw).assign(flags=0).reset_index(drop=True)
        checked = self._read_path.check(station, raw).between(*self._span_s)
        for name, judge in (("battery_v", self._battery), (BATTERY_LOW, self._battery_flag)):
            if name in checked.raw and len(powered := checked.raw.dropna(subset=name)):
                yield judge(station, powered)
                break
        for name in names:
            if (
                name in _NO_SENSOR_OF_ITS_OWN
                or (last := checked.raw[name].last_valid_index()) is None
            ):
                continue
            # A logger may keep several tables, and only the one with this variable can lack it.
            own = (checked.raw["rank"] == checked.raw["rank"][last]).to_numpy()
            if name == AIR:
                yield self._frost(station, checked.rows[own | checked.raw[AIR].notna()])
            place = _Place(
                IMPORTED_INTERVALS, int(checked.raw["interval_s"][own].median()), name, None
            )
            yield from self._sensor(Topic(station.id, "sensor", name), place, checked, own)

    def _battery_flag(self, station: Station, rows: pd.DataFrame) -> Finding:
        times_s = rows["time_s"].to_numpy()
        holds = conditions.flagged_battery(times_s, rows[BATTERY_LOW].to_numpy())
        words = "a sensor's battery is low" if holds else "its batteries have held for a day"
        message = f"The console says that {words}."
        return Finding(Topic(station.id, "battery"), holds, int(times_s[-1]), message)

    def _battery(self, station: Station, rows: pd.DataFrame) -> Finding:
        low_v = self._network.settings.service.low_battery_v
        times_s, battery_v = rows["time_s"].to_numpy(), rows["battery_v"].to_numpy()
        holds = conditions.low_battery(times_s, battery_v, low_v)
        last_v = round(float(battery_v[-1]), 2)
        words = f", under {low_v:g} V" if holds else ", and had held for a day"
        message = f"The battery was at {last_v:.2f} V{words}."
        return Finding(Topic(station.id, "battery"), holds, int(times_s[-1]), message, last_v)

    def _frost(self, station: Station, rows: pd.DataFrame) -> Finding:
        settings, topic = self._network.settings.alerts, Topic(station.id, "frost")
        times_s, air_c = rows["time_s"].to_numpy(), rows[AIR].to_numpy()
        air_c = np.where(air_c == self._stuck_at(station.id, AIR), np.nan, air_c)
        holds = conditions.frost(times_s, air_c, settings.frost_c)
        if holds and not is_frost_season(self._network, station, times_s[-1]):
            holds = None
        last_c = round(float(air_c[-1]), 1) + 0.0
        message = f"The air was at {last_c:.1f} °C."
        if holds is False and (before := self._ledger.open_on(topic)):
            lowest_c = np.nanmin([before.value, *air_c[times_s >= before.since_s]])
            if before.since_s >= times_s[0]:
                message += f" The lowest was {lowest_c:.1f} °C."
        return Finding(topic, holds, int(times_s[-1]), message, last_c)

    def _sensor(
        self, topic: Topic, place: _Place, checked: CheckedIntervals, among: Bools | bool = True
    ) -> Iterator[Finding]:
        raw, name = checked.raw, place.column
        if name not in raw:
            return
        due = (raw["flags"].to_numpy(int) & MAINTENANCE == 0) & among
        if place.speed:
            due &= (raw[place.speed].to_numpy() > 0 if place.speed in raw else False) | (
                raw[name].notna().to_numpy()
            )
        values, times_s = raw[name].to_numpy(), raw["time_s"].to_numpy()
        usable = checked.rows[name].notna().to_numpy() & (
            values != self._stuck_at(topic.station, topic.subject)
        )
        after_h = self._network.settings.alerts.sensor_after_h
        is_stuck = bool(np.any(checked.found.get(name, {}).get("stuck") == WRONG))
        holds = conditions.failed_sensor(usable[due], place.interval_s, after_h * HOUR_S, is_stuck)
        if not holds:
            yield Finding(topic, holds, int(times_s[-1]), "It gives usable readings again.")
            return
        last = np.flatnonzero(due)[-1]
        checks = [one for one, found in checked.found.get(name, {}).items() if found[last] == WRONG]
        cause = "it gives none" if np.isnan(values[last]) else "they are flagged or rejected"
        message = f"No usable reading of {topic.subject}: "
        message += f"{sentence(Notice('check.' + checks[0])) if checks else cause}."
        value = float(values[last]) if "stuck" in checks else None
        since_s = int(times_s[due & usable].max(initial=times_s[0]))
        yield Finding(topic, True, since_s, message, value)

    def _stuck_at(self, station_id: str, variable: str) -> float:
        """Give the value at which an open alert found a sensor stuck, or NaN.

        After a long gap in the records, the checks need a day to find it stuck again.
        """
        alert = self._ledger.open_on(Topic(station_id, "sensor", variable))
        return np.nan if alert is None or alert.value is None else alert.value


def is_frost_season(network: Network, station: Station, time_s: float) -> bool:
    """Tell whether a time falls, at a station, in one of the months that have frost alerts."""
    month = time.gmtime(time_s + station.utc_offset_h * HOUR_S).tm_mon
    return month in network.settings.alerts.frost_months


def _places(path: Path) -> dict[str, _Place]:
    """Find where each variable is logged, from a station's program or else the default one."""
    path = path if path.exists() else DEFAULT_PROGRAM
    return _read_places(path, path.stat().st_mtime_ns)


@lru_cache(16384)
def _read_places(path: Path, _changed_ns: int) -> dict[str, _Place]:
    places: dict[str, _Place] = {}
    tables = read_toml(path, ProgramFile, FORMAT).table
    for table in sorted(tables, key=lambda one: one.name != FIVE_MINUTE_TABLE):
        for column in (one for one in table.columns if one.process != "count"):
            names = column.name or column.of
            for at, (variable, name) in enumerate(zip(column.of, names, strict=False)):
                speed = names[0] if at else None
                places.setdefault(variable, _Place(table.name, table.interval_s, name, speed))
    return places

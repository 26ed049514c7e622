"""The part of `stubble serve` that checks the stations for alerts, and sends any that are due.

It is not a scheduled job, since a frost alert must not wait for the weekly issue.
"""

import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from stubble.core.errors import FileError, StubbleError, printable
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network
from stubble.network.sections.alerts import AlertSettings
from stubble.network.stations import Station, Stations
from stubble.products.alerts import FILE, Topic
from stubble.series.last_reports import (
    ARCHIVE_S,
    Latest,
    is_open,
    latest_daily_reports,
    latest_reports,
)
from stubble.service.alerts import conditions
from stubble.service.alerts.conditions import HOUR_S
from stubble.service.alerts.delivery import AlertSender
from stubble.service.alerts.ledger import Finding, Ledger, editing_ledger, record_findings
from stubble.service.alerts.logger_checks import AIR, LoggerChecks, is_frost_season
from stubble.service.monitor import Monitor
from stubble_protocol.tables import UNTRIED

logger = logging.getLogger(__name__)
ALERTS = "alerts"
# An older record is part of a backlog, and says nothing of now.
_FRESH_S = 1800
# Other makers' loggers often keep hourly rows, and are collected hourly.
_OTHERS_FRESH_S = 2 * HOUR_S
# A station's records are read when its newest may start an alert, and otherwise in its turn.
_TURN_S, _TURNS_PER_CHECK = 900, 100
_TICK_S = 0.5
_CLOCK_JUMP_S = 60
_RETRY_S = 5


@dataclass(frozen=True)
class _Seen:
    """A station's newest record, and when that was first noticed or last read."""

    record_s: float
    at_s: float


_NEVER = _Seen(0, 0)


class Watch(threading.Thread):
    """The thread that starts and ends alerts from stations' records, and sends them."""

    def __init__(self, folder: Path, monitor: Monitor, stopping: threading.Event) -> None:
        super().__init__(name=ALERTS, daemon=True)
        self._folder = folder
        self._monitor = monitor
        self._stopping = stopping
        self._sender = AlertSender()
        self._every_s = AlertSettings().every_s
        self._stations: Stations | None = None
        self._heard: dict[str, _Seen] = {}
        self._read: dict[str, _Seen] = {}
        self._faults: dict[str, str] = {}

    def run(self) -> None:
        """Check for alerts at the interval in the settings, until the service is stopping."""
        due_s, clock_s = 0.0, time.time() - time.monotonic()
        while not self._stopping.wait(_TICK_S):
            before_s, clock_s = clock_s, time.time() - time.monotonic()
            # A host that was asleep, or cannot take records, does not know who is silent.
            if abs(clock_s - before_s) > _CLOCK_JUMP_S or not self._monitor.health()[0]:
                self._heard.clear()
            if time.monotonic() >= due_s:
                pause_s = self._every_s if self.check(time.time()) else min(self._every_s, _RETRY_S)
                due_s = time.monotonic() + pause_s

    def check(self, now_s: float) -> bool:
        """Start, end and send alerts once. Return False if the network could not be used."""
        try:
            with Network(self._folder) as network:
                self._every_s = network.settings.alerts.every_s
                self._keep_stations(network)
                with editing_ledger(network) as ledger:
                    lines = record_findings(network, ledger, self._findings(network, ledger, now_s))
                for line in lines:
                    logger.info("%s: %s", ALERTS, printable(line))
                faults = [*self._sender.deliver(network, now_s), *self._faults.values()]
            self._monitor.report(ALERTS, "; ".join(faults[:3]))
            return True
        except Exception as error:
            if not isinstance(error, StubbleError | OSError):
                logger.exception("%s has a fault", ALERTS)
            self._read.clear()  # What was found may not have been saved.
            self._monitor.report(ALERTS, str(error) or repr(error))
            return False

    def _keep_stations(self, network: Network) -> None:
        """Fall back on the last good stations.csv, so that a mistake in it hides no frost.

        The receiver reports the mistake.
        """
        try:
            self._stations = network.stations
        except FileError:
            if self._stations is None:
                raise
            network.stations = self._stations

    def _findings(self, network: Network, ledger: Ledger, now_s: float) -> Iterator[Finding]:
        settings = network.settings.alerts
        reports = _reports(network, ledger, now_s) if settings.kinds else {}
        for one in (one for one in ledger.open() if one.kind != FILE):
            listed = network.stations.find(one.station)
            # A log that is withdrawn takes with it the records that could end its alerts.
            has_data = listed and (one.kind in ("soil", "drift") or listed.id in reports)
            if not (has_data and settings.watches(one.station, one.kind)):
                yield Finding(one.topic, False, int(now_s), "This is no longer watched.")
        self._faults = {key: fault for key, fault in self._faults.items() if key in reports}
        chosen = self._to_read(network, ledger, reports, now_s)
        checks = LoggerChecks(network, ledger, now_s) if chosen else None
        for station_id, report in reports.items():
            if self._stopping.is_set():
                return
            station = network.stations.get(station_id)
            found: list[Finding] = []
            try:
                found += self._silence(network, ledger, station, report, now_s)
                if checks and station_id in chosen:
                    self._read[station_id] = _Seen(report.record["time_s"], now_s)
                    self._faults.pop(station_id, None)
                    found += checks.findings(station, report)
            except FileError as error:
                self._faults[station_id] = str(error)
            yield from (replace(one, simulated=report.simulated) for one in found)

    def _silence(
        self, network: Network, ledger: Ledger, station: Station, report: Latest, now_s: float
    ) -> Iterator[Finding]:
        heard = self._heard.get(station.id, _NEVER)
        if heard.record_s != report.time_s:
            heard = self._heard[station.id] = _Seen(report.time_s, now_s)
        limit_h, topic = report.quiet_s / HOUR_S, Topic(station.id, "silent")
        holds = conditions.silence(now_s - report.time_s, now_s - heard.at_s, limit_h * HOUR_S)
        if ledger.open_on(topic):
            if not (report.record or report.health or report.silent):
                holds = False  # an observer who has caught up to within the limit
            yield Finding(topic, holds, report.time_s, "It is reporting again.")
        elif holds and not _is_collected_by_cable(network, station, report):
            message = f"No record has come for over {limit_h:g} h."
            if report.battery_v is not None:
                message += f" Its battery was at {report.battery_v:.2f} V."
            yield Finding(topic, True, report.time_s, message)

    def _to_read(
        self, network: Network, ledger: Ledger, reports: dict[str, Latest], now_s: float
    ) -> set[str]:
        chosen, waiting = set(), []
        for station_id, report in reports.items():
            read, record_s = self._read.get(station_id, _NEVER), report.record.get("time_s", 0)
            fresh_s = _FRESH_S if report.is_own_logger else _OTHERS_FRESH_S
            if now_s - record_s > fresh_s or record_s == read.record_s:
                continue
            if _may_start_alert(network, ledger, network.stations.get(station_id), report):
                chosen.add(station_id)
            elif abs(now_s - read.at_s) >= _TURN_S:
                waiting.append((read.at_s, station_id))
        return chosen | {station_id for _, station_id in sorted(waiting)[:_TURNS_PER_CHECK]}


def _reports(network: Network, ledger: Ledger, now_s: float) -> dict[str, Latest]:
    """Read the last report of each station that is expected to report, by id."""
    store, stations, settings = network.store, network.stations, network.settings
    reports = latest_reports(store, stations, settings.service, now_s)
    # An older day can start no alert, but may be what an open one rests on.
    since_s = min(
        [now_s - ARCHIVE_S, *(one.since_s for one in ledger.open() if one.kind == "silent")]
    )
    for station_id, daily in latest_daily_reports(
        store, stations, settings, since_s, now_s
    ).items():
        # An observer who stands in for a dead logger does not hide it, until it is long gone.
        if station_id not in reports or daily.time_s - reports[station_id].time_s > ARCHIVE_S:
            reports[station_id] = daily
    return {one: report for one, report in reports.items() if is_open(stations.get(one), now_s)}


def _may_start_alert(network: Network, ledger: Ledger, station: Station, report: Latest) -> bool:
    settings = network.settings.alerts

    def may_start(kind: str) -> bool:
        return settings.watches(station.id, kind) and not ledger.open_on(Topic(station.id, kind))

    if report.low_battery and may_start("battery"):
        return True
    return (
        report.record.get(AIR, settings.frost_c + 1) <= settings.frost_c
        and may_start("frost")
        and is_frost_season(network, station, report.time_s)
    )


def _is_collected_by_cable(network: Network, station: Station, report: Latest) -> bool:
    untried = report.health.get("link_fault") == UNTRIED
    return untried and StationFolder(network, station).broker() is None

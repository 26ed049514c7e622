"""The service's health and metrics, for /healthz, /metrics and the log."""

import logging
import time
from collections.abc import Callable
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import generate_latest

from stubble.core.errors import printable

logger = logging.getLogger(__name__)
# While one of these fails, records are not being stored.
BROKER, STORE, INGEST = ESSENTIAL = ("broker", "store", "ingest")
OUTCOMES = ("used", "unusable", "too_fast", "queue_full", "store_down")
STARTING = "it is starting"


class Monitor:
    """The health of each part of the service, and its metrics. Any thread may report to it."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        common: dict[str, Any] = {"namespace": "stubble", "registry": registry}
        by_outcome = Counter("messages", "Stations' messages", ["outcome"], **common)
        self.messages = {outcome: by_outcome.labels(outcome) for outcome in OUTCOMES}
        self.records = Counter("records_stored", "Records made durable", **common)
        self.lost = Counter("records_lost", "Records that stations declared lost", **common)
        self.commit_s = Histogram("commit_seconds", "Time to store a group of messages", **common)
        self.waiting = Gauge("messages_waiting", "Messages not yet looked at", **common)
        self.stations = Gauge("stations", "Stations in stations.csv", **common)
        self.refused_logins = Gauge("broker_refused_logins", "By the embedded broker", **common)
        self.job_done_s = Gauge("job_done_timestamp_seconds", "Last success", ["job"], **common)
        self._up = Gauge("up", "1 while a part works", ["part"], **common)
        self._faults: dict[str, str] = dict.fromkeys(ESSENTIAL, STARTING)
        self._checks: dict[str, Callable[[], str]] = {}
        self._started_s = time.monotonic()

    @property
    def uptime_s(self) -> float:
        """The seconds since the service started."""
        return time.monotonic() - self._started_s

    def report(self, part: str, fault: str = "") -> None:
        """Record a part's fault, or with no fault that it works, and log any change."""
        before, self._faults[part] = self._faults.get(part, ""), fault
        if fault and fault != before:
            logger.warning("%s: %s", part, printable(fault))
        elif not fault and before not in ("", STARTING):
            logger.info("%s: it works again", part)

    def watch(self, part: str, fault_now: Callable[[], str]) -> None:
        """Register a check for a fault that a part could not report itself, such as being stuck."""
        self._checks[part] = fault_now

    def health(self) -> tuple[bool, dict[str, Any]]:
        """Tell whether records are being stored, and give the body of /healthz.

        Anyone may ask, so the causes, which name files and servers, are left to the log.
        """
        works = self.check()
        is_healthy = all(works[part] for part in ESSENTIAL)
        status = "failing" if not is_healthy else "ok" if all(works.values()) else "degraded"
        parts = {part: "ok" if ok else "failing" for part, ok in works.items()}
        return is_healthy, {"status": status, "parts": parts, "uptime_s": int(self.uptime_s)}

    def metrics(self) -> bytes:
        """Format the service's metrics as Prometheus text."""
        for part, ok in self.check().items():
            self._up.labels(part).set(ok)
        return generate_latest(self._registry)

    def check(self) -> dict[str, bool]:
        """Run the registered checks, and tell for each part whether it works."""
        for part, fault_now in list(self._checks.items()):
            self.report(part, fault_now())
        return {part: not fault for part, fault in list(self._faults.items())}

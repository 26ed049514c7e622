"""How the service is faring, for /healthz, /metrics and the log."""

import logging
import time
from collections.abc import Callable
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import generate_latest

from stubble.core.errors import printable

logger = logging.getLogger(__name__)
# While one of these fails, records are not being stored.
BROKER, STORE, INGEST = VITAL = ("broker", "store", "ingest")
OUTCOMES = ("used", "unusable", "too_fast", "queue_full", "store_down")
STARTING = "it is starting"


class Monitor:
    """Any thread may report to it."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        ours: dict[str, Any] = {"namespace": "stubble", "registry": registry}
        by_outcome = Counter("messages", "Stations' messages", ["outcome"], **ours)
        self.messages = {outcome: by_outcome.labels(outcome) for outcome in OUTCOMES}
        self.records = Counter("records_stored", "Records made durable", **ours)
        self.lost = Counter("records_lost", "Records that stations declared lost", **ours)
        self.commit_s = Histogram("commit_seconds", "Time to store a group of messages", **ours)
        self.waiting = Gauge("messages_waiting", "Messages not yet looked at", **ours)
        self.stations = Gauge("stations", "Stations in stations.csv", **ours)
        self.refused_logins = Gauge("broker_refused_logins", "By the embedded broker", **ours)
        self.job_done_s = Gauge("job_done_timestamp_seconds", "Last success", ["job"], **ours)
        self._up = Gauge("up", "1 while a part works", ["part"], **ours)
        self._faults: dict[str, str] = dict.fromkeys(VITAL, STARTING)
        self._checks: dict[str, Callable[[], str]] = {}
        self._started_s = time.monotonic()

    @property
    def uptime_s(self) -> float:
        return time.monotonic() - self._started_s

    def report(self, part: str, fault: str = "") -> None:
        """Only a change is logged."""
        before, self._faults[part] = self._faults.get(part, ""), fault
        if fault and fault != before:
            logger.warning("%s: %s", part, printable(fault))
        elif not fault and before not in ("", STARTING):
            logger.info("%s: it works again", part)

    def watch(self, part: str, fault_now: Callable[[], str]) -> None:
        """For a fault that the part could not report itself, such as being stuck."""
        self._checks[part] = fault_now

    def health(self) -> tuple[bool, dict[str, Any]]:
        """Anyone may ask, so the causes, which name files and servers, are left to the log."""
        works = self.check()
        well = all(works[part] for part in VITAL)
        status = "failing" if not well else "ok" if all(works.values()) else "degraded"
        parts = {part: "ok" if ok else "failing" for part, ok in works.items()}
        return well, {"status": status, "parts": parts, "uptime_s": int(self.uptime_s)}

    def metrics(self) -> bytes:
        for part, ok in self.check().items():
            self._up.labels(part).set(ok)
        return generate_latest(self._registry)

    def check(self) -> dict[str, bool]:
        """By part, whether it works."""
        for part, fault_now in list(self._checks.items()):
            self.report(part, fault_now())
        return {part: not fault for part, fault in list(self._faults.items())}

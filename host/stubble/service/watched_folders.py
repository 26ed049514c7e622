"""The part of `stubble serve` that imports from watched folders, and alerts on their faults."""

import logging
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from stubble.core.errors import StubbleError, printable
from stubble.ingest.on_stored import OnStored, tell_nobody
from stubble.ingest.watch.watcher import Poll, Watcher
from stubble.network.folder import Network
from stubble.network.sections.service import ServiceSettings
from stubble.products.alerts import FILE, Topic, open_alerts
from stubble.service.alerts.ledger import Finding, editing_ledger, record_findings
from stubble.service.monitor import Monitor

logger = logging.getLogger(__name__)
WATCH = "watch"


class WatchedFolders(threading.Thread):
    """The thread that polls the watched folders. The alert thread sends the alerts it raises."""

    def __init__(
        self,
        folder: Path,
        monitor: Monitor,
        stopping: threading.Event,
        on_stored: OnStored = tell_nobody,
    ) -> None:
        super().__init__(name=WATCH, daemon=True)
        self._folder = folder
        self._monitor = monitor
        self._stopping = stopping
        self._watcher = Watcher(stopping.is_set, on_stored)
        self._every_s = ServiceSettings().watch_every_s
        self._is_watching: bool | None = None  # None until the first poll

    def run(self) -> None:
        """Poll at the interval in the settings, until the service is stopping."""
        while not self._stopping.is_set():
            self.check(time.time())
            self._stopping.wait(self._every_s)

    def check(self, now_s: float) -> None:
        """Poll the folders once, start and end their alerts, and report to the monitor."""
        fault = ""
        try:
            with Network(self._folder) as network:
                settings = network.settings.service
                self._every_s = settings.watch_every_s
                if not settings.watch and self._is_watching is False:
                    return
                self._is_watching = self._is_watching or bool(settings.watch)
                poll = self._watcher.poll(network, now_s)
                if not self._stopping.is_set():
                    _record_alerts(network, poll, now_s)
                fault = "a file or folder cannot be read" * bool(poll.faults)
                was_watching, self._is_watching = self._is_watching, bool(settings.watch)
        except Exception as error:
            if not isinstance(error, StubbleError | OSError):
                logger.exception("%s has a fault", WATCH)
            was_watching, fault = bool(self._is_watching), str(error) or repr(error)
        # A service that watches nothing has no such part.
        if was_watching:
            self._monitor.report(WATCH, fault)


def _record_alerts(network: Network, poll: Poll, now_s: float) -> None:
    if findings := list(_findings(network, poll, int(now_s))):
        with editing_ledger(network) as ledger:
            lines = record_findings(network, ledger, findings)
        for line in lines:
            logger.info("%s: %s", WATCH, printable(line))


def _findings(network: Network, poll: Poll, now_s: int) -> Iterator[Finding]:
    """Yield a finding for each alert that is to start or end."""
    faults = poll.faults if FILE in network.settings.alerts.kinds else {}
    causes = {Topic("", FILE, name).key: (name, cause) for name, cause in faults.items()}
    for alert in open_alerts(network.store):
        is_over = not causes.pop(alert.topic.key, None) and alert.subject not in poll.doubtful
        if alert.kind == FILE and is_over:
            yield Finding(alert.topic, False, now_s, "It has been read, or is no longer watched.")
    for name, cause in causes.values():
        yield Finding(Topic("", FILE, name), True, now_s, f"{cause[:1].upper()}{cause[1:]}.")

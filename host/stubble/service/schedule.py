"""The scheduler, which runs each job when it is due and makes up missed runs.

The store records each job's last run.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

from stubble.core.errors import StoreError, StubbleError, printable
from stubble.network.folder import Network
from stubble.network.sections.service import WEEKDAYS
from stubble.series.last_reports import latest_reports
from stubble.service.monitor import Monitor
from stubble.store.base import Metadata
from stubble_protocol.days import DAY_S

logger = logging.getLogger(__name__)
JOB = "job"
SCHEDULE = "schedule"
_CHECK_EVERY_S = 30
_RETRY_S = 600
# A station that found no host tries again within ten minutes.
_STATIONS_RETURN_S = 900
_THURSDAY = 3  # of 1970-01-01

# The period, and one instant at which the job is due, in seconds. None turns the job off.
Timing = Callable[[Network], tuple[int, int] | None]


@dataclass(frozen=True)
class Job:
    """A periodic job of the service: its name, when it is due, and what it runs.

    `run` is given the time at which it was due, and gives lines for the log. It must be safe to
    repeat. `catch_up` is how many missed runs are made up.
    """

    name: str
    timing: Timing
    run: Callable[[Network, int], Iterable[str]]
    catch_up: int = 1


def utc_offset_s(network: Network) -> int:
    """Give the median offset from UTC of a network's stations, in seconds."""
    return round(3600 * median_low([one.utc_offset_h for one in network.stations] or [0]))


def daily(network: Network) -> tuple[int, int]:
    """Give the period and one due time, in seconds, of a job that runs daily at `run_hour`."""
    return DAY_S, network.settings.service.run_hour * 3600 - utc_offset_s(network)


def weekly(network: Network) -> tuple[int, int] | None:
    """Give the period and one due time of the weekly issue, or None if it is turned off."""
    settings = network.settings.service
    days = WEEKDAYS.index(settings.issue_day) - _THURSDAY
    return (7 * DAY_S, days * DAY_S + daily(network)[1]) if settings.weekly_issue else None


class Schedule(threading.Thread):
    """The thread that runs the service's periodic jobs."""

    def __init__(
        self, folder: Path, jobs: Sequence[Job], monitor: Monitor, stopping: threading.Event
    ) -> None:
        super().__init__(name=SCHEDULE, daemon=True)
        self._folder = folder
        self._jobs = jobs
        self._monitor = monitor
        self._stopping = stopping
        self._failed_s: dict[str, float] = {}

    def run(self) -> None:
        """Check for due jobs every half minute, until the service is stopping."""
        while not self._stopping.is_set():
            self.check(time.time())
            self._stopping.wait(_CHECK_EVERY_S)

    def check(self, now_s: float) -> None:
        """Run every job that is due, and report any failure to the monitor."""
        for job in self._jobs:
            if 0 <= now_s - self._failed_s.get(job.name, -_RETRY_S) < _RETRY_S:
                continue
            try:
                with Network(self._folder) as network:
                    for due_s in self._due_times(job, network, now_s):
                        self._run(job, network, due_s)
                self._monitor.report(job.name)
            except Exception as error:
                # Retry at once after a StoreError: the store is soon back, and costs little to ask.
                if not isinstance(error, StoreError):
                    self._failed_s[job.name] = now_s
                if not isinstance(error, StubbleError | OSError):
                    logger.exception("%s has a fault", job.name)
                self._monitor.report(job.name, str(error) or repr(error))

    def _due_times(self, job: Job, network: Network, now_s: float) -> list[int]:
        if not (timing := job.timing(network)):
            return []
        period_s, instant_s = timing
        last_s = int(now_s) - (int(now_s) - instant_s) % period_s
        done_s = network.store.metadata_value(JOB, job.name)
        # A run dated in the future was made while the clock was wrong.
        if done_s is None or done_s > now_s:
            done_s = last_s - period_s
        due_times = range(last_s, done_s, -period_s)[: job.catch_up]
        return [] if not due_times or self._awaits_stations(network, last_s) else sorted(due_times)

    def _awaits_stations(self, network: Network, due_s: int) -> bool:
        """Tell whether the service has only just started, and stations' backlogs are to come."""
        if self._monitor.uptime_s >= _STATIONS_RETURN_S:
            return False
        reports = latest_reports(network.store, network.stations, network.settings.service)
        return any(one.time_s < due_s and not one.simulated for one in reports.values())

    def _run(self, job: Job, network: Network, due_s: int) -> None:
        if self._stopping.is_set():
            return
        for line in job.run(network, due_s):
            logger.info("%s: %s", job.name, printable(line))
        network.store.write([], [Metadata(JOB, job.name, due_s)], moves=None)
        self._monitor.job_done_s.labels(job.name).set_to_current_time()

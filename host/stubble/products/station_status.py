"""Which stations are reporting, and which have gone silent."""

import time
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from stubble.core.days import date_of
from stubble.network.stations import Station
from stubble.science.climate.filling import Origin
from stubble.series.filled import FilledWeather
from stubble.series.latest import Latest, latest_reports
from stubble.web.charts import local_time
from stubble.web.context import RequestContext
from stubble_protocol.days import DAY_S, day_end_s

# Assumed: an observer may enter a weekend's readings on Monday.
_DAILY_SILENCE_S = 3 * DAY_S
# Assumed: with nothing newer than this, a network is a record of the past and not an outage.
_ARCHIVE_S = 30 * DAY_S


@dataclass(frozen=True)
class Contact:
    """`latest` is None unless the station's newest weather is from a logger."""

    station: Station
    last_s: int | None
    silent: bool
    latest: Latest | None
    last_day: date | None
    archive: bool
    simulated: bool

    @property
    def status(self) -> str:
        return "never" if self.last_s is None else "silent" if self.silent else "reporting"

    @property
    def word(self) -> str:
        well = "Reported to the end" if self.archive else "Reporting"
        return {"never": "No data yet", "silent": "Silent", "reporting": well}[self.status]

    def local(self, time_s: float) -> datetime:
        return local_time(time_s + self.station.utc_offset_h * 3600)


def contacts(visit: RequestContext, shown: Station | None = None) -> dict[str, Contact]:
    """By id. In an archive, silence is judged from the network's last report.

    The answer expires when a station would fall silent: any, or just the one `shown`.
    """
    network, history = visit.network, visit.snapshot.history
    reports = latest_reports(network)
    last_days, made_up = _last_days(history) if history else ({}, set())
    heard: dict[str, tuple[int, float]] = {}  # when, and how long it may then be quiet
    for station in network.stations:
        report, last_day = reports.get(station.id), last_days.get(station.id)
        daily_s = (
            None if last_day is None else day_end_s(last_day, network.settings.day_shift_s(station))
        )
        if report and (daily_s is None or daily_s < report.time_s + DAY_S):
            heard[station.id] = report.time_s, network.settings.service.silent_after_h * 3600
        elif daily_s is not None:
            heard[station.id] = daily_s, _DAILY_SILENCE_S
            reports.pop(station.id, None)

    now_s = time.time()
    newest_s = max((last_s for last_s, _ in heard.values()), default=now_s)
    archive = now_s - newest_s > _ARCHIVE_S
    ends_s = {one: last_s + quiet_s for one, (last_s, quiet_s) in heard.items()}
    changes_s = [ends_s.get(shown.id, 0)] if shown else list(ends_s.values())
    for change_s in (*changes_s, newest_s + _ARCHIVE_S):
        if change_s > now_s:
            visit.expire_at(change_s)
    judged_s = newest_s if archive else now_s
    return {
        one.id: Contact(
            one,
            last_s=heard[one.id][0] if one.id in heard else None,
            silent=ends_s.get(one.id, judged_s) < judged_s,
            latest=reports.get(one.id),
            last_day=date_of(last_days[one.id]) if one.id in last_days else None,
            archive=archive,
            simulated=reports[one.id].simulated if one.id in reports else one.id in made_up,
        )
        for one in network.stations
    }


def _last_days(history: FilledWeather) -> tuple[dict[str, int], set[str]]:
    """Each station's last day with a measurement, and the stations where that was simulated."""
    origins = history.weather.origins.values()
    measured = np.any([one == Origin.MEASURED for one in origins], axis=0)
    rows = len(history.days) - 1 - measured[::-1].argmax(axis=0)
    found = {history.stations[at].id: (rows[at], at) for at in np.flatnonzero(measured.any(axis=0))}
    last_days = {one: int(history.days[row]) for one, (row, _) in found.items()}
    return last_days, {one for one, cell in found.items() if history.simulated[cell]}

"""Which stations are reporting, and which have gone silent."""

import time
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from stubble.core.days import date_of
from stubble.core.times import iso_time
from stubble.network.stations import COLUMNS, Station
from stubble.products.report import Report
from stubble.series.last_reports import ARCHIVE_S, DAILY_SILENCE_S, Latest, latest_reports
from stubble.series.read_path import ReadPath
from stubble_protocol.days import DAY_S, day_end_s


@dataclass(frozen=True)
class Contact:
    """When a station was last heard from, and whether that makes it silent.

    `latest` is None unless the station's newest weather is from a logger, a push or a watched file.
    """

    station: Station
    last_s: int | None
    silent: bool
    latest: Latest | None
    last_day: date | None
    archive: bool
    closed: bool  # its last day is past
    simulated: bool
    changes_s: tuple[
        float, ...
    ]  # when it would fall silent or close, and the network be an archive

    @property
    def status(self) -> str:
        """The station's status in a word: "reporting", "silent", "never" or "closed"."""
        if self.closed:
            return "closed"
        return "never" if self.last_s is None else "silent" if self.silent else "reporting"


class Row(NamedTuple):
    """One station of stations.csv, and when it was last heard."""

    id: str
    name: str
    latitude: float
    longitude: float
    elevation_m: float | None
    utc_offset_h: float
    region: str
    district: str
    awc_mm: float
    status: str
    last_report: str | None
    battery_v: float | None
    low_battery: bool | None
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class StatusReport(Report):
    """The stations' status, with all that is known of each one's last report, by id."""

    contacts: dict[str, Contact]


def station_status(read_path: ReadPath) -> StatusReport:
    """List the stations. `status` is `reporting`, `silent`, `never` or `closed`."""
    contacts = _contacts(read_path)
    rows = [
        (
            # Not the operator's own columns, which may hold an observer's address.
            *(getattr(one.station, name) for name in COLUMNS),
            one.status,
            None if one.last_s is None else iso_time(one.last_s),
            *((one.latest.battery_v, one.latest.low_battery) if one.latest else (None, None)),
            one.simulated,
        )
        for one in contacts.values()
    ]
    return StatusReport(pd.DataFrame(rows, columns=list(Row._fields)), contacts=contacts)


def _contacts(read_path: ReadPath) -> dict[str, Contact]:
    """Work out when each station was last heard from, and whether it is silent.

    In an archive, silence is judged from the network's last report.
    """
    reports = latest_reports(read_path.store, read_path.stations, read_path.settings.service)
    ids, spells = [one.id for one in read_path.stations], read_path.timeline.last_reports()
    last_days = {ids[at]: int(one.last_weather) for at, one in spells.items()}
    made_up = {ids[at] for at, one in spells.items() if one.simulated}
    heard: dict[str, tuple[int, float]] = {}  # when, and how long it may then be quiet
    for station in read_path.stations:
        report, last_day = reports.get(station.id), last_days.get(station.id)
        daily_s = (
            None
            if last_day is None
            else day_end_s(last_day, read_path.settings.day_shift_s(station))
        )
        if report and (daily_s is None or daily_s < report.time_s + DAY_S):
            heard[station.id] = report.time_s, report.quiet_s
        elif daily_s is not None:
            heard[station.id] = daily_s, DAILY_SILENCE_S
            reports.pop(station.id, None)

    now_s = time.time()
    newest_s = max((last_s for last_s, _ in heard.values()), default=now_s)
    archive = now_s - newest_s > ARCHIVE_S
    ends_s = {one: last_s + quiet_s for one, (last_s, quiet_s) in heard.items()}
    judged_s = newest_s if archive else now_s
    closes_s = {
        one.id: day_end_s(one.open_days[1], read_path.settings.day_shift_s(one))
        for one in read_path.stations
    }
    return {
        one.id: Contact(
            one,
            last_s=heard[one.id][0] if one.id in heard else None,
            silent=ends_s.get(one.id, judged_s) < judged_s and now_s <= closes_s[one.id],
            latest=reports.get(one.id),
            last_day=date_of(last_days[one.id]) if one.id in last_days else None,
            archive=archive,
            closed=now_s > closes_s[one.id],
            simulated=reports[one.id].simulated if one.id in reports else one.id in made_up,
            changes_s=(ends_s.get(one.id, 0), newest_s + ARCHIVE_S, closes_s[one.id]),
        )
        for one in read_path.stations
    }

"""`stubble alerts`: the alerts that are open, as the store holds them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from stubble.core.errors import StoreError
from stubble.core.notices import Notice
from stubble.core.times import iso_time
from stubble.network.stations import Stations
from stubble.products.report import Report
from stubble.store.base import Store

METADATA_KIND = "alert"
FORMAT = 1
# The kind of alert that is about a watched file or folder, and has no station.
FILE = "file"
Event = Literal["started", "ended"]


class Topic(NamedTuple):
    """What an alert is about: a station, a kind, and a variable or crop if the kind needs one."""

    station: str
    kind: str
    subject: str = ""

    @property
    def key(self) -> str:
        """The key under which the topic's alerts are stored."""
        return "/".join(self).lower()


@dataclass(frozen=True)
class Alert:
    """One alert, from its start to its end.

    `told` has the last event that reached each channel: a mail address, or the webhook.
    """

    id: str
    station: str
    kind: str
    subject: str
    since_s: int
    message: str
    value: float | None = None
    simulated: bool = False
    ended_s: int | None = None
    end_message: str = ""
    told: dict[str, Event] = field(default_factory=dict)

    @property
    def topic(self) -> Topic:
        """The station, kind and subject that the alert is about."""
        return Topic(self.station, self.kind, self.subject)

    @property
    def event(self) -> Event:
        """The alert's latest event: "started" or "ended"."""
        return "started" if self.ended_s is None else "ended"


class Row(NamedTuple):
    """One open alert, as the table and the webhook give it."""

    station: str
    name: str
    kind: str
    subject: str | None
    since: str
    value: float | None
    simulated: bool
    message: str


def alerts(store: Store, stations: Stations) -> Report:
    """List the alerts that are open. `stubble serve` raises them."""
    rows = [alert_row(one, stations) for one in open_alerts(store)]
    return Report(
        pd.DataFrame(rows, columns=list(Row._fields)), [] if rows else [Notice("no-alerts")]
    )


def read_alerts(store: Store) -> dict[str, list[Alert]]:
    """Read the alerts that are open or still to be sent, by the key of their topic."""
    stored = store.metadata(METADATA_KIND)
    if (newest := max((one["format"] for one in stored.values()), default=0)) > FORMAT:
        raise StoreError(f"an alert has format {newest}; this Stubble reads format {FORMAT}")
    return {key: [Alert(**one) for one in value["alerts"]] for key, value in stored.items()}


def oldest_first(by_topic: dict[str, list[Alert]]) -> list[Alert]:
    """List the alerts of all topics in the order in which they started."""
    every = (one for some in by_topic.values() for one in some)
    return sorted(every, key=lambda one: (one.since_s, one.topic))


def open_alerts(store: Store) -> list[Alert]:
    """List the alerts that have started and not ended, oldest first."""
    return [one for one in oldest_first(read_alerts(store)) if one.ended_s is None]


def alert_row(alert: Alert, stations: Stations) -> Row:
    """Describe an alert, with its station's name if that is still listed."""
    station = stations.find(alert.station)
    name, since = station.name if station else alert.station, iso_time(alert.since_s)
    what = alert.kind, alert.subject or None, since, alert.value, alert.simulated, alert.message
    return Row._make((alert.station, name, *what))

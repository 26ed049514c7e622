"""The stored alerts that are open or still to be sent, and the channels that have each."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace

from filelock import FileLock

from stubble.network.folder import Network
from stubble.products.alerts import FORMAT, METADATA_KIND, Alert, Topic, oldest_first, read_alerts
from stubble.render.alert_mail import title_at
from stubble.store.base import ALERTED, Metadata, Store
from stubble_protocol.days import DAY_S

# How many ended alerts of one topic are kept for a channel that fails, and for how long.
_KEPT, _KEPT_S = 10, 7 * DAY_S
_LOGGED_AT_ONCE = 20


@dataclass(frozen=True)
class Finding:
    """The result of testing one alert's condition at one station.

    `holds` is as a function of `conditions` returns it. `time_s` is the time of the data tested.
    """

    topic: Topic
    holds: bool | None
    time_s: int
    message: str
    value: float | None = None
    simulated: bool = False


def new_alert(finding: Finding) -> Alert:
    """Make an open alert, with a random id, from the finding that starts it."""
    station, kind, subject = finding.topic
    about = finding.time_s, finding.message, finding.value, finding.simulated
    return Alert(secrets.token_hex(8), station, kind, subject, *about)


class Ledger:
    """The alerts in the store, read into memory to be changed and saved.

    One metadata entry holds all the alerts of a topic, since InfluxDB cannot change two entries
    atomically.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_key = read_alerts(store)
        self._changed: set[str] = set()

    def all(self) -> list[Alert]:
        """List every stored alert, oldest first."""
        return oldest_first(self._by_key)

    def open(self) -> list[Alert]:
        """List the alerts that have not ended, oldest first."""
        return [one for one in self.all() if one.ended_s is None]

    def open_on(self, topic: Topic) -> Alert | None:
        """Find the open alert on a topic, if there is one."""
        return next((one for one in self._by_key.get(topic.key, ()) if one.ended_s is None), None)

    def apply(self, findings: Iterable[Finding]) -> list[Alert]:
        """Start and end alerts as the findings say, and list those that changed."""
        changed = []
        for one in findings:
            before = self.open_on(one.topic)
            if one.holds and not before:
                changed.append(self._put(new_alert(one)))
            elif one.holds is False and before:
                ended_s = max(one.time_s, before.since_s)
                changed.append(self._put(replace(before, ended_s=ended_s, end_message=one.message)))
        return changed

    def record_sent(self, alerts: Iterable[Alert], channels: Iterable[str]) -> None:
        """Record that these channels were sent these alerts.

        What is recorded is each alert's event when it was sent. It may have ended since.
        """
        channels = list(channels)
        for sent in alerts:
            for held in self._by_key.get(sent.topic.key, ()):
                if held.id == sent.id:
                    self._put(replace(held, told=held.told | dict.fromkeys(channels, sent.event)))

    def drop_finished(self, channels: list[str], now_s: float) -> None:
        """Forget the ended alerts that every channel has been sent, or that are too old or many."""
        for key, alerts in self._by_key.items():
            kept = [
                one
                for one in alerts[-_KEPT - 1 :]
                if one.ended_s is None
                or (
                    one.ended_s > now_s - _KEPT_S
                    and any(one.told.get(channel) != "ended" for channel in channels)
                )
            ]
            if len(kept) < len(alerts):
                self._by_key[key] = kept
                self._changed.add(key)

    def save(self) -> None:
        """Write the topics that have changed to the store."""
        entries = []
        for key in self._changed:
            alerts = list(map(asdict, self._by_key[key]))
            entries.append(Metadata(METADATA_KIND, key, {"format": FORMAT, "alerts": alerts}))
        if entries:
            self._store.write([], entries, moves=ALERTED)
        self._changed.clear()

    def _put(self, alert: Alert) -> Alert:
        held = self._by_key.get(alert.topic.key, [])
        self._by_key[alert.topic.key] = list({one.id: one for one in (*held, alert)}.values())
        self._changed.add(alert.topic.key)
        return alert


@contextmanager
def editing_ledger(network: Network) -> Iterator[Ledger]:
    """Lock and read the stored alerts, and save them if the `with` block succeeds.

    The lock is needed because the daily job and the alert thread both write.
    """
    with FileLock(network.folder / ".alerts.lock"):
        ledger = Ledger(network.store)
        yield ledger
        ledger.save()


def record_findings(network: Network, ledger: Ledger, findings: Iterable[Finding]) -> list[str]:
    """Start and end the watched alerts as the findings say, and return lines for the log."""
    watches = network.settings.alerts.watches
    changed = ledger.apply(
        one for one in findings if not one.holds or watches(one.topic.station, one.topic.kind)
    )
    lines = [f"{title_at(one, one.station)} has {one.event}" for one in changed[:_LOGGED_AT_ONCE]]
    more = len(changed) - len(lines)
    return lines + [f"and {more:,} more: see `stubble alerts`"] * bool(more)

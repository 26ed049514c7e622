"""Send alerts to the channels that lack them. A channel is one mail address, or the webhook."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from stubble.core.errors import FileError, StubbleError
from stubble.network.folder import SETTINGS_FILE, Network
from stubble.products.alerts import Alert, Topic
from stubble.render import alert_mail
from stubble.render.mail import Mailer
from stubble.service.alerts import webhook
from stubble.service.alerts.ledger import Finding, Ledger, editing_ledger, new_alert

WEBHOOK = "webhook"
_LONGEST_PAUSE_S = 900


@dataclass(frozen=True)
class _Failure:
    cause: str
    at_s: float
    pause_s: float


class AlertSender:
    """The sender of alerts, which retries a failed channel after ever longer pauses."""

    def __init__(self) -> None:
        self._failures: dict[str, _Failure] = {}
        # Sent, but not yet recorded. With the store's disk full, they must not be sent again.
        self._unrecorded: list[tuple[list[Alert], list[str]]] = []

    def deliver(self, network: Network, now_s: float) -> list[str]:
        """Send each channel the alerts that it has yet to get, and list the current failures."""
        self._record_sent(network, now_s)
        alerts = Ledger(network.store).all()
        unsent = {
            channel: due
            for channel in channels(network)
            if (due := [one for one in alerts if one.told.get(channel) != one.event])
        }
        self._failures = {key: one for key, one in self._failures.items() if key in unsent}
        alike = defaultdict(list)
        for channel, due in unsent.items():
            failure = self._failures.get(channel)
            if not (failure and 0 <= now_s - failure.at_s < failure.pause_s):
                alike[channel == WEBHOOK, *(one.id for one in due)].append(channel)
        for to in alike.values():
            due = unsent[to[0]]
            step = webhook.ALERTS_AT_ONCE if to == [WEBHOOK] else len(due)
            for at in range(0, len(due), step):
                if not self._send(network, to, due[at : at + step], now_s):
                    break
        return list(dict.fromkeys(one.cause for one in self._failures.values()))

    def _send(self, network: Network, to: list[str], alerts: list[Alert], now_s: float) -> bool:
        failed = _send(network, to, alerts)
        for channel in to:
            before = self._failures.pop(channel, None)
            if channel in failed:
                pause_s = 2 * before.pause_s if before else network.settings.alerts.every_s
                pause_s = min(pause_s, _LONGEST_PAUSE_S)
                self._failures[channel] = _Failure(failed[channel], now_s, pause_s)
        if reached := [channel for channel in to if channel not in failed]:
            self._unrecorded.append((alerts, reached))
            self._record_sent(network, now_s)
        return not failed

    def _record_sent(self, network: Network, now_s: float) -> None:
        with editing_ledger(network) as ledger:
            for alerts, reached in self._unrecorded:
                ledger.record_sent(alerts, reached)
            ledger.drop_finished(channels(network), now_s)
        self._unrecorded.clear()


def channels(network: Network) -> list[str]:
    """List where alerts are sent: the webhook if there is one, then each mail address."""
    settings = network.settings.alerts
    addresses = dict.fromkeys(one.lower() for one in settings.recipients)
    return [WEBHOOK] * bool(settings.webhook) + list(addresses)


def send_test(network: Network) -> list[str]:
    """Send a test alert to every channel, and return lines that report it."""
    if not (every := channels(network)):
        cause = "nobody is told of alerts: set `recipients` or `webhook` under [alerts]"
        raise FileError(network.folder / SETTINGS_FILE, None, cause)
    station = next((one.id for one in network.stations), "none")
    message = "This is a test, and nothing is wrong."
    test = new_alert(Finding(Topic(station, "test"), True, int(time.time()), message))
    failed: dict[str, str] = {}
    for to in ([one for one in every if one == WEBHOOK], [one for one in every if one != WEBHOOK]):
        failed |= _send(network, to, [test]) if to else {}
    reached = ", ".join(
        "the webhook" if one == WEBHOOK else one for one in every if one not in failed
    )
    if failed:
        causes = "; ".join(dict.fromkeys(failed.values()))
        raise StubbleError(f"the test went to {reached}, but {causes}" if reached else causes)
    return [f"A test went to {reached}."]


def _send(network: Network, to: list[str], alerts: Sequence[Alert]) -> dict[str, str]:
    """Send alerts to some channels, and return the cause of failure for each not reached."""
    try:
        if to == [WEBHOOK]:
            webhook.post(network, alerts)
            return {}
        spelt = {one.lower(): one for one in network.settings.alerts.recipients}
        words = alert_mail.subject_and_text(alerts, network.stations, network.settings.name)
        refused = Mailer(network.settings, network.folder).send([spelt[one] for one in to], *words)
    except (StubbleError, OSError) as error:
        return dict.fromkeys(to, str(error))
    return {one.lower(): f"the mail server refused {one} ({why})" for one, why in refused.items()}

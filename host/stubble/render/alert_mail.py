"""Any number of alerts as one mail."""

from collections import Counter
from collections.abc import Sequence

from stubble.core.errors import printable
from stubble.core.notices import SIMULATED, Notice
from stubble.core.times import iso_time
from stubble.network.stations import Stations
from stubble.products.alerts import Alert, alert_row
from stubble.render.wording import sentence


def subject_and_text(
    alerts: Sequence[Alert], stations: Stations, network_name: str
) -> tuple[str, str]:
    """Word the mail that tells of these alerts."""
    paragraphs = []
    for event in ("started", "ended"):
        if entries := [_entry(stations, one) for one in alerts if one.event == event]:
            paragraphs += [event.upper(), *entries]
    paragraphs += [sentence(SIMULATED)] * any(one.simulated for one in alerts)
    closing = f"From {network_name}. `stubble alerts` lists what is open."
    return _subject(stations, alerts), "\n\n".join([*paragraphs, printable(closing)]) + "\n"


def _subject(stations: Stations, alerts: Sequence[Alert]) -> str:
    first = alerts[0]
    if len(alerts) == 1:
        title = title_at(first, alert_row(first, stations).name)
        words = "Ended: " * (first.event == "ended") + title
    else:
        counts = Counter((one.event, one.kind) for one in alerts)
        parts = {
            event: ", ".join(
                f"{count:,} {kind}" for (of, kind), count in counts.items() if of == event
            )
            for event in ("started", "ended")
        }
        words = "Alerts " + "; ".join(f"{event}: {part}" for event, part in parts.items() if part)
    return "SIMULATED: " * all(one.simulated for one in alerts) + words


def _entry(stations: Stations, alert: Alert) -> str:
    name = alert_row(alert, stations).name
    place = name if name == alert.station else f"{name} ({alert.station})"
    lines = [
        title_at(alert, place) + ", SIMULATED" * alert.simulated,
        f"  {_local(stations, alert, alert.since_s)}  {alert.message}",
    ]
    if alert.ended_s is not None:
        lines.append(f"  {_local(stations, alert, alert.ended_s)}  {alert.end_message}")
    return "\n".join(map(printable, lines))


def _local(stations: Stations, alert: Alert, time_s: int) -> str:
    station = stations.find(alert.station)
    offset_h = station.utc_offset_h if station else 0
    clock = iso_time(time_s + offset_h * 3600)[:16].replace("T", " ")
    return f"{clock} UTC" + (f"{offset_h:+g}" if offset_h else "")


def title_at(alert: Alert, place: str) -> str:
    """Name an alert and its place, if it has one."""
    return alert_title(alert) + f" at {place}" * bool(place)


def alert_title(alert: Alert) -> str:
    """Name an alert's kind, with its variable or crop if it has one."""
    return sentence(Notice(f"alert.{alert.kind}")) + f" ({alert.subject})" * bool(alert.subject)

"""The service's scheduled jobs. To add one, write a function and list it in `JOBS`."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from stubble.core.days import date_of
from stubble.core.errors import StoreError, StubbleError
from stubble.loggers.field_setup import FieldStates
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network
from stubble.products.alerts import open_alerts
from stubble.products.inputs import Inputs
from stubble.products.registry import PRODUCTS
from stubble.series.last_reports import latest_reports
from stubble.series.read_path import ReadPath
from stubble.service.alerts.ledger import editing_ledger, record_findings
from stubble.service.alerts.soil_checks import soil_findings
from stubble.service.schedule import Job, daily, utc_offset_s, weekly
from stubble_protocol.days import DAY_S

logger = logging.getLogger(__name__)
_WEEK_DAYS = 7


def fetch_weather(network: Network, _due_s: int) -> Iterator[str]:
    """Fetch the kinds of weather that `daily` under [fetch] names, and yield lines for the log."""
    from stubble.ingest.providers.fetch import Fetch
    from stubble.ingest.providers.http_client import Unavailable

    fetch = Fetch(network, partial(logger.info, "fetch: %s"))
    try:
        yield from fetch.run(network.settings.fetch.daily)
    except (StoreError, Unavailable):
        raise
    except StubbleError as error:
        # A station that is refused would be so again in ten minutes, at the cost of all the rest.
        yield str(error)


def _if_fetching(network: Network) -> tuple[int, int] | None:
    return daily(network) if network.settings.fetch.daily else None


def check_quality(network: Network, due_s: int) -> Iterator[str]:
    """Yield a line for the log that counts the past week's flagged values, if there are any."""
    last = date_of(_day_before(network, due_s))
    span = {"first": last - timedelta(_WEEK_DAYS - 1), "last": last}
    severity = PRODUCTS["flags"].report(Inputs(lambda: network), **span).rows["severity"]
    if len(severity):
        counts = " and ".join(f"{sum(severity == one):,} {one}" for one in ("wrong", "suspect"))
        yield f"values of the week to {last} await review, {counts}: see `stubble quality`"


def check_soil(network: Network, due_s: int) -> Iterator[str]:
    """Start and end the alerts of dry soil and of drift. The alert thread then sends them."""
    findings = list(soil_findings(network, _day_before(network, due_s), open_alerts(network.store)))
    with editing_ledger(network) as ledger:
        lines = record_findings(network, ledger, findings)
    yield from lines


def update_loggers(network: Network, _due_s: int) -> Iterator[str]:
    """Queue for each reporting logger the host's state of its field, and its next sowing date.

    A silent logger keeps its own budget, since the host has only estimates of its weather.
    """
    states, sent, faults = FieldStates(network), 0, []
    reports = latest_reports(network.store, network.stations, network.settings.service)
    for station_id, report in reports.items():
        folder = StationFolder(network, network.stations.get(station_id))
        if report.silent or not report.is_own_logger or not folder.path.is_dir():
            continue
        try:
            setup = states.setup(folder.station, network.data_files.crop(folder.settings().crop))
            folder.commands.place(folder.logger_id, setup.encode())
            sent += 1
        except StoreError:
            raise
        except StubbleError as error:
            faults.append(f"{station_id} is not sent its state: {error}")
    if sent:
        yield f"stations that get their field's state when they next call: {sent:,}"
    yield from faults[1:]
    if faults:
        raise StubbleError(faults[0])


def publish_week(network: Network, due_s: int) -> Iterator[str]:
    """Publish the issue for the week that has just ended, and mail it to any recipients."""
    from stubble.render.issue.delivery import mail_issue
    from stubble.render.issue.publish import publish

    day = _day_before(network, due_s)
    if not _has_weather(network, day - _WEEK_DAYS + 1):
        yield f"no station has a day in the week to {date_of(day)}, so there is no issue"
        return
    issue, is_new = publish(network, date_of(day), reissue=False)
    if is_new:
        yield f"the week to {issue.date} is published in {issue.folder}"
    if network.settings.publishing.recipients:
        yield from mail_issue(network, issue)


def _has_weather(network: Network, first_day: int) -> bool:
    return bool(ReadPath.of(network).timeline.spans(first_day, first_day + _WEEK_DAYS - 1))


def _day_before(network: Network, due_s: int) -> int:
    return (due_s + utc_offset_s(network)) // DAY_S - 1


JOBS = [
    Job("fetch", _if_fetching, fetch_weather),
    Job("quality", daily, check_quality),
    Job("soil-alerts", daily, check_soil),
    Job("models", daily, update_loggers),
    Job("issue", weekly, publish_week, catch_up=8),
]

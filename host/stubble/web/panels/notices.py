"""Panels of what needs attention, and of what is to come."""

import time

from stubble.core.days import date_of
from stubble.core.notices import CREDIT
from stubble.products.alerts import open_alerts
from stubble.series.daily import WEATHER
from stubble.series.nwp import forecast_days
from stubble.series.reader import RawReader
from stubble.web.panels import Panel, Subject
from stubble_protocol.days import DAY_S, day_end_s, day_of


def alerts(subject: Subject) -> Panel | None:
    """Make the panel of the station's open alerts."""
    own = subject.station.id.lower()
    found = [
        one for one in open_alerts(subject.context.network.store) if one.station.lower() == own
    ]
    if subject.week.is_past or not found:
        return None
    return Panel("alerts", {"alerts": found[::-1]}, simulated=any(one.simulated for one in found))


def forecast(subject: Subject) -> Panel | None:
    """Make the panel of the days that are left of the latest forecast."""
    network, station = subject.context.network, subject.station
    shift_s = network.settings.day_shift_s(station)
    today = day_of(int(time.time()), shift_s)
    rows = forecast_days(RawReader(network.store, today * DAY_S), station.id)
    if subject.week.is_past or rows.empty:
        return None
    subject.context.expire_at(day_end_s(today, shift_s))
    issued = rows["issued"].max()
    rows = rows[rows["issued"] == issued]
    days = zip(map(date_of, rows["day"]), rows[list(WEATHER)].to_numpy(), strict=True)
    return Panel("forecast", {"issued": date_of(issued), "days": list(days), "credit": CREDIT})

"""Each station's newest record."""

from typing import NamedTuple

import pandas as pd

from stubble.core.times import iso_time
from stubble.network.settings import Settings
from stubble.network.stations import Stations
from stubble.products.report import Report
from stubble.series.last_reports import latest_reports
from stubble.store.base import Store


class Row(NamedTuple):
    """One station's newest five-minute record, with a column for each of its variables."""

    station: str
    time: str
    simulated: bool


def latest(store: Store, stations: Stations, settings: Settings) -> Report:
    """Give each station's newest five-minute record, as it was sent: no check has been applied."""
    rows = [
        {"station": station, "time": iso_time(one.record["time_s"]), **one.record}
        | {"simulated": one.simulated}
        for station, one in latest_reports(store, stations, settings.service).items()
        if one.record
    ]
    table = pd.DataFrame(rows or {name: [] for name in Row._fields})
    return Report(table.drop(columns=["time_s", "source", "sequence", "boot"], errors="ignore"))

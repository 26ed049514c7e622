"""`stubble station history`: stations' opening and closing, moves and changes of sensor."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from stubble.core.notices import Notice
from stubble.network.history import Event
from stubble.network.stations import Stations
from stubble.products.options import OnlyStation
from stubble.products.report import Report


class Row(NamedTuple):
    """One event. `kind` is opened, closed, move, sensor or other."""

    station: str
    date: date
    kind: str
    variable: str
    note: str


def station_history(
    stations: Stations, history: list[Event], *, station: OnlyStation = None
) -> Report:
    """List what has been done at the stations, oldest first."""
    chosen = {one.id: one for one in stations.choose(station)}
    rows = [Row(one.id, one.opened, "opened", "", "") for one in chosen.values() if one.opened]
    rows += [
        Row(one.station, one.date, one.kind, one.variable, one.note)
        for one in history
        if one.station in chosen
    ]
    rows += [Row(one.id, one.closed, "closed", "", "") for one in chosen.values() if one.closed]
    rows.sort(key=lambda one: one.date)
    return Report(
        pd.DataFrame(rows, columns=list(Row._fields)), [Notice("no-history")] * (not rows)
    )

"""`stubble quality history`: the overrides that operators have made."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import date_of
from stubble.core.notices import Notice
from stubble.core.times import iso_time
from stubble.products.options import FirstDay, LastDay, OnlyStation, check_order
from stubble.products.report import Report
from stubble.series.flagged import Scope
from stubble.series.read_path import ReadPath
from stubble_protocol.days import day_of


class Row(NamedTuple):
    """One override of one value. It is `standing` unless a later one replaced or undid it."""

    revision: int
    station: str
    date: str
    time: str
    variable: str
    raw: float
    action: str
    value: float | None
    check: str
    who: str
    when: str
    why: str
    standing: bool


def decisions(
    read_path: ReadPath,
    *,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Report:
    """List every override of a value, with who made it, when and why."""
    check_order(first, last)
    overrides, scope = read_path.overrides, Scope(read_path.stations.choose(station), first, last)
    stations = {one.id.lower(): one for one in scope.stations}
    rows, days = [], []
    for one in overrides.all:
        request, at = one.request, one.subject.at
        if own := stations.get(request.station.lower()):
            days.append(at if request.daily else day_of(at, read_path.settings.day_shift_s(own)))
            when = str(date_of(days[-1])), "" if request.daily else iso_time(at)
            what = request.variable, one.subject.raw, request.action.value, one.value
            made = one.subject.check, request.who, iso_time(one.made_s), request.why
            rows.append((one.revision, own.id, *when, *what, *made, overrides.is_in_force(one)))
    table = pd.DataFrame(rows, columns=list(Row._fields)).astype({"value": float})
    table = table[scope.covers(np.array(days, np.int64))].reset_index(drop=True)
    return Report(table, [Notice("no-decisions")] * table.empty)

"""`stubble export`: the stored series."""

from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import day_number
from stubble.core.errors import StubbleError, quoted
from stubble.core.notices import CREDIT, Notice
from stubble.network.program.compiler import default_program
from stubble.products.filled_days import filled_days
from stubble.products.options import FirstDay, LastDay, OnlyStation, Option, check_order
from stubble.products.report import Report
from stubble.series.daily import SEEN, WEATHER, daily_series, days_of, logged_days
from stubble.series.intervals import five_minute_series
from stubble.series.nwp import forecast_days, reanalysis_days
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble.series.status_codes import WORDS, in_words
from stubble.store import catalog
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S
from stubble_protocol.layout import Layout
from stubble_protocol.record import ESTIMATED
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE, HEALTH

_DAILY = "daily"
_MODELLED = {"reanalysis": reanalysis_days, "forecast": forecast_days}
_BY_DATE = {
    _DAILY: ["date", *WEATHER],
    DAILY.table: ["date", *WEATHER, "temp_records", "precip_records"],
    BUDGET.table: ["date", *(one[0] for one in BUDGET.columns[:-1]), "estimated"],
    "reanalysis": ["date", *WEATHER, "estimated", "credit"],
    "forecast": ["issued", "date", *WEATHER, "estimated", "credit"],
}
_BOOKKEEPING = [
    *("day", "time_s", "sequence", "rank", "boot", "flags", "interval_s"),
    *("next_sequence", "setup_id", "simulated", SEEN),
]


def _columns(layouts: list[Layout], table: str) -> list[str]:
    """A table's own columns. A station's added channels follow them."""
    if table in _BY_DATE:
        return _BY_DATE[table]
    layout = next((one for one in layouts if one.table == table), None)
    if layout is None:
        known = ", ".join(dict.fromkeys([*_BY_DATE, *(one.table for one in layouts)]))
        raise StubbleError(f"no table {quoted(table)}; the tables are: {known}")
    last = ["boot"] if layout in (HEALTH, CLOCK) else ["interval_s", "flags"]
    return ["time", *(one[0] for one in layout.columns), *last]


class Row(NamedTuple):
    """One stored row. Its other columns are those of the table that was asked for."""

    station: str
    simulated: bool


def export(
    read_path: ReadPath,
    *,
    table: Annotated[
        str, Option("--table", "NAME", "daily, five-minute, health, forecast and so on.")
    ] = _DAILY,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
    filled: Annotated[
        bool, Option("--filled", None, "Days as the models see them, with estimates marked.")
    ] = False,
) -> Report:
    """Give a stored series. The first and last day are the stations' own."""
    check_order(first, last)
    layouts = [*default_program().layouts, HEALTH, CLOCK, *catalog.layouts(read_path.store)]
    columns = _columns(layouts, table)
    if filled and table != _DAILY:
        raise StubbleError("only days are filled: use --filled with --table daily")
    stations = read_path.stations.choose(station)
    first_day = day_number(first) if first else EARLIEST_S // DAY_S
    last_day = day_number(last) if last else LATEST_S // DAY_S
    if filled:
        parts = filled_days(read_path, stations, first_day, last_day)
    else:
        # Two days either side cover every time zone and day's end.
        reader = RawReader(read_path.store, (first_day - 2) * DAY_S, (last_day + 3) * DAY_S)
        parts = [
            _stored(reader, table, one.id, read_path.settings.day_shift_s(one)) for one in stations
        ]

    own = ["station", *columns, *(["estimated", "quality"] if filled else [])]
    parts = [part[part["day"].between(first_day, last_day)] for part in parts if len(part)]
    if not parts:
        return Report(pd.DataFrame(columns=[*own, "simulated"]), [Notice("no-rows")])
    rows = pd.concat(parts, ignore_index=True)
    if "date" in own:
        rows["date"] = rows["day"].to_numpy().astype("M8[D]").astype(str)
    else:
        rows["time"] = np.datetime_as_string(
            rows["time_s"].to_numpy().astype("M8[s]"), timezone="UTC"
        )
    added = rows.columns.difference([*own, *_BOOKKEEPING])
    rows = rows.reindex(columns=[*own, *added, "simulated"])
    decimals = {
        name: places
        for one in (*layouts, DAILY)
        if one.table == table
        for name, _, places in one.columns
    }
    whole = [
        name for name in own if name in ("interval_s", "flags", "boot") or decimals.get(name) == 0
    ]
    for name in whole:
        if table in (HEALTH.table, CLOCK.table) and name in WORDS:
            rows[name] = [in_words(name, code) for code in rows[name]]
        elif not (rows[name] % 1 > 0).any():
            rows[name] = rows[name].astype("Int64")
    return Report(rows)


def _stored(reader: RawReader, table: str, station: str, shift_s: int) -> pd.DataFrame:
    if table == _DAILY:
        return daily_series(reader, station, shift_s, None).reset_index().assign(station=station)
    if table in _MODELLED:
        # In the words of --filled, by which an import knows that these are no measurements.
        origins = " ".join(f"{name}:{table}" for name in WEATHER)
        rows = _MODELLED[table](reader, station)
        if "issued" in rows:
            rows = rows.assign(issued=rows["issued"].to_numpy().astype("M8[D]").astype(str))
        return rows.assign(station=station, estimated=origins, credit=CREDIT, simulated=False)
    if table == FIVE_MINUTE_TABLE:
        rows = five_minute_series(reader, station)
    elif table not in _BY_DATE:
        rows = reader.rows(catalog.logged_table(table), station)
    else:
        rows = logged_days(reader, table, station)
    if table == BUDGET.table and len(rows):
        rows["estimated"] = rows["flags"].astype(int) & ESTIMATED > 0
    return rows.assign(station=station, day=days_of(rows["time_s"], shift_s))

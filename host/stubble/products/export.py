"""`stubble export`: the stored series."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import day_number
from stubble.core.errors import StubbleError, quoted
from stubble.core.notices import CREDIT, Notice
from stubble.network.program.compiler import default_program
from stubble.network.stations import Station
from stubble.products.filled_days import filled_days
from stubble.products.options import FirstDay, LastDay, OnlyStation, Option, check_order
from stubble.products.report import LongReport, Report
from stubble.products.spool import Spool
from stubble.series.daily import SEEN, WEATHER, days_of
from stubble.series.kept_hours import station_hours
from stubble.series.read_path import ReadPath
from stubble.series.reader import RawReader
from stubble.series.status_codes import WORDS, in_words
from stubble.series.stored_parts import StoredParts
from stubble.store import catalog
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S
from stubble_protocol.layout import Layout
from stubble_protocol.record import ESTIMATED
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE, HEALTH

_DAILY, _HOURS = "daily", "checked-hours"
_MODELLED = {"reanalysis": StoredParts.reanalysis, "forecast": StoredParts.forecasts}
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
    if layout is None and table == _HOURS:
        return ["time"]
    if layout is None:
        known = ", ".join(dict.fromkeys([*_BY_DATE, _HOURS, *(one.table for one in layouts)]))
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
    elif columns == ["time"]:
        parts = (
            (order, hours.assign(station=one.id))
            for order, one in enumerate(stations)
            for hours in station_hours(read_path, one, first_day, last_day)
        )
    else:
        parts = _stored(read_path, stations, table, first_day, last_day)

    own = ["station", *columns, *(["estimated", "quality"] if filled else [])]
    decimals = {
        name: places
        for one in (*layouts, DAILY)
        if one.table == table
        for name, _, places in one.columns
    }
    whole = {
        name for name in own if name in ("interval_s", "flags", "boot") or decimals.get(name) == 0
    }
    coded = whole & WORDS.keys() if table in (HEALTH.table, CLOCK.table) else set()
    # The columns, and which are whole numbers, are known only once every row has been seen.
    spool, found, count = Spool(), set[str](), 0
    for order, part in parts:
        found.update(part.columns)
        spool.add(part := part[part["day"].between(first_day, last_day)], order)
        count += len(part)
        whole -= {name for name in whole if name in part and (part[name] % 1 > 0).any()}
    names = [*own, *sorted(found - {*own, *_BOOKKEEPING}), "simulated"]
    if not count:
        return Report(pd.DataFrame(columns=names), [Notice("no-rows")])
    return LongReport(lambda: (_as_printed(part, names, whole - coded, coded) for part in spool))


def _as_printed(
    rows: pd.DataFrame, names: list[str], whole: set[str], coded: set[str]
) -> pd.DataFrame:
    if names[1] == "time":
        rows["time"] = np.datetime_as_string(
            rows["time_s"].to_numpy().astype("M8[s]"), timezone="UTC"
        )
    else:
        rows["date"] = rows["day"].to_numpy().astype("M8[D]").astype(str)
    rows = rows.reindex(columns=names)
    for name in coded:
        rows[name] = [in_words(name, code) for code in rows[name]]
    for name in whole:
        rows[name] = rows[name].astype("Int64")
    return rows


def _stored(
    read_path: ReadPath, stations: list[Station], table: str, first_day: int, last_day: int
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Give parts of a table, each with its station's place in the order."""
    reader = RawReader(read_path.store)
    for order, station in enumerate(stations):
        # Two days either side cover every time zone and day's end.
        stored = StoredParts(reader, station.id, (first_day - 2) * DAY_S, (last_day + 3) * DAY_S)
        for rows in _station_parts(stored, table, read_path.settings.day_shift_s(station)):
            yield order, rows.assign(station=station.id)


def _station_parts(stored: StoredParts, table: str, shift_s: int) -> Iterator[pd.DataFrame]:
    if table == _DAILY:
        yield from stored.days(shift_s)
    elif table in _MODELLED:
        # In the words of --filled, by which an import knows that these are no measurements.
        origins = " ".join(f"{name}:{table}" for name in WEATHER)
        for rows in _MODELLED[table](stored):
            if "issued" in rows:
                rows = rows.assign(issued=rows["issued"].to_numpy().astype("M8[D]").astype(str))
            yield rows.assign(estimated=origins, credit=CREDIT, simulated=False)
    else:
        is_weather = table == FIVE_MINUTE_TABLE
        for rows in (
            stored.five_minutes() if is_weather else stored.logged(table, table in _BY_DATE)
        ):
            if table == BUDGET.table:
                rows["estimated"] = rows["flags"].astype(int) & ESTIMATED > 0
            yield rows.assign(day=days_of(rows["time_s"], shift_s))

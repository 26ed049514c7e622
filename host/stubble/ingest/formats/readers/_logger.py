"""What Campbell Scientific's formats share: a table of stamped records, each ending its time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from stubble.core.arrays import Floats, Ints
from stubble.core.plurals import counted
from stubble.core.sheets.header import column_name
from stubble.ingest.formats.columns.selection import (
    Heading,
    SelectedColumn,
    add_snow,
    select_columns,
    wind_height_m,
)
from stubble.ingest.formats.columns.timestamps import Timestamps
from stubble.ingest.formats.columns.values import FileColumn, weather_rows
from stubble.ingest.formats.rain.gauge import find_gauge
from stubble.ingest.formats.rain.readings import RowTimes
from stubble.ingest.formats.roles import role_of
from stubble.ingest.formats.source import Contents, Kind, Site, Source
from stubble_protocol.days import DAY_S

_OWN_FIELDS = ("timestamp", "record", "seconds", "nanoseconds")
_SHOWS_A_LONGER_STEP = 4  # records


@dataclass(frozen=True)
class Records:
    """One table of a Campbell logger's records, before its columns are chosen.

    `numbers` gives a column by its heading's name. `table` is its name, where it has one.
    """

    headings: Sequence[Heading]
    numbers: Callable[[str], Floats]
    stamps: Timestamps
    lines: Ints
    site: Site
    table: str = ""


def table_headings(source: Source, rows: Sequence[list[str]]) -> list[Heading]:
    """List the data columns of a TOA5 or TOB1 header, and adopt any mapping for it.

    The header's rows are station and table, titles, units, and statistics.
    """
    environment, titles, *others = rows[:4]
    units, statistics = ((row + [""] * len(titles))[: len(titles)] for row in others)
    headings = [
        Heading(column_name(title), title, unit.strip(), statistic.strip())
        for title, unit, statistic in zip(titles, units, statistics, strict=True)
        if title.strip() and column_name(title) not in _OWN_FIELDS
    ]
    source.find_mapping([*environment[1:2], *titles], [heading.name for heading in headings])
    return headings


def logger_contents(source: Source, records: Records, header_line: int | None) -> Contents:
    """Turn a logger's records into days or intervals of weather."""
    daily = _is_daily(source, records)
    headings = [one for one in records.headings if not _is_place(source, one)]

    def read(one: SelectedColumn) -> FileColumn:
        values = records.numbers(one.heading.name)
        return FileColumn(one.heading.title, one.variable, values, one.unit)

    when = RowTimes(records.stamps.clock_s, records.stamps.zone_s, 0, records.lines, daily)
    gauge = find_gauge(source, headings, when, read, header_line)
    picks = select_columns(source, gauge.others, daily, header_line, gauge.picks)
    columns = [gauge.as_amounts(read(one)) for one in picks]
    ends_day = source.mapping.midnight_ends_day is not False
    times_s, local = records.stamps.row_times_s(source, daily, ends_day)
    rows = weather_rows(source, times_s, records.lines, columns)
    add_snow(rows, picks)
    gauge.set_totals_apart(rows)
    # A logger that has just started may write a record before it has measured.
    if {"rh_pct", "battery_v"} & set(rows.columns):
        blank = np.all([read(one).values == 0 for one in picks], axis=0)
        if blank.any():
            cause = f"skipped {counted(blank.sum(), 'record')} of nothing but zeros"
            source.warn(cause, int(records.lines[blank][0]))
            rows = rows[~blank]
    kind, clock = Kind.DAYS if daily else Kind.INTERVALS, records.stamps.clock_of(source)
    return Contents(
        kind, rows, [records.site], local, clock=clock, wind_height_m=wind_height_m(picks)
    )


def _is_place(source: Source, heading: Heading) -> bool:
    return bool(role_of(heading.title)) and heading.name not in source.mapping.columns


def _is_daily(source: Source, records: Records) -> bool:
    step_s, clock_s = records.stamps.usual_step_s(), records.stamps.clock_s
    if step_s is None:
        if re.search("day|daily|24", records.table, re.IGNORECASE):
            return True
        is_midnight = (clock_s % DAY_S == 0).all()
        return bool(is_midnight and not re.search("min|h(ou)?r|[0-9]{2}", records.table.lower()))
    if len(clock_s) >= _SHOWS_A_LONGER_STEP and np.diff(np.unique(clock_s)).min() > 1.5 * DAY_S:
        raise source.fault("its records are over a day apart, so each may hold several days")
    return step_s > DAY_S // 2

"""Read the dates and times of a user's own table, from one column or from several."""

import re

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.sheets.dates import month_named
from stubble.core.sheets.options import DateOrder
from stubble.core.sheets.sheet import Column, Sheet
from stubble.ingest.formats.columns.selection import Heading
from stubble.ingest.formats.columns.timestamps import Timestamps, ordinal_times_s, read_timestamps
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.values import column_or_nan
from stubble.ingest.formats.readers._table import Table
from stubble.ingest.formats.source import Source
from stubble_protocol.days import DAY_S

_SHOWS_A_LONGER_STEP = 3  # rows of one station
_SHORTEST_MONTH_S = 28 * DAY_S


def table_timestamps(source: Source, sheet: Sheet, table: Table) -> Timestamps:
    """Read each row's timestamp from whichever date and time columns a table has."""
    roles = table.roles
    titles = " ".join(table.title(roles[one]) for one in ("date", "time", "hour") if one in roles)
    in_utc = bool(re.search("utc|gmt", titles, re.IGNORECASE))
    if re.search(r"(utc|gmt) ?[+−-] ?\d", titles, re.IGNORECASE):
        in_utc = False  # an offset, which the station or the user gives
    order = source.options.date_order or _order_in(titles)
    time = roles.get("time")
    is_whole = time and any(len(text) > len("12:00:00 PM") for text in sheet.columns[time].texts)
    if time and (is_whole or not {"date", "year"} & roles.keys()):
        return read_timestamps(sheet, time, order, in_utc)
    date = _date_column(source, sheet, roles)
    if clock := time or roles.get("hhmm") or roles.get("hour"):
        column = sheet.columns[clock]
        texts = [_as_clock(text, clock == roles.get("hour")) for text in column.texts]
        sheet.columns[clock] = Column(texts, column.codes)
        days = sheet.columns[date]
        dates = [re.sub(r"[T ]0?0:00(:00)?$", "", text) for text in days.texts]
        sheet.columns[date] = Column(dates, days.codes)
        joined = sheet.joined([date, clock], "{} {}")
        sheet.columns[date] = Column([text.strip() for text in joined.texts], joined.codes)
    return read_timestamps(sheet, date, order, in_utc)


def is_daily(
    source: Source, stamps: Timestamps, stations: Ints, table: Table, headings: list[Heading]
) -> bool:
    """Tell whether a table has a row a day: by the step between rows, else by its columns."""
    step_s = stamps.usual_step_s(stations)
    if step_s is None:
        meanings = (meaning_of(heading.title, daily=True) for heading in headings)
        has_extremes = any(one and one.variable in ("tmax_c", "tmin_c") for one in meanings)
        return has_extremes or "date" in table.roles or not (stamps.clock_s % DAY_S).any()
    dates = stamps.clock_s.astype("M8[s]").astype("M8[D]")
    firsts = (dates == dates.astype("M8[M]")).all() and len(set(dates)) >= _SHOWS_A_LONGER_STEP
    if step_s >= _SHORTEST_MONTH_S and firsts:
        raise source.fault("the rows are months, not days", table.header.line)
    return step_s > DAY_S // 2


def _order_in(title: str) -> DateOrder | None:
    """Read the date order from a title such as "Date (dd/mm/yyyy)"."""
    if re.search(r"(dd|jj)\W?mm\W?(yy|aa)", title, re.IGNORECASE):
        return DateOrder.DMY
    return DateOrder.MDY if re.search(r"mm\W?dd\W?yy", title, re.IGNORECASE) else None


def _date_column(source: Source, sheet: Sheet, roles: dict[str, str]) -> str:
    if "date" in roles:
        return roles["date"]
    if {"year", "month", "day"} <= roles.keys():
        months = sheet.columns[roles["month"]]
        numbered = [str(month_named(text) or text) for text in months.texts]
        sheet.columns[roles["month"]] = Column(numbered, months.codes)
        parts = [roles[one] for one in ("year", "month", "day")]
        sheet.columns["date"] = sheet.joined(parts, "{:_>4}-{}-{}")
    elif {"year", "day_of_year"} <= roles.keys():
        years, days = (column_or_nan(sheet, roles[one]) for one in ("year", "day_of_year"))
        stamps_s = ordinal_times_s(years, days, np.zeros(len(days)))
        if (wrong := np.isnan(stamps_s)).any():
            raise source.fault("this is not a year and one of its days", sheet.lines[wrong][0])
        used, codes = np.unique(stamps_s.astype(np.int64) // DAY_S, return_inverse=True)
        sheet.columns["date"] = Column(used.astype("M8[D]").astype(str).tolist(), codes)
    else:
        raise source.fault("there is a column for the time, but no date", sheet.header_line)
    return "date"


def _as_clock(text: str, is_hour: bool) -> str:
    """Rewrite a time such as "7", "0700" or "7h00" with a colon."""
    if text.isdigit():
        hhmm = f"{text}00" if is_hour and len(text) <= 2 else text.zfill(4)
        return f"{hhmm[:-2]}:{hhmm[-2:]}"
    return re.sub(r"^(\d\d?) ?h ?(\d\d)?$", lambda parts: f"{parts[1]}:{parts[2] or '00'}", text)

"""Read the dates and times of a user's own table, from one column or from several."""

import re

import numpy as np

from stubble.core.arrays import Ints
from stubble.core.sheets.dates import without_serials
from stubble.core.sheets.days import full_year, month_named
from stubble.core.sheets.options import DateOrder
from stubble.core.sheets.sheet import Column, Sheet
from stubble.core.sheets.zones import split_zone
from stubble.ingest.formats.columns.selection import Heading
from stubble.ingest.formats.columns.timestamps import Timestamps, ordinal_times_s, read_timestamps
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.columns.values import column_or_nan
from stubble.ingest.formats.readers._table import Table
from stubble.ingest.formats.readers._table_zones import with_stated_zone
from stubble.ingest.formats.source import Source
from stubble_protocol.days import DAY_S

_SHOWS_A_LONGER_STEP = 3  # rows of one station
_HALF_DAY = re.compile(r"[ap]\.? ?m\.?", re.IGNORECASE)
_TIME_OF_DAY = re.compile(
    r"\d{1,6}(\.0)?|\d\d? ?(h|[ap]\.?m?\.?)( ?\d\d)?|\d\d?[:.]\d\d(:\d\d\S*)?[^/]{0,12}|",
    re.IGNORECASE,
)
_SHORTEST_MONTH_S = 28 * DAY_S


def table_timestamps(
    source: Source, sheet: Sheet, table: Table, units: dict[str, str]
) -> Timestamps:
    """Read each row's timestamp from whichever date and time columns a table has.

    `units` has, by column, what is written under the titles.
    """
    roles = table.roles
    time = roles.get("time")
    is_whole = time and not all(map(_TIME_OF_DAY.fullmatch, sheet.columns[time].texts[:100]))
    if time and (is_whole or not {"date", "year"} & roles.keys()):
        name, parts = time, [time]
    else:
        name = _date_column(source, sheet, roles)
        clock = time or roles.get("hhmm") or roles.get("hour")
        parts = [one for one in (clock, roles.get("date")) if one]
        if clock:
            _join_clock(sheet, name, clock, roles, _holds_hours(sheet, table, name, clock))
    if half := _half_day_column(sheet, table):
        _append(sheet, name, half)
    titles = " ".join(f"{table.title(one)} {units.get(one, '')}".strip() for one in parts)
    order = source.options.date_order or _order_in(titles)
    stamps = read_timestamps(sheet, name, order, utc_offset_h=source.options.utc_offset_h)
    _refuse_twelve_hours(source, sheet, name, stamps)
    if not ({"time", "hour", "hhmm"} & roles.keys() or (stamps.clock_s % DAY_S).any()):
        return stamps
    titles = re.sub("(?i)(?<=date|time|hour|tamp)(?=utc|gmt)", " ", titles)
    return with_stated_zone(source, sheet, stamps, _zone_column(sheet, table), titles)


def _holds_hours(sheet: Sheet, table: Table, date: str, clock: str) -> bool:
    """Tell whether a 15 in a column of times is 15:00, and not 00:15 as in hhmm."""
    texts = [text.removesuffix(".0") for text in sheet.columns[clock].texts]
    numbers = [text for text in texts if text.isascii() and text.isdigit()]
    if clock == table.roles.get("hhmm") or any(len(text) > 2 for text in numbers):
        return False
    if clock == table.roles.get("hour"):
        return True
    if not any(map(int, numbers)) or max(map(int, numbers)) > 24:
        return False
    if len(sheet.columns[date].texts) == 1 and not _half_day_column(sheet, table):
        cause = "could be hours or minutes; write it as 07:00, or call the column hour or hhmm"
        raise sheet.fault(clock, texts.index(max(numbers, key=int)), cause)
    return True


def _join_clock(sheet: Sheet, date: str, clock: str, roles: dict[str, str], is_hour: bool) -> None:
    """Add the time of day to the column of dates."""
    if is_hour and "minute" in roles:
        parts = [clock, *(roles[one] for one in ("minute", "second") if one in roles)]
        sheet.columns[clock] = sheet.joined(parts, ":".join(["{:0>2}"] * len(parts)))
    without_serials(sheet, date)
    column, days = sheet.columns[clock], sheet.columns[date]
    sheet.columns[clock] = Column([_as_clock(text, is_hour) for text in column.texts], column.codes)
    dates = [re.sub(r"[T ](0?0:00(:00)?|12:00(:00)? AM)$", "", text) for text in days.texts]
    sheet.columns[date] = Column(dates, days.codes)
    _append(sheet, date, clock)


def _append(sheet: Sheet, name: str, other: str) -> None:
    joined = sheet.joined([name, other], "{} {}")
    sheet.columns[name] = Column([text.strip() for text in joined.texts], joined.codes)


def _half_day_column(sheet: Sheet, table: Table) -> str | None:
    """Find the column of AM and PM, whatever its title."""
    return table.roles.get("am_pm") or next(
        (
            name
            for name in table.others()
            if len(sheet.lines) and all(map(_HALF_DAY.fullmatch, sheet.columns[name].texts))
        ),
        None,
    )


def _zone_column(sheet: Sheet, table: Table) -> str | None:
    """Find the column of time zones. One called only "Zone" may hold the parts of a farm."""
    texts = sheet.columns["zone"].texts if "zone" in sheet.columns else [""]
    are_zones = all(len(text) > 2 and split_zone(text)[1] == text for text in texts)
    return table.roles.get("zone") or ("zone" if are_zones else None)


def _refuse_twelve_hours(source: Source, sheet: Sheet, name: str, stamps: Timestamps) -> None:
    """Refuse times that go from 12 o'clock back to 1 within a day, and never pass 12:59."""
    days, seconds = np.divmod(stamps.clock_s, DAY_S)
    hours = seconds // 3600
    if len(hours) and hours.min() >= 1 and hours.max() == 12:
        ends = (
            (hours[:-1] == 12, hours[1:] == 1)
            if days[0] <= days[-1]
            else (hours[:-1] == 1, hours[1:] == 12)
        )
        if (wraps := ends[0] & ends[1] & (days[1:] == days[:-1])).any():
            cause = "seems to be on a 12-hour clock; add AM and PM, or write hours from 0 to 23"
            raise sheet.fault(name, int(sheet.columns[name].codes[wraps.argmax() + 1]), cause)


def day_times_s(source: Source, stamps: Timestamps, from_logger: bool) -> Ints:
    """Give each daily row's `time_s`: that of the date written, or of the day that it ends.

    A morning's reading ends the day before, in a network whose days end in the morning.
    """
    stated, time_of_day_s = source.mapping.midnight_ends_day, stamps.time_of_day_s()
    if from_logger if stated is None else stated:
        return stamps.row_times_s(source, daily=True, ends_day=True)[0]
    in_utc = stamps.zone_s is not None and not stamps.zone_s.any()
    is_morning = stated is None and 0 < time_of_day_s <= DAY_S // 2 and not in_utc
    if is_morning and 1 <= (hour := source.options.day_ends_hour) <= 12:
        source.warn(f"stored each morning's reading under the day before, which ends at {hour}:00")
        return stamps.dates_s() - DAY_S
    if time_of_day_s:
        remedy = "; if a morning's reading is of the day before, set day_ends_hour" * is_morning
        source.warn(f"stored each row under the date written, whatever its time of day{remedy}")
    return stamps.dates_s()


def is_daily(
    source: Source, stamps: Timestamps, stations: Ints, table: Table, headings: list[Heading]
) -> bool:
    """Tell whether a table has a row a day: by the step between rows, else by its columns."""
    step_s = stamps.usual_step_s(stations)
    if step_s is None:
        has_clock = {"time", "hour", "hhmm"} & table.roles.keys() or stamps.time_of_day_s()
        if has_clock and any(_is_a_moments(heading) for heading in headings):
            return False
        meanings = (meaning_of(heading.title, daily=True) for heading in headings)
        has_extremes = any(one and one.variable in ("tmax_c", "tmin_c") for one in meanings)
        return has_extremes or "date" in table.roles or not (stamps.clock_s % DAY_S).any()
    dates = stamps.clock_s.astype("M8[s]").astype("M8[D]")
    firsts = (dates == dates.astype("M8[M]")).all() and len(set(dates)) >= _SHOWS_A_LONGER_STEP
    if step_s >= _SHORTEST_MONTH_S and firsts:
        raise source.fault("the rows are months, not days", table.header.line)
    # An observer's times vary, and some are left out.
    days = (stations.astype(np.int64) << 32) + stamps.clock_s // DAY_S
    if step_s <= DAY_S // 2 and _SHOWS_A_LONGER_STEP * (stations.max() + 1) <= len(days) < 100:
        return len(np.unique(days)) == len(days)
    return step_s > DAY_S // 2


def _is_a_moments(heading: Heading) -> bool:
    """Tell whether a column is a plain temperature, which a day does not have."""
    meaning = meaning_of(heading.title, daily=False)
    is_air = meaning is not None and meaning.variable == "air_temp_c"
    return is_air and not meaning_of(heading.title, daily=True)


def _order_in(title: str) -> DateOrder | None:
    """Read the date order from a title such as "Date (dd/mm/yyyy)"."""
    if re.search(r"(yy|aa)\W?mm\W?(dd|jj)", title, re.IGNORECASE):
        return DateOrder.YMD
    if re.search(r"(dd|jj)\W?mm\W?(yy|aa)", title, re.IGNORECASE):
        return DateOrder.DMY
    return DateOrder.MDY if re.search(r"mm\W?dd\W?yy", title, re.IGNORECASE) else None


def _date_column(source: Source, sheet: Sheet, roles: dict[str, str]) -> str:
    if "date" in roles:
        return roles["date"]
    years = sheet.columns[roles["year"]] if "year" in roles else None
    if years and years.texts and all(re.fullmatch("[0-9]{2}", text) for text in years.texts):
        whole = [str(full_year(int(text))) for text in years.texts]
        source.warn(f"years have two digits; took {years.texts[0]} as {whole[0]}")
        sheet.columns[roles["year"]] = Column(whole, years.codes)
    if {"year", "month", "day"} <= roles.keys():
        months = sheet.columns[roles["month"]]
        numbered = [str(month_named(text) or text) for text in months.texts]
        sheet.columns[roles["month"]] = Column(numbered, months.codes)
        parts = [roles[one] for one in ("year", "month", "day")]
        sheet.columns["date"] = sheet.joined(parts, "{:_>4}-{}-{}")
    elif {"year", "day_of_year"} <= roles.keys():
        numbers, days = (column_or_nan(sheet, roles[one]) for one in ("year", "day_of_year"))
        stamps_s = ordinal_times_s(numbers, days, np.zeros(len(days)))
        if (wrong := np.isnan(stamps_s)).any():
            raise source.fault("this is not a year and one of its days", sheet.lines[wrong][0])
        used, codes = np.unique(stamps_s.astype(np.int64) // DAY_S, return_inverse=True)
        sheet.columns["date"] = Column(used.astype("M8[D]").astype(str).tolist(), codes)
    else:
        raise source.fault("there is a column for the time, but no date", sheet.header_line)
    return "date"


def _as_clock(text: str, is_hour: bool) -> str:
    """Rewrite a time such as "7", "0700" or "7h00" with a colon."""
    text = text.removesuffix(".0")
    if text.isdigit() and len(text) > 4:
        return f"{text[:-4]}:{text[-4:-2]}:{text[-2:]}"
    if text.isdigit():
        hhmm = f"{text}00" if is_hour and len(text) <= 2 else text.zfill(4)
        return f"{hhmm[:-2]}:{hhmm[-2:]}"
    return re.sub(r"^(\d\d?) ?h ?(\d\d)?$", lambda parts: f"{parts[1]}:{parts[2] or '00'}", text)

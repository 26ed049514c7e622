"""Tables with a row for each month. They are known only so that the refusal gives the reason."""

import itertools
import re

from stubble.core.sheets.days import month_named
from stubble.core.sheets.header import split_line
from stubble.ingest.formats.readers._table import find_table
from stubble.ingest.formats.source import Contents, NoWeather, Source

NAME = "monthly table"

_YEAR_AND_MONTH = re.compile(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|(?P<name>\w+)\.?[ -]\d{4}")
_ROWS_LOOKED_AT = 3


def recognises(source: Source) -> bool:
    """Tell whether a table dates its rows by year and month alone."""
    table = find_table(source)
    if not table or {"day", "day_of_year"} & table.roles.keys():
        return False
    header = table.header
    if not (name := table.roles.get("date") or table.roles.get("time")):
        return {"year", "month"} <= table.roles.keys()
    below = itertools.islice(source.text.lines(True), header.line, header.line + _ROWS_LOOKED_AT)
    at = header.names.index(name)
    cells = [cell.strip() for line in below for cell in split_line(line, header.separator)[at:][:1]]
    dates = [_YEAR_AND_MONTH.fullmatch(cell) for cell in cells if re.search(r"\d", cell)]
    return bool(dates) and all(
        one and (not one["name"] or month_named(one["name"])) for one in dates
    )


def read(source: Source) -> list[Contents]:
    """Refuse a table of months, since the models need days."""
    table = find_table(source)
    assert table
    cause = "the rows are months, not days; get the station's daily or hourly data"
    raise NoWeather(source.path, table.header.line, cause)

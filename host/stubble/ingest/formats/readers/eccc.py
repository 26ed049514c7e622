"""Environment Canada's daily and hourly downloads, in either layout and language.

The older layout names its station above the header, the newer on every row.
"""

import itertools
from collections.abc import Iterator

from stubble.core.sheets.header import Header, compact, split_line
from stubble.core.sheets.sheet import Sheet
from stubble.ingest.formats.columns.timestamps import Timestamps, read_timestamps
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.columns.values import weather_rows
from stubble.ingest.formats.readers._canada import flagged_column, name_unused, with_region
from stubble.ingest.formats.readers._sites import site_above_header, sites_in_columns
from stubble.ingest.formats.roles import without_brackets
from stubble.ingest.formats.source import Contents, Kind, Source

NAME = "Environment Canada download"

# The English and French titles, without their units
_DAILY = {
    "tmax_c": ("maxtemp", "tempmax"),
    "tmin_c": ("mintemp", "tempmin"),
    "tmean_c": ("meantemp", "tempmoy"),
    "rain_mm": ("totalrain", "pluietot"),
    "snow_cm": ("totalsnow", "neigetot"),
    "precip_mm": ("totalprecip", "preciptot"),
    "snow_depth_cm": ("snowongrnd", "neigeausol"),
    "wind_gust_m_s": ("spdofmaxgust", "vitrafmax"),
}
_HOURLY = {
    "air_temp_c": ("temp",),
    "dew_point_c": ("dewpointtemp", "pointderosee"),
    "rh_pct": ("relhum", "humrel"),
    "precip_mm": ("precipamount", "hauteurdeprecip"),
    "wind_dir_deg": ("winddir", "dirduvent"),
    "wind_m_s": ("windspd", "vitduvent"),
    "pressure_hpa": ("stnpress", "pressionalastation"),
}
_PLACE = {
    "station": ("climateid", "idclimatologique"),
    "name": ("stationname", "nomdelastation"),
    "latitude": ("latitude",),
    "longitude": ("longitude",),
}
_STAMP = ("datetime", "dateheure")
_CALENDAR = (("year", "annee"), ("month", "mois"), ("day", "jour"))
_TIME = ("time", "heure")
_FLAGS = ("flag", "indicateur")


def recognises(source: Source) -> bool:
    """Tell whether a file has the header of an Environment Canada download."""
    return _header(source) is not None


def read(source: Source) -> list[Contents]:
    """Read an Environment Canada download as days or hours, with its flags."""
    header = _header(source)
    assert header
    sheet = source.sheet(header, _body(source, header))
    hourly = _find(header, _TIME) is not None
    columns = []
    for variable, stems in (_HOURLY if hourly else _DAILY).items():
        if (at := _find(header, stems)) is None:
            continue
        title, unit = without_brackets(header.titles[at])
        if not unit_named(unit, variable):
            raise source.fault(f"{title.strip()} does not state a known unit", header.line)
        flag = _flag_name(header, at)
        columns.append(flagged_column(sheet, header.names[at], flag, title.strip(), variable, unit))
    if not columns:
        raise source.fault("no column holds weather of days or hours", header.line)
    place = {role: _name(header, stems) for role, stems in _PLACE.items()}
    known = [*(_HOURLY if hourly else _DAILY).values(), *_PLACE.values()]
    name_unused(source, header, [_name(header, stems) for stems in known])
    stations, sites = sites_in_columns(sheet, place, site_above_header(source, header))
    stamps = _stamps(source, sheet, header, hourly)
    times_s, local = stamps.row_times_s(source, daily=not hourly, ends_day=False)
    rows = weather_rows(source, times_s, sheet.lines, columns, stations)
    sites = [with_region(site) for site in sites]
    if hourly:
        return [Contents(Kind.INTERVALS, rows.assign(interval_s=3600), sites, local)]
    return [Contents(Kind.DAYS, rows, sites)]


def _flag_name(header: Header, at: int) -> str | None:
    """Find a column's flags: by their title, wherever they have been moved, else beside it."""
    stem = compact(without_brackets(header.titles[at])[0])
    flags = [name for name in header.names if name.endswith(_FLAGS)]
    titled = (name for name in flags if compact(name.rpartition("_")[0]) == stem)
    return next(itertools.chain(titled, set(flags) & set(header.names[at + 1 : at + 2])), None)


def _body(source: Source, header: Header) -> Iterator[str]:
    """Yield the lines below the header, blanking hours whose row ends with its time."""
    time = _find(header, _TIME)
    for line in itertools.islice(source.text.lines(), header.line, None):
        is_short = line.count(header.separator) < len(header.titles) - 1
        is_blank = is_short and len(split_line(line, header.separator)) - 1 == time
        yield "\n" if is_blank else line


def _stamps(source: Source, sheet: Sheet, header: Header, hourly: bool) -> Timestamps:
    """Date the rows by year, month and day, which survive a spreadsheet's respelling."""
    parts = [_name(header, stems) for stems in (*_CALENDAR, *[_TIME] * hourly)]
    pattern = "{}-{}-{} {}" if hourly else "{}-{}-{}"
    sheet.columns["date"] = sheet.joined([part for part in parts if part], pattern)
    return read_timestamps(sheet, "date", None, in_utc="utc" in (parts[-1] or ""))


def _header(source: Source) -> Header | None:
    for header in source.headers:
        has_flags = any(name.endswith(_FLAGS) for name in header.names)
        if has_flags and None not in (_find(header, stems) for stems in (_STAMP, *_CALENDAR)):
            return header
    return None


def _find(header: Header, stems: tuple[str, ...]) -> int | None:
    found = (compact(without_brackets(title)[0]) in stems for title in header.titles)
    return next((at for at, is_it in enumerate(found) if is_it), None)


def _name(header: Header, stems: tuple[str, ...]) -> str | None:
    at = _find(header, stems)
    return None if at is None else header.names[at]

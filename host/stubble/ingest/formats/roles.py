"""The titles of columns that say where and when a row is, and so hold no weather."""

import re
from functools import lru_cache

from stubble.core.sheets.header import compact
from stubble.core.sheets.zones import split_zone

# Of two columns for one role, the one with the earlier spelling is taken.
ROLES = {
    "station": "station stationid stnid stn stationno stationnumber stationcode siteid site "
    "keyid climateid location",
    "name": "name stationname stnname sitename nom",
    "date": "date obsdate observationdate localdate datelocal plantingdate seedingdate "
    "sowingdate planted seeded sown yyyymmdd dateutc simpledate",
    "time": "time datetime timestamp dateheure heure obstime timeutc datetimeutc timestamputc "
    "timestamps dateandtime localtime timelocal datetimelocal localdatetime observationtime "
    "measurementtime timestampend endtime epoch epochtime unixtime unixtimestamp",
    "year": "year yr annee",
    "month": "month mo mois",
    "day": "day jour",
    "day_of_year": "doy dayofyear julianday jday",
    "hour": "hour hr",
    "hhmm": "hhmm hourminute",
    "minute": "minute",
    "second": "second seconds",
    "am_pm": "ampm meridiem",
    "zone": "utcoffset gmtoffset utcoffseth utcoffsetseconds utcoffsetminutes timezone tz tzcd",
    "interval_s": "intervals",
    "latitude": "latitude lat latdd",
    "longitude": "longitude lon long lng longdd londd",
    "elevation_m": "elevationm elevation elev altitude elevm altitudem elevationft elevft",
    "crop": "crop culture",
    "element": "element variable parameter",
    "value": "value",
    "unit": "unit units",
}
_SPELLINGS = {
    spelling: (role, rank)
    for role, spellings in ROLES.items()
    for rank, spelling in enumerate(spellings.split())
}
LONGEST_TITLE = 80


@lru_cache(maxsize=4096)
def role_of(title: str) -> tuple[str, int] | None:
    """Tell a column's role, such as date or station, from its title, with that spelling's rank."""
    stem = without_brackets(title)[0]
    if role := _SPELLINGS.get(compact(stem)):
        return role
    # "Time CST" and "Date Time GMT-5 (hh:mm)"
    role = _SPELLINGS.get(compact(split_zone(stem[:LONGEST_TITLE])[0]))
    return role if role and role[0] in ("date", "time", "hour") else None


def without_brackets(title: str) -> tuple[str, str]:
    """Split a title from what is in brackets, or after a comma, at its end."""
    end = re.search(r"[(\[,]([^(\[]*?)[)\]]?\s*$", title[:LONGEST_TITLE])
    return (title[: end.start()], end[1]) if end else (title, "")

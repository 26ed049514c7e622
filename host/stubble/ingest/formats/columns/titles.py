"""What the usual titles of columns mean. A title that is not listed here means nothing."""

import re
from dataclasses import dataclass
from functools import lru_cache

from stubble.core.sheets.header import compact, unaccented
from stubble.core.variables import daily_variables, interval_variables
from stubble.ingest.formats.columns.units import unit_named

# Columns that say where and when. Of two for one role, the earlier spelling is taken.
ROLES = {
    "station": "station stationid stnid stn stationno stationnumber stationcode siteid site "
    "keyid climateid location",
    "name": "name stationname stnname sitename nom",
    "date": "date obsdate observationdate localdate datelocal plantingdate seedingdate "
    "sowingdate planted seeded sown",
    "time": "time datetime timestamp dateheure heure obstime timeutc datetimeutc timestamputc",
    "year": "year yr annee",
    "month": "month mo mois",
    "day": "day jour",
    "day_of_year": "doy dayofyear julianday jday",
    "hour": "hour hr",
    "hhmm": "hhmm hourminute",
    "interval_s": "intervals",
    "latitude": "latitude lat latdd",
    "longitude": "longitude lon long lng longdd londd",
    "elevation_m": "elevationm elevation elev altitude elevm altitudem elevationft elevft",
    "crop": "crop culture",
    "element": "element variable parameter",
    "value": "value",
}
_SPELLINGS = {
    spelling: (role, rank)
    for role, spellings in ROLES.items()
    for rank, spelling in enumerate(spellings.split())
}
_STATISTICS = {
    "max": "maximum|max|highest|high|peak",
    "min": "minimum|min|lowest|low",
    "mean": "average|avg|ave|mean|moyenne|moy|smp|swvt|d1wvt|duwvt|wvc|wvt",
    "sum": "totale?|tot|sum|amount|accumulation",
}
_STATISTIC = "|".join(_STATISTICS.values())
_LONGEST_TITLE = 80


@dataclass(frozen=True)
class Meaning:
    """`unit` is as the title spells it, or empty. A `vague` title yields to a clearer one."""

    variable: str
    unit: str
    vague: bool


@lru_cache(maxsize=4096)
def role_of(title: str) -> tuple[str, int] | None:
    """With the rank of this spelling."""
    return _SPELLINGS.get(compact(without_brackets(title)[0]))


def without_brackets(title: str) -> tuple[str, str]:
    """The title, and what stood in brackets or after a comma at its end."""
    end = re.search(r"[(\[,]([^(\[]*?)[)\]]?\s*$", title[:_LONGEST_TITLE])
    return (title[: end.start()], end[1]) if end else (title, "")


@lru_cache(maxsize=4096)
def meaning_of(title: str, daily: bool, statistic: str = "") -> Meaning | None:
    """`statistic` is a logger's word for it, which stands before any in the title."""
    if len(title) > _LONGEST_TITLE:
        return None
    stem, unit = without_brackets(title)
    unit = "" if unit.isdigit() else unit
    words = re.findall("[a-z0-9]+", unaccented(stem.replace("º", "").replace("%", " pct ")))
    # A height, or the number of a sensor, as in WS_2m and TA_1_1_1; not the 2 of "W/m^2".
    kept = [word for word in words if not re.fullmatch(r"\d+m?|daily|24hr?", word)]
    numbered = any(word.isdigit() for word in words)
    rows = (daily_variables() if daily else interval_variables()).values()
    known = [(row, one) for row in rows for one in row.titles if one.daily or not daily]
    for row, usual in sorted(known, key=lambda pair: pair[1].vague):
        parts = re.fullmatch(
            rf"({_STATISTIC})?(?:{usual.pattern})({_STATISTIC})?(.*?)({_STATISTIC})?",
            "".join(kept),
        )
        # Temp_10 may be the soil's.
        if not parts or (usual.vague and numbered):
            continue
        named = _statistic(statistic) or _statistic(parts[1] or parts[2] or parts[4] or "")
        fits = named in (usual.statistics or ("", row.statistic))
        if fits and (not parts[3] or unit_named(parts[3], row.name)):
            return Meaning(row.name, unit or parts[3], usual.vague)
    return None


def _statistic(word: str) -> str:
    """A word that is none, such as TMx (the time of a maximum), matches no variable."""
    word = word.lower()
    if word == "smp":
        return ""
    return next((name for name, words in _STATISTICS.items() if re.fullmatch(words, word)), word)

"""What the usual titles of columns mean. A title that is not listed here means nothing."""

import re
from dataclasses import dataclass
from functools import lru_cache

from stubble.core.sheets.header import compact, unaccented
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
    "total": "totale?|tot|sum|amount|accumulation",
}
_STATISTIC = "|".join(_STATISTICS.values())
_LONGEST_TITLE = 80


@dataclass(frozen=True)
class _Quantity:
    """Its variable over a day and over an interval, by statistic; "" is where none is named."""

    spellings: str
    daily: dict[str, str]
    interval: dict[str, str]
    vague: bool = False


def _plain(
    spellings: str, daily: str | None, interval: str | None, statistic: str = "mean"
) -> _Quantity:
    by_day, by_interval = (
        {"": name, statistic: name} if name else {} for name in (daily, interval)
    )
    return _Quantity(spellings, by_day, by_interval)


_DAY_T = {"max": "tmax_c", "min": "tmin_c", "mean": "tmean_c"}
_INTERVAL_T = {
    "": "air_temp_c",
    "mean": "air_temp_c",
    "max": "air_temp_max_c",
    "min": "air_temp_min_c",
}
_RH = {"": "rh_pct", "mean": "rh_pct"}
_WIND = {"": "wind_m_s", "mean": "wind_m_s", "max": "wind_gust_m_s"}
_PRECIP = {"": "precip_mm", "total": "precip_mm"}
_QUANTITIES = (
    _Quantity("airtemperature|airtemp|airt|tempair|tair|ta|thmp", _DAY_T, _INTERVAL_T),
    _Quantity("temperature|temp|t(?=m[aieo]|av)", _DAY_T, _INTERVAL_T, vague=True),
    _plain("tx", "tmax_c", None, "max"),
    _plain("tn", "tmin_c", None, "min"),
    _plain("precipitations?|precip|prcp|precp|ppt|pcpn", "precip_mm", "precip_mm", "total"),
    _plain("rainfall|rain|pluie", "rain_mm", "precip_mm", "total"),
    _plain("snowdepth|snowongro?u?nd|snwd|neigeausol", "snow_depth_cm", None),
    _plain("snowfall|newsnow|snow|neige", "snow_cm", None, "total"),
    _Quantity(
        "relativehumidity|relhum|humidity|humidite|rh(?:hmp)?",
        _RH | {"max": "rh_max_pct", "min": "rh_min_pct"},
        _RH,
    ),
    _plain("dewpoint(?:temperature|temp)?|dewpt|dewp|tdew|tdp|td", "dew_point_c", "dew_point_c"),
    _plain("(?:wind(?:speed)?)?gust(?:speed)?", "wind_gust_m_s", "wind_gust_m_s", "max"),
    _plain("rsltwndspd|wsrslt", None, "wind_vector_m_s"),
    _plain("(?:us)?wi?nddir(?:ection|compass)?|wdir|wd", None, "wind_dir_deg"),
    _Quantity("(?:us)?wi?nd(?:speed|spd|sp)?|wspd|ws|vent", _WIND, _WIND),
    _plain(
        "(?:station|stn|air|barometric|baro|atm)?(?:pressure|press|pres)|barometer|bp|pa",
        "pressure_hpa",
        "pressure_hpa",
    ),
    _Quantity(
        "solar(?:radiation|rad|fluxdensity)?|solrad|srad|slr(?:fd|tf)?|sr|ghi|swin|swdown",
        dict.fromkeys(("", "total", "mean"), "solar_mj_m2"),
        dict.fromkeys(("", "mean"), "solar_w_m2"),
    ),
    _Quantity("batt(?:ery)?(?:voltage|volt)?", {}, dict.fromkeys(("", "mean", "min"), "battery_v")),
    _Quantity("p|heated(?:precip|rain)", _PRECIP, _PRECIP, vague=True),
    # "High" and "Low"
    _Quantity("", {"max": "tmax_c", "min": "tmin_c"}, {}, vague=True),
)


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
    for quantity in _QUANTITIES:
        parts = re.fullmatch(
            rf"({_STATISTIC})?(?:{quantity.spellings})({_STATISTIC})?(.*?)({_STATISTIC})?",
            "".join(kept),
        )
        # Temp_10 may be the soil's.
        if not parts or (quantity.vague and numbered):
            continue
        named = _statistic(statistic) or _statistic(parts[1] or parts[2] or parts[4] or "")
        variable = (quantity.daily if daily else quantity.interval).get(named)
        if variable and (not parts[3] or unit_named(parts[3], variable)):
            return Meaning(variable, unit or parts[3], quantity.vague)
    return None


def _statistic(word: str) -> str:
    """A word that is none, such as TMx (the time of a maximum), matches no variable."""
    word = word.lower()
    if word == "smp":
        return ""
    return next((name for name, words in _STATISTICS.items() if re.fullmatch(words, word)), word)

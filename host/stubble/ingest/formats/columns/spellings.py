"""Take from a column's title what makers add to a variable's name: a unit, a height, a channel."""

import re
from collections.abc import Iterator

from stubble.ingest.formats.roles import without_brackets

_FOOT_M = 0.3048
# The heights at which masts carry sensors of the air
_HEIGHTS_M = 0.5, 100
# HOBO's serial numbers and channels, a WeatherLink sensor's id, and our own mark on a twin title
_ADDED = re.compile(
    r"\((?:LGR|SEN|S-[A-Z]{3}|RXW-)[^)]*\)?|^Ch(?:annel)?: ?\d+ ?-? ?| #\d+$", re.IGNORECASE
)
# Not "10 m/s", "10min", or "avg10m", which is a mean of ten minutes
_HEIGHT = re.compile(
    r"(?:@|(?<![a-z])at(?![a-z]))?[ _]?[(\[]?(?<![\d.,/^-])(?<!avg)(\d{1,3}(?:[.,]\d\d?)?)[ _]?"
    r"(m|met(?:er|re)s?|ft|feet)(?![a-z\d/²]|[ _]s(?![a-z]))[)\]]?",
    re.IGNORECASE | re.ASCII,
)
_OUTDOOR = re.compile(
    r"(?<![A-Za-z])(?:(?i:outdoors?|outside|out|ambient|external|ext[eé]rieure?)(?![A-Za-z])"
    r"|[Oo]ut(?:door|side)?(?=[A-Z][a-z]))|(?<=[a-z])Out(?![a-z])|^(?i:out(?=temp|hum))"
)
_SHORT_FORMS = {
    r"^hi[ _]?speed": "gust",  # Davis's
    r"^hi(?=[ _]?(temp|hum|wind))": "high",  # HI alone is the heat index.
    r"^lo(?=[ _]?(temp|hum))": "low",
    r"^RH (?=Relative Humidity$)": "fraction",  # METER's
}


def height_m(title: str) -> float | None:
    """Read a sensor's height above the ground from a title such as "Wind speed at 10 m"."""
    if not (parts := _HEIGHT.search(title)):
        return None
    metres = float(parts[1].replace(",", ".")) * (_FOOT_M if parts[2][0] in "fF" else 1)
    return round(metres, 2) if _HEIGHTS_M[0] <= metres <= _HEIGHTS_M[1] else None


def is_indoor(title: str) -> bool:
    """Tell whether a title says that its sensor is indoors, as a console's own is."""
    return bool(re.search("indoor|inside|int[eé]rieur", title, re.IGNORECASE))


def is_outdoor(title: str) -> bool:
    """Tell whether a title says that its sensor is outdoors, as a console's do."""
    return bool(_OUTDOOR.search(title))


def plain_titles(title: str) -> Iterator[tuple[str, bool]]:
    """Yield a title in the form "Name (unit)", in each way that it may be read.

    With each comes whether its unit is only a guess at which word that is.
    """
    title = _OUTDOOR.sub(" ", _ADDED.sub("", title)).strip(" _")
    if height_m(title):
        title = re.sub(r"\(\s*[,;]\s*", "(", _HEIGHT.sub(_without_height, title)).strip(" _,")
    for short, full in _SHORT_FORMS.items():
        title = re.sub(short, full + " ", title, flags=re.IGNORECASE)
    yield title, False
    # HOBOlink's "Temperature, *C, North field"
    if parts := re.fullmatch(r"([^(\[,]+),([^,]+),.+", title):
        yield f"{parts[1]} ({parts[2]})", True
    # "Temp (°C) Max" and "Rain [mm] (total)"
    if parts := re.fullmatch(r"([^(\[]+)[(\[]([^)\]]+)[)\]](.+)", title):
        yield f"{parts[1]} {re.sub(r'[][(),]', ' ', parts[3])} ({parts[2]})", True
    if parts := re.fullmatch(r"([^(\[]+)[(\[]([^)\]]+)[)\]]\s*([(\[].+)", title):
        yield f"{parts[1]} {parts[2]} {parts[3]}", True
    if not without_brackets(title)[1]:
        # METER's "mm Precipitation", and "Rain in mm"
        if parts := re.fullmatch(r"((?i:deg(?:rees)? [CF])|\S+) +(.+)", title):
            yield f"{parts[2]} ({parts[1]})", True
        if parts := re.fullmatch(r"(.+) (?:in|en) (\S+)", title, re.IGNORECASE):
            yield f"{parts[1]} ({parts[2]})", True


def _without_height(parts: re.Match[str]) -> str:
    """Remove a height, but leave a bracket that it shares with a unit, as in "(10 m, km/h)"."""
    opens, closes = (any(mark in parts[0] for mark in marks) for marks in ("([", ")]"))
    return " " if opens == closes else " (" if opens else ")"

"""Time zones as files spell them: offsets, abbreviations and names."""

import re
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

# Hours ahead of UTC, as in the IANA time zone database.
_ABBREVIATIONS = {
    "z": 0,
    "ut": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "sast": 2,
    "ist": 5.5,
    "nst": -3.5,
    "ndt": -2.5,
    "ast": -4,
    "adt": -3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "hne": -5,
    "hae": -4,
    "hnc": -6,
    "hac": -5,
    "hnr": -7,
    "har": -6,
    "hnp": -8,
    "hap": -7,
    "awst": 8,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "jst": 9,
}
# These stand for other zones elsewhere: CST in China, IST in Ireland, EST in Australia.
_AMBIGUOUS = {"bst", "ist", "ast", "est", "edt", "cst", "cdt", "mst", "pst"}
_REGIONS = {
    "atlantic": "America/Halifax",
    "eastern": "America/New_York",
    "central": "America/Chicago",
    "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}
_OFFSET = r"[+−–-] ?\d\d?(?::?\d\d|[.,]\d\d?)?"
# A zone that is a fixed offset, as it may follow a time of day
FIXED_ZONE = rf"(?:(?:UTC|GMT) ?)?{_OFFSET}|{'|'.join(sorted(_ABBREVIATIONS, key=len)[::-1])}"
_STANDARD = r"lst|hnl|(?:local )?standard(?: time)?"
_AMONG_WORDS = re.compile(
    r"(?<![a-z])(?:"
    r"(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)(?:/[\w+-]+)+"
    rf"|(?:{'|'.join(_REGIONS)})(?: standard| daylight)? time|{_STANDARD}"
    r"|(?:UTC|GMT)[ ._]*\d\d?(?:[:._]?\d\d)?"  # A program's tidying has lost the sign.
    rf"|(?:UTC|GMT) ?{_OFFSET}|{'|'.join(_ABBREVIATIONS)}"
    r"|(?<![\d:])(?<!\d )[+−–-]\d\d:?\d\d"  # not a range, as in "Hour (0100 -2400)"
    r")(?![a-z\d])",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Zone:
    """A time zone as a file states it: a fixed `offset_s`, or the `rules` of a place's clocks.

    With neither, it is the local standard time. An `ambiguous` one means another offset elsewhere.
    """

    text: str
    offset_s: int | None = None
    rules: ZoneInfo | None = None
    ambiguous: bool = False


@lru_cache(maxsize=256)
def parse_zone(text: str) -> Zone:
    """Parse a zone such as "GMT-05:00", "-6", "CDT" or "Europe/Paris", or raise ValueError."""
    spelt = text.strip().lower()
    if spelt in _ABBREVIATIONS:
        return Zone(text, round(_ABBREVIATIONS[spelt] * 3600), ambiguous=spelt in _AMBIGUOUS)
    if re.fullmatch(_STANDARD, spelt):
        return Zone(text)
    if region := re.fullmatch(rf"({'|'.join(_REGIONS)})(?: (standard|daylight))?(?: time)?", spelt):
        if not region[2]:
            return Zone(text, rules=ZoneInfo(_REGIONS[region[1]]))
        return Zone(text, parse_zone(f"{region[1][0]}{region[2][0]}t").offset_s, ambiguous=True)
    offset = r"(?:utc|gmt)? ?([+−–-]?) ?(\d\d?)(?::?(\d\d)(?::00)?|[.,](\d\d?))?(?: ?h| hours?)?"
    if parts := re.fullmatch(offset, spelt, re.ASCII):
        hours, minutes = float(f"{parts[2]}.{parts[4] or 0}"), int(parts[3] or 0)
        offset_s = round(hours * 3600) + minutes * 60
        if offset_s and not parts[1] and spelt[0].isalpha():
            raise ValueError("has a time zone with no sign; write it as UTC-06:00 or UTC+01:00")
        if hours > 14 or minutes > 59 or offset_s % 900:
            raise ValueError("has an impossible time zone")
        return Zone(text, offset_s if parts[1] in ("", "+") else -offset_s)
    if rules := zone_rules(text.strip()):
        return Zone(text, rules=rules)
    raise ValueError("is not a time zone such as UTC-06:00 or America/Winnipeg")


def zone_rules(name: str) -> ZoneInfo | None:
    """Look up a place's clock rules by their IANA name, such as America/Winnipeg."""
    try:
        return ZoneInfo(name) if "/" in name or name == "UTC" else None
    except (KeyError, ValueError, OSError):
        return None


def split_zone(words: str) -> tuple[str, str]:
    """Split a title such as "Date Time, GMT-05:00" into its other words and its zone, if any."""
    found = list(_AMONG_WORDS.finditer(words))
    # "CST (UTC-6)" is clearest by its offset.
    chosen = next((one for one in found if one[0][-1].isdigit()), found[0] if found else None)
    return (_AMONG_WORDS.sub(" ", words), chosen[0]) if chosen else (words, "")

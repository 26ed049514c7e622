"""What a title says of a column of rain: the time that its values cover, and their unit."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from stubble.core.sheets.header import unaccented
from stubble.ingest.formats.columns.units import Unit, unit_named
from stubble.ingest.formats.roles import LONGEST_TITLE


class Hint(Enum):
    """What a title suggests that its values are."""

    SUMMED = auto()  # by a logger, over each record
    PLAIN = auto()  # nothing more than rain
    TOTAL = auto()  # which makers write for amounts and for counters alike
    DAY = auto()
    COUNTER = auto()
    RATE = auto()
    WINDOW = auto()  # the last so many minutes or hours


@dataclass(frozen=True)
class RainTitle:
    """A title that names rain, taken apart."""

    hint: Hint
    unit: str
    liquid: bool  # it says rain, which may leave out snow
    window_s: int = 0
    reset_h: int = 0


_LIQUID = "rainfall|rain|pluie|regen|lluvia"
_ANY = "precipitations?|precipitacion|precip|prcp|precp|ppt|pcpn|niederschlag|neerslag"
_RAIN = re.compile(f"{_LIQUID}|{_ANY}")
_LENGTH = "millimet(?:er|re)s?|inches|inch|mm|cm|in"
_PER_HOUR = r"(?: ?/ ?| per |_| )?(?:hour|hr|h)(?:\^?-1)?"
_PER_MINUTE = r"(?: ?/ ?| per |_per_)min(?:ute)?| min\^?-1"
_UNIT = re.compile(
    rf'(?<![a-z])((?:0?[.,]\d+ ?)?(?:{_LENGTH}|"))({_PER_HOUR}|({_PER_MINUTE}))?(?![a-z])'
)
_WINDOW = re.compile(r"(?:last|past)?(\d+)(min(?:ute)?s?|h(?:ou)?rs?|h)|hourly|(?:last|past)?hour")
_SINCE = re.compile(r"since0?(\d|1[01])(?:00)?am")
_WORDS = {
    Hint.RATE: "rate|intensity|intensite",
    Hint.COUNTER: "cumulative|cumulated|cumul|cum|running|counter|season(?:al)?|year(?:ly)?|annual"
    "|month(?:ly)?|week(?:ly)?|storm|event|[ym]td|todate|sofar|sincereset|lifetime",
    Hint.DAY: "daily|today|day|sincemidnight|jour",
    Hint.SUMMED: "interval|incremental|increment|period",
    Hint.TOTAL: "totale?|tot|accumulat(?:ed|ion)|accum|acc|sum",
    Hint.PLAIN: "amount|depth|gauge|bucket|tipping|piezo|heated|outdoor|this|for|the|of|in|s$|\\d+",
}
_WORD = re.compile("|".join(f"(?P<{hint.name}>{words})" for hint, words in _WORDS.items()))
_SCALED = re.compile(r"(0?[.,]\d+) ?(\D+)")


@lru_cache(maxsize=4096)
def rain_title(title: str, unit: str = "", statistic: str = "") -> RainTitle | None:
    """Take apart a title that names how much rain fell. Any other gives None.

    `unit` is one that is given apart from the title, and `statistic` a logger's, such as Tot.
    """
    text = unaccented(title)
    if len(title) > LONGEST_TITLE or not (rain := _RAIN.search(text)):
        return None
    found, rest = _parts(text.replace(rain[0], " ", 1), unit, statistic)
    return None if rest else replace(found, liquid=bool(re.fullmatch(_LIQUID, rain[0])))


def mapped_title(title: str, unit: str = "", statistic: str = "") -> RainTitle:
    """Take what can be had from any title of a column that is known to hold rain."""
    text = _RAIN.sub(" ", unaccented(title[:LONGEST_TITLE]), 1)
    return _parts(text, unit, statistic, whole_words=True)[0]


def rain_unit(text: str) -> Unit | None:
    """Find the unit of depth in a text such as "in", "mm/h", or "0.2 mm" for a count of tips.

    A rate is always converted to mm per hour.
    """
    if depth := _UNIT.fullmatch(text.lower().strip()):
        if depth[3] and (each := rain_unit(depth[1])):
            return Unit(f"{each.name} a minute", 60 * each.scale)
        text = depth[1]
    if (parts := _SCALED.fullmatch(text.strip())) and (unit := unit_named(parts[2], "precip_mm")):
        size = float(parts[1].replace(",", "."))
        return Unit(f"steps of {size:g} {unit.name}", size * unit.scale) if size else None
    return unit_named(text, "precip_mm")


def _is_rate(unit: str) -> bool:
    """Tell whether a unit is a depth per hour or per minute."""
    return bool((parts := _UNIT.fullmatch(unit.lower().strip())) and parts[2])


def _parts(
    text: str, unit: str, statistic: str, whole_words: bool = False
) -> tuple[RainTitle, str]:
    """Read a title from which the word for rain is gone, and give what is not understood."""
    own_unit = ""
    if stated := list(_UNIT.finditer(text)):
        own_unit, text = stated[-1][0], text[: stated[-1].start()] + " " + text[stated[-1].end() :]
    # Campbell's programs end a name with its statistic.
    summed = statistic.lower() == "tot" or bool(re.search(r"_tot\b", text))
    words = re.findall("[a-z0-9]+", text)
    rest, window_s, reset_h = "".join(words), 0, 0
    hints = set()
    if since := _SINCE.search(rest):
        rest, reset_h = rest.replace(since[0], ""), int(since[1])
        hints.add(Hint.DAY)
    if window := _WINDOW.search(rest):
        rest = rest.replace(window[0], "")
        window_s = int(window[1] or 1) * (60 if (window[2] or "").startswith("m") else 3600)
        hints.add(Hint.WINDOW)
    if not own_unit and (ending := re.search(f"(?:{_LENGTH})$", rest)) and not whole_words:
        own_unit, rest = ending[0], rest[: ending.start()]
    found = map(_WORD.fullmatch, words) if whole_words else _WORD.finditer(rest)
    hints |= {Hint[one.lastgroup] for one in found if one and one.lastgroup}
    if _is_rate(own_unit) or _is_rate(unit):
        hints.add(Hint.RATE)
    elif summed:
        hints = {Hint.SUMMED}
    elif statistic.lower() == "smp":
        hints.add(Hint.TOTAL)
    if statistic.lower() not in ("", "tot", "smp", "avg"):
        rest += "?"
    order = (Hint.RATE, Hint.WINDOW, Hint.COUNTER, Hint.DAY, Hint.SUMMED, Hint.TOTAL)
    hint = next((one for one in order if one in hints), Hint.PLAIN)
    return RainTitle(hint, unit or own_unit, False, window_s, reset_h), _WORD.sub("", rest)

"""Tell which variable a column holds, by the titles in the table of variables."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from stubble.core.sheets.header import unaccented
from stubble.core.variables import daily_variables, interval_variables
from stubble.ingest.formats.columns.probe_titles import read_probe_title
from stubble.ingest.formats.columns.spellings import is_indoor, is_outdoor, plain_titles
from stubble.ingest.formats.columns.units import unit_named
from stubble.ingest.formats.roles import LONGEST_TITLE, without_brackets

_STATISTICS = {
    "max": "maximum|max|highest|high|peak",
    "min": "minimum|min|lowest|low",
    "mean": "average|avg|ave|mean|moyenne|moy|smp|swvt|d1wvt|duwvt|wvc|wvt",
    "sum": "totale?|tot|sum|amount|accumulation",
}
_LONGEST_WITH_SERIALS = 400
_STATISTIC = "|".join(_STATISTICS.values())


@dataclass(frozen=True)
class Meaning:
    """The variable and unit that a column's title names.

    `unit` is as the title spells it, or empty. A `vague` title yields to a clearer one.
    With `unit_in_doubt`, the title ends in a letter that may or may not be its unit.
    """

    variable: str
    unit: str
    vague: bool
    unit_in_doubt: bool = False


@lru_cache(maxsize=4096)
def meaning_of(title: str, daily: bool, statistic: str = "") -> Meaning | None:
    """Tell which variable and unit a column's title names, if any.

    `statistic` is a logger's word for it, such as Avg, and overrides any in the title.
    """
    # First, since a depth in metres would be taken off as a height.
    if len(title) <= LONGEST_TITLE and read_probe_title(title, statistic):
        return _meaning(title, daily, statistic)
    if is_indoor(title):
        return None
    found = []
    for plain, is_guess in plain_titles(title[:_LONGEST_WITH_SERIALS]):
        if meaning := _meaning(plain, daily, statistic):
            if unit_named(meaning.unit, meaning.variable):
                found = [meaning]
                break
            found += [meaning] * (not is_guess)
    if found and is_outdoor(title):
        return replace(found[0], vague=False)
    return found[0] if found else None


def _meaning(title: str, daily: bool, statistic: str) -> Meaning | None:
    if len(title) > LONGEST_TITLE:
        return None
    if probe := read_probe_title(title, statistic):
        name = None if probe.depth_cm is None else probe.family.name_at(probe.depth_cm)
        return Meaning(name, probe.unit, False) if name else None
    stem, unit = without_brackets(title)
    unit = "" if unit.isdigit() else unit
    words = re.findall("[a-z0-9]+", unaccented(stem.replace("º", "").replace("%", " pct ")))
    # A height, or the number of a sensor, as in WS_2m and TA_1_1_1; not the 2 of "W/m^2".
    kept = [word for word in words if not re.fullmatch(r"\d+m?|daily|24hr?", word)]
    numbered = any(word.isdigit() for word in words)
    rows = (daily_variables() if daily else interval_variables()).values()
    known = [(row, one) for row in rows for one in row.titles if one.daily or not daily]
    unit_unknown = None
    for row, usual in sorted(known, key=lambda pair: pair[1].vague):
        parts = re.fullmatch(
            rf"({_STATISTIC})?(?:{usual.pattern})({_STATISTIC})?(.*?)({_STATISTIC})?",
            "".join(kept),
        )
        # Temp_10 may be the soil's.
        if not parts or (usual.vague and numbered):
            continue
        if usual.needs_unit and usual.pattern not in words:
            continue
        named = _statistic(statistic) or _statistic(parts[1] or parts[2] or parts[4] or "")
        fits = named in (usual.statistics or ("", row.statistic))
        if not fits or (parts[3] and not unit_named(parts[3], row.name)):
            continue
        # The K of the German service's TXK is for "Klima".
        if parts[3] == "k" and not unit and not re.search(r"[\W_a-z]K|[\W_]k", stem):
            return Meaning(row.name, "", usual.vague, unit_in_doubt=True)
        meaning = Meaning(row.name, unit or parts[3], usual.vague)
        if unit_named(meaning.unit, row.name):
            return meaning
        if not usual.needs_unit and not re.search(r"[)\]]", unit):
            unit_unknown = unit_unknown or meaning
    return unit_unknown


def _statistic(word: str) -> str:
    """Name the statistic. An unknown word, such as TMx (time of maximum), is left as it is."""
    word = word.lower()
    if word == "smp":
        return ""
    return next((name for name, words in _STATISTICS.items() if re.fullmatch(words, word)), word)

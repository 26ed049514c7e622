"""Tell which soil variable a column holds, by the words and the depth in its title."""

import math
import re
from typing import NamedTuple

from stubble.core.sheets.header import unaccented
from stubble.core.variables import DEEPEST_CM, FAMILIES, Family
from stubble.ingest.formats.columns.units import unit_named

_NUMBER = r"\d{1,5}(?:[.,p]\d{1,4})?"
_CM_PER = {"cm": 1, "centimet(?:er|re)s?": 1, "mm": 0.1, "m": 100, 'inches|inch|in|"': 2.54}
_LENGTH = "|".join(_CM_PER)
# One depth, or a layer. The 3 of "m3/m3" is no depth, and nor is its second m a length.
_DEPTH = re.compile(
    rf"(?<![\d^])(?:({_NUMBER})(?:-|–|[ _]?to[ _]?))?({_NUMBER})[ _-]?({_LENGTH})"
    r"(?![a-z]|\^?-?3)"
)
# As in soil_vwc_0020, which is how some mesonets write centimetres.
_PADDED_CM = re.compile(r"(?<=_)0(?!00[0-4])\d{3}(?![\d.])")
_FILLERS = {
    "at",
    "depth",
    "deep",
    "below",
    "of",
    "daily",
    "observed",
    "a",
    "de",
    "du",
    "profondeur",
}
_MEAN = {"average", "avg", "ave", "mean", "moyenne", "moy", "smp"}
# Any other statistic, and any word on quality, makes the column something else.
_NOT_UNITS = re.compile("max|min|high|low|std|sd|flag|qc|tot|sum|raw")


class ProbeTitle(NamedTuple):
    """What a title says of a soil probe. `unit` is as it is spelt, or empty."""

    family: Family
    depth_cm: int | None
    unit: str


def read_probe_title(title: str, statistic: str = "") -> ProbeTitle | None:
    """Read a title of soil water or soil temperature. A layer counts as its middle depth.

    A bare number, as in VWC_2, may be a sensor's, so it is no depth.
    """
    if statistic and statistic.lower() not in _MEAN:
        return None
    text = unaccented(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", title).replace("º", ""))
    text, depth_cm = _without_depth(text.replace("%", " pct "))
    words = [one for one in re.findall("[a-z0-9]+", text) if one not in _FILLERS | _MEAN]
    bracketed = "".join(re.findall(r"[(\[]([^)\]]*)", text))
    for family in FAMILIES:
        pattern = "|".join(one.pattern for one in family.row.titles)
        for end in range(len(words), 0, -1):
            if not re.fullmatch(rf"(?:{pattern})\d*", "".join(words[:end])):
                continue
            unit = " ".join(words[end:]).replace("percent pct", "pct")
            if not unit or unit_named(unit, family.name_at(0)):
                return ProbeTitle(family, depth_cm, unit)
            # An unknown unit, such as kPa, is for the caller to ask about.
            if not _NOT_UNITS.search(unit) and words[end] in bracketed:
                return ProbeTitle(family, depth_cm, unit)
    return None


def _without_depth(text: str) -> tuple[str, int | None]:
    if found := _DEPTH.search(text):
        scale = next(cm for unit, cm in _CM_PER.items() if re.fullmatch(unit, found[3]))
        ends = [float(re.sub("[,p]", ".", one)) for one in found.groups()[:2] if one]
        # In "VWC2-10cm", the 2 is the sensor's number.
        is_layer = len(ends) == 2 and ends[0] < ends[1] and not text[: found.start()][-1:].isalpha()
        depth_cm = math.floor((sum(ends) / 2 if is_layer else ends[-1]) * scale + 0.5)
    elif found := _PADDED_CM.search(text):
        depth_cm = int(found[0])
    else:
        return text, None
    rest = f"{text[: found.start()]} {text[found.end() :]}"
    return rest, depth_cm if depth_cm <= DEEPEST_CM else None

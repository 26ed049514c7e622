"""Make one title for each column of a header that is in two rows, or has a title twice."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from stubble.core.sheets.header import Header
from stubble.core.variables import find_variable
from stubble.ingest.formats.columns.titles import meaning_of
from stubble.ingest.formats.roles import role_of

# A group of columns whose titles must not be read without it
_NOT_THE_AIR = re.compile(
    r"indoor|inside|int[eé]rieur|soil|ground|water|leaf|canopy|greenhouse|panel|logger|chill|^in$",
    re.IGNORECASE,
)


def with_twins_numbered(header: Header) -> Header:
    """Number the later columns that share a title, as "qc #2".

    Twins that say where or when a row is, or have Stubble's own names, stay and are refused.
    """
    if len(set(header.names)) == len(header.names):
        return header
    seen: Counter[str] = Counter()
    titles = []
    for title, name in zip(header.titles, header.names, strict=True):
        seen[name] += 1
        is_twin = name and seen[name] > 1 and not (role_of(title) or find_variable(name))
        titles.append(f"{title} #{seen[name]}" if is_twin else title)
    return Header(header.line, header.separator, titles, (header.titles, *header.rows))


def joined_header(header: Header, lines: list[Header]) -> Header | None:
    """Join a header with the row above or below it, if its titles say more that way."""
    named = [name for name in header.names if name]
    best = None
    for upper, lower in _pairs(header, lines):
        # A row of units below the titles is read apart from them.
        count = partial(_weather_count, with_units=lower is header)
        alone = count(header)
        groups = _groups(upper, lower)
        is_needed = lower is header and any(map(_NOT_THE_AIR.search, groups))
        own = [
            group if is_needed and _NOT_THE_AIR.search(group) else top
            for top, group in _side_by_side(upper.titles, groups)
        ]
        # Merged cells are saved as one title, and blanks after it.
        for tops in (own, groups):
            titles = [_joined(*pair) for pair in _side_by_side(tops, lower.titles)]
            joined = Header(lower.line, lower.separator, titles, (upper.titles, lower.titles))
            gain = count(joined) - (count(best) if best else alone)
            parts_twins = not best and lower is header and len(set(named)) < len(named)
            if gain > 0 or (gain == 0 and parts_twins and alone) or (is_needed and not best):
                best = joined
    return best


def _pairs(header: Header, lines: list[Header]) -> Iterator[tuple[Header, Header]]:
    for other in lines:
        if other.separator == header.separator and abs(other.line - header.line) == 1:
            has_values = any(
                re.match(r"[+-]?[.,]?\d(?!\d* ?(m|cm|ft)\b)", one) for one in other.titles
            )
            if not has_values and any(other.titles[1:]):
                yield (other, header) if other.line < header.line else (header, other)


def _side_by_side(tops: list[str], bottoms: list[str]) -> Iterator[tuple[str, str]]:
    width = max(len(tops), len(bottoms))
    return zip(*((row + [""] * width)[:width] for row in (tops, bottoms)), strict=True)


def _groups(upper: Header, lower: Header) -> list[str]:
    """Give each column of weather the title above it, or the last one to its left."""
    groups, last = [], ""
    for top, bottom in _side_by_side(upper.titles, lower.titles):
        if role_of(bottom) and not role_of(top):
            top = last = ""
        groups.append(top or (last if bottom else ""))
        last = "" if role_of(top) else top or last
    return groups


def _joined(top: str, bottom: str) -> str:
    if role_of(bottom) or not top:
        return bottom
    # "Wind" over "Wind speed", and "Solar and UVI" over "Solar"
    first_words = (re.match(r"[^\W\d]{4}", text.lower()) for text in (top, bottom))
    if len({word[0] if word else at for at, word in enumerate(first_words)}) == 1:
        return bottom
    if role_of(top) and bottom:
        return top if role_of(f"{top} ({bottom})") is None else f"{top} ({bottom})"
    # A sensor's make, over a title that is whole without it
    meaning = meaning_of(bottom, daily=False)
    is_whole = meaning and meaning.unit and not _NOT_THE_AIR.search(top)
    if is_whole and not any(meaning_of(f"{top} {bottom}", daily) for daily in (True, False)):
        return bottom
    return f"{top} {bottom}".strip()


def _weather_count(header: Header, with_units: bool) -> int:
    """Count the different variables that a header's titles name, in days and in intervals.

    `with_units` counts again those that have a unit.
    """
    found = {
        (daily, meaning.variable, has_unit)
        for title in set(header.titles) - {""}
        for daily in (True, False)
        if (meaning := meaning_of(title, daily))
        for has_unit in (False, with_units and bool(meaning.unit))
    }
    return len(found)

"""Find the time zone of a user's own table: in a column, a title or a line above the header."""

import re
from dataclasses import replace

import numpy as np

from stubble.core.errors import quoted
from stubble.core.sheets.header import Header, compact
from stubble.core.sheets.sheet import Sheet
from stubble.core.sheets.zones import Zone, parse_zone, split_zone
from stubble.ingest.formats.columns.timestamps import Timestamps, with_zones
from stubble.ingest.formats.source import Source

_LABEL = r"time[ _]?zone|\btz\b|(?:utc|gmt)[ _]offset|fuseau(?: horaire)?"
_LABELLED = re.compile(rf"(?:{_LABEL})(?: is)?(?: \(?h(?:ours)?\)?)?[\s\"':=,;|]*(.*)", re.I)
# Not "Exported 2024-07-19 10:00 UTC" or "Export time: UTC", which say nothing of the rows
_SENTENCE = re.compile(
    r"\b(?:times|timestamps?|hours|heures|time is|time in|data are)\b(\D.*)", re.I
)


def with_stated_zone(
    source: Source, sheet: Sheet, stamps: Timestamps, column: str | None, titles: str
) -> Timestamps:
    """Give timestamps that state no zone the one that their table states.

    `column` is the name of a column of zones, and `titles` those of the date and time.
    """
    if stamps.zone_s is not None:
        return stamps
    if column and any(sheet.columns[column].texts):
        zones = sheet.parse(column, lambda text: _zone_in_cell(text, column))
        if all(zone.offset_s is not None for zone in zones):
            return with_zones(
                stamps, zones, sheet.columns[column].codes, source.options.utc_offset_h
            )
        if len(zones) > 1:
            raise sheet.fault(column, 1, "differs from the zone above; write both as offsets")
        return _in_zone(source, stamps, zones[0])
    try:
        zone = parse_zone(text) if (text := split_zone(titles)[1]) else None
    except ValueError as error:
        if source.options.utc_offset_h is not None or source.mapping.timezone:
            return stamps
        raise source.fault(f"{quoted(titles)} {error}", sheet.header_line) from None
    is_utc = zone and zone.offset_s == 0 and zone.text.isalpha()
    if not (zone := zone or _zone_above(source, sheet.header_line)):
        return stamps
    given_h = source.options.utc_offset_h
    if is_utc or (given_h is None and not source.mapping.timezone):
        source.warn(f"took the time zone {quoted(zone.text)} from the header")
        return _in_zone(source, stamps, zone)
    if given_h is None or round(given_h * 3600) != zone.offset_s:
        source.warn(f"used the time zone that you gave, and not the header's {quoted(zone.text)}")
    return stamps


def _in_zone(source: Source, stamps: Timestamps, zone: Zone) -> Timestamps:
    if zone.offset_s is None:
        return replace(stamps, clock=replace(stamps.clock, standard=True, rules=zone.rules))
    return with_zones(
        stamps, [zone], np.zeros(len(stamps.clock_s), np.int64), source.options.utc_offset_h
    )


def _zone_in_cell(text: str, label: str) -> Zone:
    if not text:
        raise ValueError("is empty")
    if re.fullmatch(r"[+-]?\d{1,5}", text, re.ASCII):
        # Open-Meteo's is in seconds. Others give minutes, which must not pass for hhmm.
        for word, unit_s in (("second", 1), ("min", 60)):
            if word in label.lower():
                return parse_zone(f"UTC{int(text) * unit_s / 3600:+g}")
    try:
        return parse_zone(text)
    except ValueError:
        return parse_zone(split_zone(text)[1] or text)


def _zone_above(source: Source, header_line: int) -> Zone | None:
    """Find a zone in the title lines: after a label, under one, or in a sentence on the times."""
    rows = [one for one in source.headers if one.line < header_line]
    stated = [pair for row in rows for pair in _under_label(row, rows)]
    for number, line in source.lines_above(header_line):
        if labelled := _LABELLED.search(line):
            cell = re.split(r'[";\t|]|,(?!\d)', labelled[1])[0].strip()
            stated += [(number, "", cell)] * bool(cell)
        elif (sentence := _SENTENCE.search(line)) and not re.search(r"\d{4}|\d:\d\d ", sentence[1]):
            zone = split_zone(sentence[1])[1]
            # Not the word "west" or "standard"
            is_zone = zone[:2].isalpha() and (zone[:2].isupper() or not zone.isalpha())
            stated += [(number, "", zone)] * is_zone
    for _, label, text in stated:
        try:
            return _zone_in_cell(text, label)
        except ValueError:
            continue
    for number, _, text in stated[:1]:
        source.warn(f"did not understand the time zone {quoted(text)}", number)
    return None


def _under_label(row: Header, rows: list[Header]) -> list[tuple[int, str, str]]:
    """List the cells under a zone's label, where a row of labels has a row of values below it."""
    labels = [
        at
        for at, title in enumerate(row.titles)
        if at and re.fullmatch("timezone|utcoffset(seconds)?", compact(title))
    ]
    return [
        (below.line, row.titles[at], below.titles[at])
        for at in labels
        for below in rows
        if (below.line, below.separator) == (row.line + 1, row.separator)
        and len(below.titles) == len(row.titles)
    ]

"""Refuse a table whose air temperature or rain would be left behind under an unknown title."""

import json
import re
from collections.abc import Collection, Mapping

from stubble.core.sheets.header import unaccented
from stubble.core.variables import ACCUMULATED_MM
from stubble.ingest.formats.roles import LONGEST_TITLE
from stubble.ingest.formats.source import Source, quoted_list

_RAIN = re.compile(
    r"\b(rain|pluie|regen|lluvia|precip|prcp|ppt|niederschlag|neerslag"
    r"|pcpn|tbrg|tipping|(pluvio|geonor).*\b(mm|in)\b|accu (total |rt )?nrt)"
)
_NOT_RAIN = re.compile(r"dur|hours\b|days\b|time|prob|chance|type|batt|volt|normal|snow|\bph\b")
_TEMPERATURE = re.compile(
    r"\b(temp(?!o|s\b|est)|tmp)|temp\b|temperatur|\bdeg ?[cf]\b|celsius|fahrenheit"
)
_NOT_AIR = re.compile(
    r"soil|\bsol\b|ground|grass|surf|skin|water|leaf|canopy|indoor|inside|\bin\b|room|dew|\bdp|wet"
    r"|chill|heat|feel|apparent|thw|thsw|humidex|panel|\bp ?temp|logger|batt|intern|cpu|encl|body"
    r"|case|\bref|sonic|road|snow|globe|\bgdd|degree ?d|\bdd\b|normal|\bt ?s\b"
    r"|\b\d+ ?cm\b|\bstd|\bsd\b|\b(hi|wc) [cf]\b|\bwb"
)
_ABOUT_A_VALUE = re.compile(
    r"flag|\bqc\b|quality|\bcode\b|status|estimated|suspect|trace|\bt ?m[xn]\b"
)


def refuse_passing_over(
    source: Source,
    unknown: Mapping[str, str],
    taken: Collection[str],
    daily: bool,
    line: int | None,
) -> None:
    """Raise an error if temperature or rain was not taken, and an unknown column may hold it.

    `unknown` has each such column's title, with any unit that is given apart from it. `taken` has
    the variables that the table does give.
    """
    words = {title: _words(f"{title[:LONGEST_TITLE]} {unit}") for title, unit in unknown.items()}
    words = {title: text for title, text in words.items() if not _ABOUT_A_VALUE.search(text)}
    wanted = ["tmax_c", "tmin_c"] if daily else ["air_temp_c"]
    lacking = [name for name in wanted if name not in taken]
    if {"air_temp_max_c", "air_temp_min_c"} <= set(taken):
        lacking = []
    no_rain = not {"precip_mm", "rain_mm", ACCUMULATED_MM} & set(taken)
    for what, names, like, unlike in (
        ("air temperature", lacking, _TEMPERATURE, _NOT_AIR),
        ("rain", ["precip_mm"] * no_rain, _RAIN, _NOT_RAIN),
    ):
        titles = [
            one for one, text in words.items() if like.search(text) and not unlike.search(text)
        ]
        if names and titles:
            key = json.dumps(titles[0], ensure_ascii=False)
            targets = " or ".join(f'"{name}"' for name in names)
            raise source.fault(
                f"{quoted_list(titles)} may hold the {what}, which would be passed over; give "
                f"--mapping FILE, with a line like {key} = {targets} under [columns] if it does, "
                'and its unit under [units], or "skip" if it does not',
                line,
            )


def _words(title: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", re.sub("[°º]", " deg ", title))
    return " ".join(re.findall("[a-z]+|[0-9]+", unaccented(spaced)))

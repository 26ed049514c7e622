"""Turn notices into sentences, by the templates in en.toml.

A template is a Python format string over the notice's facts. A fact that is a list is joined by
its format spec, or else by commas. `{years:spans}` gives "1951-1953, 1960", and
`{years:#year}` a count with its noun.
"""

import string
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from stubble.core.notices import CREDIT, SIMULATED, Notice, NoticeError, Places
from stubble.core.plurals import counted
from stubble.science.models.names import Model

_MOST_NAMED = 6


def sentence(notice: Notice) -> str:
    """Word one notice. A code that has no template yet is spelt out, with its facts."""
    if (template := templates().get(notice.code)) is None:
        facts = ", ".join(_FORMATTER.format_field(one, "") for one in notice.facts.values())
        return notice.code.replace("-", " ").capitalize() + f": {facts}" * bool(facts) + "."
    return _FORMATTER.vformat(template, (), {"credit": CREDIT} | notice.facts)


def sentences(notices: Iterable[Notice], simulated: bool = True) -> list[str]:
    """Word some notices, each once. Without `simulated`, leave that one to the layout's banner."""
    return list(dict.fromkeys(sentence(one) for one in notices if simulated or one != SIMULATED))


def error_message(error: Exception) -> str:
    """Give the one message that a user sees for an error."""
    return " ".join(sentences(error.notices)) if isinstance(error, NoticeError) else str(error)


def listed(names: Iterable[str], of_all: int) -> str:
    """Name some of `of_all` stations, or count them if they are many."""
    if len(names := list(names)) == of_all > 1:
        return sentence(Notice("all-stations"))
    return ", ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "station")


@cache
def templates() -> dict[str, str]:
    """Read each notice's sentence from en.toml, by its code, such as "check.range"."""

    def flat(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
        for key, one in table.items():
            yield from (
                flat(one, f"{prefix}{key}.") if isinstance(one, dict) else [(prefix + key, one)]
            )

    return dict(flat(tomllib.loads(Path(__file__).with_name("en.toml").read_text("utf-8")), ""))


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "spans":
            return _spans(value)
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        match value:
            case Notice():
                return sentence(value)
            case Places():
                return listed(*value)
            case Model():
                return value.label
            case list():
                return (format_spec or ", ").join(self.format_field(one, "") for one in value)
        return format(value, format_spec)


_FORMATTER = _Formatter()
# For `research`, whose warnings are sentences.
SIMULATED_NOTE = sentence(SIMULATED)


def _spans(years: list[int]) -> str:
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))

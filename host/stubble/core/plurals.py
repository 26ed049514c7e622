"""Counts with their nouns, such as "3 stations"."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel.plural import PluralRule


def counted(number: int, noun: str, plural: str = "", language: str = "en") -> str:
    """Write a count with its noun, in the form that the language's plural rule gives.

    `plural` is needed only where adding "s" does not make it.
    """
    is_singular = _plural_rule(language)(int(number)) == "one"
    return f"{number:,} {noun if is_singular else plural or noun + 's'}"


@cache
def _plural_rule(language: str) -> "PluralRule":
    from babel import Locale  # Late, so that a command that counts nothing starts sooner.

    return Locale(language).plural_form

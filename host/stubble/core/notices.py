"""Remarks on an answer, as codes and facts. `render/wording` turns them into sentences."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from stubble.core.errors import StubbleError


class Notice:
    """A remark with no wording: its code, and the facts that its sentence needs."""

    def __init__(self, code: str, **facts: Any) -> None:
        self.code, self.facts = code, facts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.code)

    def __repr__(self) -> str:
        return f"Notice({self.code!r}, **{self.facts!r})"


class Places(NamedTuple):
    """The names of the stations that a notice is about, and how many stations there are in all."""

    names: Sequence[str]
    of_all: int


class NoticeError(StubbleError):
    """There is no answer, for the reasons that these notices give."""

    def __init__(self, *notices: Notice) -> None:
        super().__init__(*notices)
        self.notices = notices


SIMULATED = Notice("simulated")


def at_stations(code: str, names: Sequence[str], chosen: Any, **facts: Any) -> list[Notice]:
    """Make a notice whose `places` are the stations for which `chosen` is true, if any is."""
    some = [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    return [Notice(code, places=Places(some, len(names)), **facts)] if some else []


def file_warnings(warnings: Sequence[object]) -> list[Notice]:
    """Wrap the warnings from reading a user's file, which are worded already, as notices."""
    return [Notice("file-warning", text=str(one)) for one in warnings]


# The licence asks for this wherever the data is shown.
CREDIT = "Open-Meteo.com, CC BY 4.0"

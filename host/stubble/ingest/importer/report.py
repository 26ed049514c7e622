"""What an import says of itself."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from stubble.core.plurals import counted
from stubble.core.variables import ACCUMULATED_MM, TRACE
from stubble.ingest.formats.source import Source

_FILES_NAMED = 2


@dataclass
class Report:
    """`fields` has each station and crop with new field records."""

    read: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    new_rows: int = 0
    seen_before: list[str] = field(default_factory=list)
    changed_files: list[str] = field(default_factory=list)
    fields: set[tuple[str, str]] = field(default_factory=set)


def notes_of(sources: Iterable[Source]) -> list[str]:
    """What holds for many files is said once."""
    files: dict[str, list[str]] = defaultdict(list)
    for source in dict.fromkeys(sources):
        for note in _once_for_all_lines(source):
            files[note.removeprefix(str(source.path))].append(str(source.path))
    notes = []
    for said, paths in files.items():
        if len(paths) > _FILES_NAMED and said.startswith(":"):
            paths = [f"{paths[0]} and {len(paths) - 1:,} more"]
        notes += [path + said for path in paths]
    return notes


def _once_for_all_lines(source: Source) -> list[str]:
    alike: dict[str, list[str]] = defaultdict(list)
    for note in dict.fromkeys(source.notes):
        alike[re.sub(r"^, line \d+", "", note.removeprefix(str(source.path)))].append(note)
    return [
        notes[0] + (f" (and on {counted(len(notes) - 1, 'more line')})" if notes[1:] else "")
        for notes in alike.values()
    ]


def codes_kept(rows: pd.DataFrame) -> list[str]:
    def marked(ending: str) -> int:
        return sum(int((rows[name] == 1).sum()) for name in rows if str(name).endswith(ending))

    counts = {
        "trace": marked(TRACE),
        "accumulated total": int(rows[ACCUMULATED_MM].count()) if ACCUMULATED_MM in rows else 0,
        "estimated value": marked("_estimated"),
        "suspect value": marked("_suspect"),
    }
    said = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return [f"Kept with their marks: {said}."] if said else []

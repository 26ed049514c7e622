"""The report of an import, and its warnings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from stubble.core.arrays import Ints
from stubble.core.errors import FileWarning
from stubble.core.plurals import counted
from stubble.core.variables import ACCUMULATED_MM, TRACE
from stubble.ingest.formats.source import Source
from stubble.ingest.importer.summary import StationSummary

_FILES_NAMED = 2


@dataclass
class Report:
    """What an import read, warned of and changed.

    `read` has a line for each table, and `fields` each station and crop with new field records.
    """

    read: list[str] = field(default_factory=list)
    tables: list[tuple[str, str, int]] = field(default_factory=list)  # kind, format and rows
    skipped_files: int = 0
    stations: list[StationSummary] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # of what is unlikely for its place
    warnings: list[str] = field(default_factory=list)
    new_rows: int = 0
    seen_before: list[str] = field(default_factory=list)
    changed_files: list[str] = field(default_factory=list)
    fields: set[tuple[str, str]] = field(default_factory=set)
    stored_s: dict[str, list[Ints]] = field(default_factory=dict)  # the new rows' times, by station


def fold_warnings(sources: Iterable[Source]) -> list[str]:
    """List the files' warnings, merging those that repeat over many lines or files."""
    paths: dict[tuple[int | None, str], list[Path]] = defaultdict(list)
    for source in dict.fromkeys(sources):
        lines: dict[str, list[int | None]] = defaultdict(list)
        for warning in dict.fromkeys(source.warnings):
            lines[warning.text].append(warning.line)
        for text, (first, *later) in lines.items():
            more = f" (and on {counted(len(later), 'more line')})" if later else ""
            paths[first, text + more].append(source.path)
    folded: list[str] = []
    for (line, text), files in paths.items():
        if len(files) > _FILES_NAMED and line is None:
            folded.append(f"{files[0]} and {len(files) - 1:,} more: {text}")
        else:
            folded += [FileWarning(path, line, text) for path in files]
    return folded


def describe_flags(rows: pd.DataFrame) -> list[str]:
    """Say how many traces, accumulated totals, estimates and suspect values the rows have."""

    def count_flagged(ending: str) -> int:
        return sum(int((rows[name] == 1).sum()) for name in rows if str(name).endswith(ending))

    counts = {
        "trace": count_flagged(TRACE),
        "accumulated total": int(rows[ACCUMULATED_MM].count()) if ACCUMULATED_MM in rows else 0,
        "estimated value": count_flagged("_estimated"),
        "suspect value": count_flagged("_suspect"),
    }
    text = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return [f"Kept with their flags: {text}."] if text else []

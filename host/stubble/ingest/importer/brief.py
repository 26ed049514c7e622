"""Shorten the report of a large import to what fits on a screen."""

import re
from collections import defaultdict
from collections.abc import Sequence

from stubble.core.errors import FileWarning
from stubble.core.plurals import counted
from stubble.ingest.importer.report import Report
from stubble.ingest.importer.summary import describe_many

_MOST_TABLES, _MOST_STATIONS, _MOST_WARNINGS, _MOST_ALIKE, _MOST_NAMES = 20, 150, 30, 3, 12
_FILE = re.compile(r"^(skipped )?\S.*?: ")
_PARTICULAR = re.compile(r"'[^']*'|\([^)]*\)|\S*\d\S*|(?<=station )\S+")
_SEE_ALL = "--verbose lists them"


def tables_read(report: Report) -> list[str]:
    """Give a line for each table that was read; or, if they are many, for each kind of them."""
    if len(report.tables) <= _MOST_TABLES:
        return report.read
    rows: dict[tuple[str, str], list[int]] = defaultdict(list)
    for kind, format_name, count in report.tables:
        rows[kind, format_name].append(count)
    return [
        f"{counted(len(counts), 'table')}: {counted(sum(counts), kind)} ({format_name})"
        for (kind, format_name), counts in rows.items()
    ] + report.read[len(report.tables) :]


def stations_read(report: Report, verbose: bool) -> list[str]:
    """Describe each station's weather; and, if they are many, all of it together."""
    count = len(report.stations)
    together = describe_many(report.stations) if count > _MOST_TABLES else []
    if count > _MOST_STATIONS and not verbose:
        return [*together, f"For each station's figures, {_SEE_ALL}."]
    return [one.describe() for one in report.stations] + together


def fewer(warnings: Sequence[str]) -> list[str]:
    """Keep the first few of each kind of warning, if there are many, and count the others."""
    if len(warnings) <= _MOST_WARNINGS:
        return list(warnings)
    alike: dict[str, list[str]] = defaultdict(list)
    for warning in warnings:
        text = warning.text if isinstance(warning, FileWarning) else _FILE.sub(r"\1", warning)
        alike[" ".join(_PARTICULAR.sub("", text).replace(",", " ").split()[:4])].append(warning)
    kept = []
    for group in alike.values():
        kept += group[:_MOST_ALIKE]
        if more := len(group[_MOST_ALIKE:]):
            kept.append(f"... and {more:,} more like that; {_SEE_ALL}.")
    return kept


def some_names(names: Sequence[str]) -> str:
    """Join names for a message, giving only the first dozen."""
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")

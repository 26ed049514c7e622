"""`stubble quality summary`: how many values each check passed and flagged."""

from typing import NamedTuple

from stubble.core.notices import Notice
from stubble.products.options import FirstDay, LastDay, OnlyStation, check_order
from stubble.products.report import Report
from stubble.series.flagged import Scope, count_flags
from stubble.series.read_path import ReadPath


class Row(NamedTuple):
    """One check of one station's variable."""

    station: str
    table: str
    variable: str
    check: str
    not_tested: int
    passed: int
    suspect: int
    wrong: int


def flag_counts(
    read_path: ReadPath,
    *,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
) -> Report:
    """Count what each check passed, flagged and could not test."""
    check_order(first, last)
    rows = count_flags(read_path, Scope(read_path.stations.choose(station), first, last))
    return Report(rows, [Notice("no-values")] * rows.empty)

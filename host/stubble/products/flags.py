"""`stubble quality`: the values that a check has flagged."""

from typing import Annotated, NamedTuple

from stubble.core.notices import Notice
from stubble.products.options import FirstDay, LastDay, OnlyStation, Option, check_order
from stubble.products.report import Report
from stubble.series.flagged import OPEN, Scope, flagged_values
from stubble.series.read_path import ReadPath


class Row(NamedTuple):
    """One flagged value. `time` is empty for a day's value."""

    station: str
    date: str
    time: str
    variable: str
    value: float
    check: str
    severity: str
    status: str
    expected: float
    used: float
    detail: Notice
    simulated: bool


def flags(
    read_path: ReadPath,
    *,
    station: OnlyStation = None,
    first: FirstDay = None,
    last: LastDay = None,
    decided: Annotated[
        bool, Option("--all", None, "Also the values that have been decided on.")
    ] = False,
) -> Report:
    """List flagged values, oldest first."""
    check_order(first, last)
    rows = flagged_values(read_path, Scope(read_path.stations.choose(station), first, last))
    is_open = rows["status"] == OPEN
    wrong, suspect = (int((rows["severity"][is_open] == one).sum()) for one in ("wrong", "suspect"))
    notice = Notice(
        "to-review" if is_open.any() else "nothing-to-review", wrong=wrong, suspect=suspect
    )
    return Report(rows if decided else rows[is_open].reset_index(drop=True), [notice])

"""Options that `stubble sounding` and `stubble surface` share."""

import re
from datetime import date
from typing import Annotated

import typer

from stubble.cli.options import check_order, parse_date
from stubble.core.errors import quoted
from stubble.research.utc_times import parse_iso_time


def parse_time(text: str) -> int:
    """Parse an option's ISO 8601 time to Unix seconds. A time with no zone is UTC."""
    moment = parse_iso_time(text.upper())
    if moment is None or not re.search(r"[Tt ]\d", text):
        raise typer.BadParameter(f"{quoted(text)} is not a time like 1985-07-11T19:00Z")
    parse_date(moment.date().isoformat())
    return int(moment.timestamp())


TimeOption = Annotated[
    int | None,
    typer.Option(
        "--time", parser=parse_time, metavar="TIME", help="Like 1985-07-11T19:00; UTC by default."
    ),
]


def span_s(first: date | None, last: date | None) -> tuple[int | None, int | None]:
    """Convert a range of UTC dates to its first and last Unix second. An open end stays None."""
    check_order(first, last)
    start_s, end_s = (
        None if one is None else (one - date(1970, 1, 1)).days * 86400 for one in (first, last)
    )
    return start_s, None if end_s is None else end_s + 86399

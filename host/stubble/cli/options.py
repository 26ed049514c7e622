"""What commands share: their options, and their way of opening the network."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.core.errors import FileError, printable, quoted
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR, DateOrder
from stubble.products.options import check_order as check_order

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from stubble.network.folder import Network


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"


def parse_date(text: str) -> date:
    try:
        when = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{quoted(text)} is not a date like 1988-06-05") from None
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise typer.BadParameter(f"{text} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return when


def between(low: float, high: float) -> Callable[[str], float]:
    """A parser. Unlike Typer's own range, it refuses nan."""

    def parse(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise typer.BadParameter(f"{text} is outside {low:g} to {high:g}")
        return value

    return parse


def _plot_file(path: Path | None) -> Path | None:
    if path and (path.suffix.lower() not in (".png", ".svg", ".pdf") or path.is_dir()):
        raise FileError(path, None, "a plot is a file that ends in .png, .svg or .pdf")
    return path


PlotOption = Annotated[
    Path | None,
    typer.Option(
        "-o", "--out", metavar="FILE", callback=_plot_file, help="Draw it: .png, .svg or .pdf."
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="The form.")]
CropOption = Annotated[
    str, typer.Option("--crop", metavar="CROP", help="Such as wheat, canola or pests.")
]
StationOption = Annotated[
    str | None, typer.Option("--station", metavar="ID", help="Only this station.")
]
DateOption = Annotated[
    date, typer.Option("--date", parser=parse_date, metavar="DATE", help="The week's last day.")
]
FromOption = Annotated[
    date | None, typer.Option("--from", parser=parse_date, metavar="DATE", help="The first day.")
]
ToOption = Annotated[
    date | None, typer.Option("--to", parser=parse_date, metavar="DATE", help="The last day.")
]
DateOrderOption = Annotated[
    DateOrder | None,
    typer.Option("--date-order", case_sensitive=False, help="How to read dates like 05/06/1988."),
]
UtcOffsetOption = Annotated[
    float | None,
    typer.Option(
        "--utc-offset", metavar="HOURS", parser=between(-12, 14), help="For times with no zone."
    ),
]


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(note), file=sys.stderr)


def warn(sentence: str) -> None:
    """Print one warning on standard error."""
    tell([sentence])


def print_table(table: "pd.DataFrame", form: Format, notes: Iterable[str] = ()) -> None:
    from stubble.render.table_files import write_rows

    write_rows(table, form, sys.stdout)
    sys.stdout.flush()
    tell(notes)


def write_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    from stubble.core.files import replace
    from stubble.render.figures import drawing, figure_bytes

    with drawing():
        replace(path, figure_bytes(draw(), path.suffix[1:].lower(), dpi=150))


@contextmanager
def opened_network(context: typer.Context) -> Iterator["Network"]:
    from stubble.network.folder import Network

    warnings: list[str] = []
    with Network(context.obj, warnings.append) as network:
        yield network
        tell(dict.fromkeys(warnings))

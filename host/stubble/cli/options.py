"""What commands share: their options, and their way of opening the network."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from stubble.cli.progress import showing_when_slow
from stubble.core.errors import FileError, printable
from stubble.core.sheets.options import DateOrder
from stubble.products import options as shared
from stubble.products.options import check_order as check_order

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from stubble.network.folder import Network


class Format(StrEnum):
    """The forms in which a command can print a table."""

    TEXT = "text"
    CSV = "csv"
    JSON = "json"


def parse_date(text: str) -> date:
    """Parse an option's ISO date, or refuse it as a bad parameter."""
    try:
        return shared.parse_date(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def between(low: float, high: float) -> Callable[[str], float]:
    """Make a parser of a number within limits. Unlike Typer's own range, it refuses nan."""

    def parse(text: str) -> float:
        if not low <= (value := float(text)) <= high:
            raise typer.BadParameter(f"{text} is outside {low:g} to {high:g}")
        return value

    return parse


def _parse_day_of_year(text: str) -> date:
    return parse_date("2001-" + text if re.fullmatch(r"\d\d-\d\d", text) else text)


def as_typer(annotation: Any) -> Any:
    """Make Typer's option or argument from one that `products.options` declares."""
    kind, option = get_args(annotation)
    kinds, settings = {kind, *get_args(kind)}, {"metavar": option.metavar, "help": option.help}
    if not option.flag:
        return typer.Argument(**settings)
    if date in kinds:
        settings["parser"] = _parse_day_of_year if option.any_year else parse_date
    elif option.limits and float in kinds:
        settings["parser"] = between(*option.limits)
    elif option.limits:
        settings["min"], settings["max"] = option.limits
    return typer.Option(option.flag, case_sensitive=False, **settings)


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
CropOption = Annotated[str, as_typer(shared.CropName)]
StationOption = Annotated[str | None, as_typer(shared.OnlyStation)]
DateOption = Annotated[date, as_typer(shared.WeekEnding)]
FromOption = Annotated[date | None, as_typer(shared.FirstDay)]
ToOption = Annotated[date | None, as_typer(shared.LastDay)]
DateOrderOption = Annotated[DateOrder | None, as_typer(shared.DatesAs)]
UtcOffsetOption = Annotated[
    float | None,
    typer.Option(
        "--utc-offset", metavar="HOURS", parser=between(-12, 14), help="For times with no zone."
    ),
]


def tell(lines: Iterable[str]) -> None:
    """Print lines on standard error, with any control characters made harmless."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def warn(sentence: str) -> None:
    """Print one warning on standard error."""
    tell([sentence])


def print_table(table: "pd.DataFrame", form: Format, lines: Iterable[str] = ()) -> None:
    """Print a table on standard output, and then these lines on standard error."""
    from stubble.render.table_files import write_rows

    write_rows(table, form, sys.stdout)
    sys.stdout.flush()
    tell(lines)


def write_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Draw a figure, and write it in the format that the file's name ends in."""
    from stubble.core.files import replace
    from stubble.render.figures import drawing, figure_bytes

    with drawing():
        replace(path, figure_bytes(draw(), path.suffix[1:].lower(), dpi=150))


@contextmanager
def opened_network(context: typer.Context) -> Iterator["Network"]:
    """Open the network that -C names, and print its warnings when the command is done."""
    from stubble.network.folder import Network

    warnings: list[str] = []
    with (
        showing_when_slow("Bringing the checked days up to date") as progress,
        Network(context.obj, warnings.append, progress) as network,
    ):
        yield network
        tell(dict.fromkeys(warnings))

"""`stubble normals` and `stubble proxdays`."""

from typing import Annotated

import typer

from stubble.cli.options import Format, FormatOption, StationOption, opened_network, print_table
from stubble.core.sheets.options import FIRST_YEAR, LAST_YEAR

YearOption = Annotated[
    int | None,
    typer.Option(
        "--year", min=FIRST_YEAR, max=LAST_YEAR, help="As for this year; else the record's last."
    ),
]


def add_commands(app: typer.Typer) -> None:
    app.command()(normals)
    app.command()(proxdays)


def normals(
    context: typer.Context,
    station: StationOption = None,
    year: YearOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Print monthly normals: computed, imported or borrowed."""
    from stubble.products.monthly_normals import normals_table

    with opened_network(context) as network:
        table, notes = normals_table(network, station, year)
    print_table(table, form, notes)


def proxdays(
    context: typer.Context,
    station: StationOption = None,
    version: Annotated[int, typer.Option(min=1, max=4, help="Of Dyer's four.")] = 4,
    year: YearOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Turn monthly normals into a typical year of daily rain."""
    from stubble.products.monthly_normals import proxdays_table

    with opened_network(context) as network:
        table, notes = proxdays_table(network, station, year, version)
    print_table(table, form, notes)

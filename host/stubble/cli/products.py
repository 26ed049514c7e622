"""Commands that read the network and print a table."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli.options import (
    CropOption,
    DateOption,
    Format,
    FormatOption,
    FromOption,
    StationOption,
    ToOption,
    check_order,
    opened_network,
    print_table,
)
from stubble.cli.scoring import DemandOption, ModelOption

if TYPE_CHECKING:
    from stubble.products.modelling.season import Product


WideOption = Annotated[
    bool,
    typer.Option("--wide", help="In CSV and JSON, add the stage in words, heat units and more."),
]


def add_commands(app: typer.Typer) -> None:
    for command in (export, run, bulletin, outlook):
        app.command()(command)


def export(
    context: typer.Context,
    table: Annotated[
        str,
        typer.Option(metavar="NAME", help="daily, five-minute, health, forecast and so on."),
    ] = "daily",
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    filled: Annotated[
        bool, typer.Option("--filled", help="Days as the models see them, with estimates marked.")
    ] = False,
    form: FormatOption = Format.TEXT,
) -> None:
    """Print a stored series."""
    from stubble.products.export import export

    check_order(first, last)
    with opened_network(context) as network:
        rows = export(network, table, station, first, last, filled)
    print_table(rows, form, [] if len(rows) else ["No rows."])


def run(
    context: typer.Context,
    crop: CropOption,
    model: ModelOption = None,
    demand: DemandOption = None,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Run the crop model, and print a row a day."""
    from stubble.products.model_days import daily_rows
    from stubble.products.modelling.config import prefer

    check_order(first, last)
    with opened_network(context) as network:
        prefer(network, model, demand)
        rows, notes = daily_rows(network, crop, station, first, last)
    print_table(rows, form, notes)


def bulletin(
    context: typer.Context,
    crop: CropOption,
    when: DateOption,
    form: FormatOption = Format.TEXT,
    wide: WideOption = False,
    model: ModelOption = None,
) -> None:
    """Print the bulletin for the week that ends on a date."""
    from stubble.products.bulletin import bulletin
    from stubble.products.modelling.config import prefer

    with opened_network(context) as network:
        prefer(network, model)
        _print_product(bulletin(network, crop, when), form, wide)


def outlook(
    context: typer.Context,
    crop: CropOption,
    when: DateOption,
    form: FormatOption = Format.TEXT,
    wide: WideOption = False,
    model: ModelOption = None,
) -> None:
    """Print the outlook to ripeness: under normal weather, and with odds."""
    from stubble.products.modelling.config import prefer
    from stubble.products.outlook import outlook

    with opened_network(context) as network:
        prefer(network, model)
        _print_product(outlook(network, crop, when), form, wide)


def _print_product(product: "Product", form: Format, wide: bool) -> None:
    from stubble.render.season_text import product_text

    if form is Format.TEXT:
        sys.stdout.write(product_text(product))
    else:
        columns = product.all_columns if wide else list(product.columns)
        print_table(product.table[columns], form, product.notes)

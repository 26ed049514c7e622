"""Commands that make and fill a network folder."""

from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import Format, FormatOption, opened_network, tell
from stubble.cli.products import print_product
from stubble.core.errors import StubbleError, printable


def add_commands(app: typer.Typer) -> None:
    """Add `init` and `sources` to the application."""
    app.command()(init)
    app.command()(sources)


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path(),
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="For headings; else the folder's name.")
    ] = None,
    store: Annotated[
        str, typer.Option(metavar="URL", help="InfluxDB, as http://HOST:8086/DATABASE.")
    ] = "embedded",
    broker: Annotated[
        str, typer.Option(metavar="URL", help="An MQTT broker, as mqtt://HOST:1883.")
    ] = "embedded",
) -> None:
    """Make a new network folder."""
    from pydantic import ValidationError

    from stubble.core.toml import explain
    from stubble.network.folder import Network, create_network
    from stubble.network.settings import Settings
    from stubble.store.catalog import SOURCE

    folder = context.obj / folder
    try:
        name = printable(name or folder.resolve().name)
        settings = Settings(name=name, store=store, broker=broker)
    except ValidationError as error:
        raise StubbleError(f"--{explain(error)}") from None
    create_network(folder, settings)
    with Network(folder) as network:
        if network.store.metadata(SOURCE):
            tell(["That store holds weather already, which this folder now shares."])
    advice = "Next: import weather files, or list its stations in stations.csv."
    print(printable(f"Made {folder}. {advice}"))


def sources(
    context: typer.Context,
    withdraw: Annotated[
        str | None, typer.Option(metavar="SOURCE", help='Stop using it; "simulated" is all such.')
    ] = None,
    reinstate: Annotated[str | None, typer.Option(metavar="SOURCE", help="Use it again.")] = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """List the imports and station logs in the store, or set a mistaken one aside."""
    from stubble.ingest.withdrawal import set_withdrawn

    for name, withdrawn in ((withdraw, True), (reinstate, False)):
        if name:
            with opened_network(context) as network:
                set_withdrawn(network.store, name, withdrawn)
    print_product(context, "sources", form)
    if withdraw and withdraw.startswith("import-"):
        tell(["A later import did not store the rows that this one had; import that one again."])

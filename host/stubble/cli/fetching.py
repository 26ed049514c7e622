"""`stubble fetch`."""

from enum import StrEnum
from typing import Annotated

import typer

from stubble.cli import options
from stubble.core.errors import StubbleError, printable


class Part(StrEnum):
    """A kind of weather that can be fetched."""

    OBSERVATIONS = "observations"
    REANALYSIS = "reanalysis"
    FORECAST = "forecast"


def add_commands(app: typer.Typer) -> None:
    """Add `stubble fetch` to the command line."""
    app.command()(fetch)


def fetch(
    context: typer.Context,
    parts: Annotated[
        list[Part] | None,
        typer.Argument(
            metavar="[PART]...", help="observations, reanalysis or forecast. Unless named, all."
        ),
    ] = None,
    station: options.StationOption = None,
    first: options.FromOption = None,
    last: options.ToOption = None,
) -> None:
    """Get stations' history and forecast from public services.

    Observations are Environment Canada's, for stations that have a climate id. Reanalysis and
    forecasts are Open-Meteo's, which is sent each station's position. No stored value is replaced.
    """
    from stubble.ingest.providers.fetch import Fetch

    options.check_order(first, last)
    if (first or last) and parts and set(parts) == {Part.FORECAST}:
        raise StubbleError("a forecast is always from today; leave out --from and --to")
    chosen = parts or [one for one in Part if not (last and one is Part.FORECAST)]
    with options.opened_network(context) as network:
        for line in Fetch(network, options.warn, first, last).run(chosen, station):
            print(printable(line), flush=True)

"""`stubble station note`, `history` and `rename`: a station's history."""

from datetime import date
from typing import Annotated

import typer

from stubble.cli.options import Format, FormatOption, opened_network, parse_date, tell
from stubble.cli.products import print_product
from stubble.core.errors import StubbleError, printable, quoted


def add_commands(app: typer.Typer) -> None:
    """Add `note`, `history` and `rename` to the group `station`."""
    for command in (note, history, rename):
        app.command()(command)


def note(
    context: typer.Context,
    station_id: Annotated[str, typer.Argument(metavar="ID")],
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    when: Annotated[
        date, typer.Option("--date", metavar="DATE", parser=parse_date, help="When it was done.")
    ],
    kind: Annotated[str, typer.Option(metavar="WORD", help="move, sensor or other.")] = "other",
    variable: Annotated[
        str, typer.Option(metavar="NAME", help="The one variable that it bears on.")
    ] = "",
) -> None:
    """Log a move or a change of sensor, which the station's charts then mark."""
    from stubble.network.editing import editing, save_history
    from stubble.network.history import LONGEST_NOTE, Event, parse_kind, parse_variable

    for option, given, parse in (
        ("kind", kind, parse_kind),
        ("variable", variable, parse_variable),
    ):
        try:
            parse(given)
        except ValueError as error:
            raise StubbleError(f"--{option} {quoted(given)} {error}") from None
    if not 0 < len(text := printable(text).strip()) <= LONGEST_NOTE:
        raise StubbleError(f"say what was done, in 1 to {LONGEST_NOTE} characters")
    with opened_network(context) as network, editing(network):
        station = network.stations.get(station_id)
        event = Event(station.id, when, kind.lower(), variable.lower(), text)
        if event not in network.history:
            save_history(network, [*network.history, event])
    print(f"Logged for {station.id} on {when}.")


def history(
    context: typer.Context,
    station_id: Annotated[str | None, typer.Argument(metavar="[ID]")] = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """List when stations opened, closed, moved or had a sensor changed."""
    print_product(context, "station-history", form, station=station_id)


def rename(
    context: typer.Context,
    old_id: Annotated[str, typer.Argument(metavar="ID")],
    new_id: Annotated[str, typer.Argument(metavar="NEW_ID")],
) -> None:
    """Give a station another id. It keeps its record, and its logger needs no visit."""
    from stubble.service.renaming import rename_station

    warnings: list[str] = []
    print(rename_station(context.obj, old_id, new_id, warnings.append))
    tell(dict.fromkeys(warnings))

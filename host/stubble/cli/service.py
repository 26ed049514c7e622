"""`stubble serve`, `backup`, `restore` and `broker`."""

import logging
import time
from pathlib import Path
from typing import Annotated

import typer

from stubble.cli.options import opened_network, tell
from stubble.core.errors import printable

_broker = typer.Typer(help="Logins, and Mosquitto.", no_args_is_help=True, rich_markup_mode=None)
_File = Annotated[Path, typer.Argument(metavar="FILE")]


def add_commands(app: typer.Typer) -> None:
    """Add `serve`, `backup`, `restore` and `broker` to the command line."""
    for command in (serve, backup, restore):
        app.command()(command)
    app.add_typer(_broker, name="broker")


def serve(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="The web port; usually 8000.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The web address; usually 127.0.0.1.")
    ] = None,
    broker_port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="The broker's port; usually 1883."),
    ] = None,
    worker: Annotated[
        bool, typer.Option("--worker", help="Only take a share of the stations' messages.")
    ] = False,
) -> None:
    """Run the broker, the ingest, the daily and weekly jobs, and the dashboard."""
    from stubble.network.folder import Network
    from stubble.service import running

    formatter = logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%SZ")
    formatter.converter = time.gmtime
    (handler := logging.StreamHandler()).setFormatter(formatter)
    logging.basicConfig(handlers=[handler])
    logging.getLogger("stubble").setLevel(logging.INFO)
    with Network(context.obj) as network:
        running.serve(network, running.Options(host, port, broker_port, worker))


def backup(context: typer.Context, file: _File) -> None:
    """Write the whole network, with its passwords, to one file. It may be running."""
    from stubble.service.backup import write_backup

    with opened_network(context) as network:
        print(printable(f"{file} holds {write_backup(network, file)}."))


def restore(context: typer.Context, file: _File) -> None:
    """Replace this network with a backup, keeping its own store and broker. It may be running.

    What it held before is first saved under backups/. The folder is made if it is not there.
    """
    from stubble.service.restore import restore_backup

    warnings: list[str] = []  # They hold only if the restore succeeds.
    contents = restore_backup(context.obj, file, warnings.append)
    tell(warnings)
    print(f"Restored: {contents}.")


@_broker.command()
def config(
    context: typer.Context,
    listen: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Listen here; 0.0.0.0 is every address.")
    ] = None,
) -> None:
    """Write a Mosquitto configuration in which each station may use only its own topics."""
    from stubble.ingest.mqtt.mosquitto import write_mosquitto_config
    from stubble.loggers.enrolment import enrol_all, remove_unlisted_logins
    from stubble.network.editing import editing

    with opened_network(context) as network, editing(network):
        path = write_mosquitto_config(network, listen or network.settings.service.broker_host)
        if without := enrol_all(network):
            tell([f"No password, so no login until `station install`: {', '.join(without)}."])
        if gone := remove_unlisted_logins(network):
            tell([f"Not in stations.csv, so their logins are gone: {', '.join(gone)}."])
    print(printable(f"Next: mosquitto -c {path}"))


@_broker.command()
def reader(context: typer.Context) -> None:
    """Print a new password for `_reader`, who may subscribe to the JSON readings."""
    from stubble.ingest.mqtt.logins import READER, Logins, new_password
    from stubble.network.editing import editing

    with opened_network(context) as network, editing(network):
        Logins(network.folder).update({READER: (password := new_password())})
    tell([f"The user is {READER}. Only a hash is kept, and any earlier password is revoked."])
    print(password)

"""`stubble station`: a technician's jobs, by cable or through the broker."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli import history
from stubble.cli.options import Format, FormatOption, opened_network, parse_date, print_table, tell
from stubble.cli.progress import showing
from stubble.core.errors import StubbleError, printable

if TYPE_CHECKING:
    from stubble.loggers.conversation import Conversation
    from stubble.loggers.folder import StationFolder

app = typer.Typer(
    help="Set up, check and read a logger; keep a station's history.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
history.add_commands(app)

Id = Annotated[str, typer.Argument(metavar="ID")]
_PORT = typer.Option("--port", metavar="PORT", help="Its serial port, such as /dev/ttyACM0.")
Port = Annotated[str | None, _PORT]
Wait = Annotated[
    int,
    typer.Option(
        metavar="SECONDS", min=1, max=86400, help="How long to wait for an answer by MQTT."
    ),
]
Number = Annotated[float | None, typer.Option(metavar="N")]
Text = Annotated[str | None, typer.Option(metavar="TEXT")]
_WAIT_S = 30
_PASSWORDS = {"wifi": "STUBBLE_WIFI_PASSWORD", "broker": "STUBBLE_STATION_PASSWORD"}


@app.command()
def add(
    context: typer.Context,
    station_id: Id,
    latitude: Number = None,
    longitude: Number = None,
    name: Text = None,
    elevation_m: Number = None,
    utc_offset_h: Number = None,
    region: Text = None,
    district: Text = None,
    awc_mm: Number = None,
    wifi: Annotated[str, typer.Option(metavar="NAME", help="The Wi-Fi network to join.")] = "",
) -> None:
    """Add a station to stations.csv, and write its settings and program for you to edit.

    Passwords are asked for, or taken from STUBBLE_WIFI_PASSWORD and STUBBLE_STATION_PASSWORD.
    If none is given for the broker, one is made.
    """
    from pydantic import ValidationError

    from stubble.core.toml import explain
    from stubble.loggers.enrolment import enrol
    from stubble.loggers.field_setup import add_station
    from stubble.loggers.folder import Passwords, StationFolder, StationSettings
    from stubble.store import EMBEDDED

    given = {key: value for key, value in context.params.items() if value is not None}
    del given["station_id"], given["wifi"]
    with opened_network(context) as network:
        wanted = {"wifi": bool(wifi), "broker": network.settings.broker != EMBEDDED}
        typed = {key: _password(key, wanted[key]) for key in _PASSWORDS}
        try:
            StationSettings(wifi_name=wifi), Passwords(**typed)
        except ValidationError as error:
            raise StubbleError(explain(error)) from None
        folder = StationFolder(network, add_station(network, station_id, given))
        folder.create(wifi)
        if typed := {key: value for key, value in typed.items() if value}:
            folder.save_passwords(folder.passwords().model_copy(update=typed))
        enrol(folder)
        if wifi and folder.settings().wifi_name != wifi:
            tell([f"{folder.settings_path} names another Wi-Fi network; change wifi_name there."])
    listed_id = folder.station.id
    print(printable(f"{listed_id} is listed. Its settings and program are in {folder.path}."))
    print(f"Next: stubble station install {listed_id} --port PORT")


@app.command()
def install(
    context: typer.Context,
    station_id: Id,
    port: Annotated[str, _PORT],
    wipe: Annotated[bool, typer.Option("--wipe", help="Collect the log, then erase it.")] = False,
) -> None:
    """Put the firmware, settings and program on a board. An upgrade keeps the log."""
    from stubble.loggers import jobs
    from stubble.loggers.cable import Cable
    from stubble.loggers.enrolment import enrol
    from stubble.loggers.field_setup import field_setup
    from stubble.network.program.compiler import compile_program
    from stubble_protocol.messages import SETUP

    with _station_folder(context, station_id) as folder:
        folder.create()
        program = compile_program(folder.program_path)
        fresh_setup = field_setup(folder.network, folder.station, folder.settings().crop)
        with Cable(port) as cable:
            enrol(folder, installing=True)
            with showing("Copying") as progress:
                board = jobs.install(folder, cable, wipe, progress)
            has_setup = cable.ask("set-clock")["orders"][0]
            # A new board has no days of its own to carry an old state forward with.
            pending_setup = (
                folder.commands.current(folder.logger_id).get(SETUP) if has_setup else None
            )
            for command in (pending_setup or fresh_setup, program.message()):
                jobs.deliver_command(folder, cable, command)
        if not folder.broker():
            tell(["No broker is set, so it will not send. Get its records by `station collect`."])
    print(f"{folder.station.id} is installed on this {board} board, checked, and logging.")
    print(printable(f"Next: stubble station status {folder.station.id} --port {port}"))


@app.command()
def status(
    context: typer.Context,
    station_id: Id,
    port: Port = None,
    test_link: Annotated[
        bool, typer.Option("--test-link", help="Have it try its link now.")
    ] = False,
    maintenance: Annotated[
        int | None,
        typer.Option(
            metavar="MINUTES", min=0, max=240, help="Count tips as a test, not rain, this long."
        ),
    ] = None,
    wait: Wait = _WAIT_S,
    form: FormatOption = Format.TEXT,
) -> None:
    """Show live readings, the clock, the link, the backlog and the soil water."""
    import pandas as pd

    from stubble.loggers import jobs
    from stubble.loggers.status import status_row, status_text
    from stubble_protocol.tables import UNTRIED

    with _station_folder(context, station_id) as folder, _connected(folder, port, wait) as station:
        reply = jobs.checked_status(folder, station)
        if maintenance is not None:
            reply = station.ask("maintenance", seconds=maintenance * 60)
        if testing := test_link and folder.broker() is not None:
            tell(["Trying the link, which may take two minutes."])
            reply = station.ask("send")
        deadline_s = time.monotonic() + (150 if testing else 15)
        while time.monotonic() < deadline_s and (
            not reply["scans"] or (testing and reply["health"]["link_fault"] == UNTRIED)
        ):
            time.sleep(0.5)
            reply = station.ask("status")
        row = status_row(folder, reply)
    if form is Format.TEXT:
        print(status_text(row))
    else:
        print_table(pd.DataFrame([row]), form)


@app.command()
def collect(
    context: typer.Context, station_id: Id, port: Port = None, wait: Wait = _WAIT_S
) -> None:
    """Bring a station's records into the store. If it is cut off, run it again."""
    from stubble.loggers import jobs

    with (
        _station_folder(context, station_id) as folder,
        _connected(folder, port, wait) as station,
        showing("Collecting") as progress,
    ):
        count = jobs.collect(folder, station, progress)
    print(f"Records collected: {count:,}. The store has all that the station holds.")


@app.command()
def configure(
    context: typer.Context,
    station_id: Id,
    port: Port = None,
    program: Annotated[Path | None, typer.Option(metavar="FILE", help="A new program.")] = None,
    crop: Annotated[str | None, typer.Option("--crop", metavar="CROP")] = None,
    planted: Annotated[date | None, typer.Option(parser=parse_date, metavar="DATE")] = None,
    soil_mm: Annotated[float | None, typer.Option(metavar="MM", help="As of last night.")] = None,
    stage: Annotated[float | None, typer.Option(metavar="N", help="As of last night.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the program.")] = False,
    wait: Wait = _WAIT_S,
) -> None:
    """Send a program, or the crop, planting date and soil state, and wait for it to be confirmed.

    With none of them named, it sends the station's own program.toml.
    """
    from stubble.core.files import replace
    from stubble.loggers import jobs
    from stubble.loggers.conversation import NoAnswer
    from stubble.loggers.field_setup import field_setup
    from stubble.network.program.compiler import compile_program

    for_field = any(one is not None for one in (crop, planted, soil_mm, stage))
    with _station_folder(context, station_id) as folder:
        folder.create()
        source = program or folder.program_path
        compiled = compile_program(source)
        if check:
            tables = ", ".join(one.table for one in compiled.layouts)
            print(printable(f"{source} is valid. Its tables: {tables}."))
            return
        with _connected(folder, port, wait) as station:
            if port:
                jobs.checked_status(folder, station)
            commands = {"program": compiled.message()} if program or not for_field else {}
            if for_field:
                crop = crop or folder.settings().crop
                commands["setup"] = field_setup(
                    folder.network, folder.station, crop, planted, soil_mm, stage
                )
                folder.save_crop(crop)
            waiting = []
            for name, message in commands.items():
                try:
                    jobs.deliver_command(folder, station, message)
                    print(f"The station confirms its {name}.")
                except NoAnswer:
                    waiting.append(name)
                if name == "program":
                    replace(folder.program_path, source.read_bytes())
        if waiting:
            raise StubbleError(
                f"the station has not confirmed its {' and '.join(waiting)}; "
                "it will be sent whenever the station is next heard"
            )


@app.command()
def set_clock(
    context: typer.Context, station_id: Id, port: Port = None, wait: Wait = _WAIT_S
) -> None:
    """Set the station's clock from this computer's."""
    from stubble.loggers import jobs

    with _station_folder(context, station_id) as folder, _connected(folder, port, wait) as station:
        before_ms = jobs.checked_status(folder, station)["time_ms"]
        was = f"{before_ms / 1000 - time.time():+z.0f} s out" if before_ms else "not set"
        station.ask("set-clock")
    print(f"The clock is set. It was {was}.")


def _password(key: str, wanted: bool) -> str:
    """Take a password from the environment, or ask for it at the terminal.

    It is never an option: a command line is kept in the shell's history, and others can see it.
    """
    if _PASSWORDS[key] in os.environ or not (wanted and sys.stdin.isatty()):
        return os.environ.get(_PASSWORDS[key], "")
    otherwise = "none" if key == "wifi" else "a random one"
    question = f"The station's {key} password (Enter for {otherwise}, or no change)"
    return str(typer.prompt(question, "", hide_input=True, show_default=False, err=True))


@contextmanager
def _station_folder(context: typer.Context, station_id: str) -> Iterator["StationFolder"]:
    from stubble.loggers.folder import StationFolder

    with opened_network(context) as network:
        yield StationFolder(network, network.stations.get(station_id))


@contextmanager
def _connected(folder: "StationFolder", port: str | None, wait_s: int) -> Iterator["Conversation"]:
    from stubble.loggers.cable import Cable
    from stubble.loggers.conversation import NoAnswer
    from stubble.loggers.remote import MqttConversation
    from stubble.loggers.status import describe_last_report

    with Cable(port) if port else MqttConversation(folder, wait_s) as station:
        try:
            yield station
        except NoAnswer as error:
            raise error if port else NoAnswer(f"{error}. {describe_last_report(folder)}") from None

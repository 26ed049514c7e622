"""`stubble quality`: flagged values, and decisions on them."""

import getpass
from typing import Annotated

import typer

from stubble.cli.options import (
    Format,
    FormatOption,
    FromOption,
    StationOption,
    ToOption,
    check_order,
    opened_network,
    print_table,
)
from stubble.core.errors import StubbleError

_Station = Annotated[str, typer.Option("--station", metavar="ID", help="Whose value.")]
_Variable = Annotated[str, typer.Option("--variable", metavar="NAME", help="Such as tmax_c.")]
_When = Annotated[
    str,
    typer.Option(
        *("--date", "--time", "--from"),
        metavar="WHEN",
        help="The value's date; for a five-minute or hourly row, its time, with the zone.",
    ),
]
_Until = Annotated[
    str | None, typer.Option("--to", metavar="WHEN", help="Every value up to this date or time.")
]
_Why = Annotated[str, typer.Option("--why", metavar="TEXT", help="The reason, which is kept.")]
_Who = Annotated[
    str | None, typer.Option("--who", metavar="NAME", help="By default, your login name.")
]


def add_commands(app: typer.Typer) -> None:
    group = typer.Typer(callback=quality, invoke_without_command=True, rich_markup_mode=None)
    for action, words in (
        ("accept", "Let a value stand, whatever the checks say."),
        ("reject", "Keep a value out of the models, and fill its place."),
        ("undo", "Take a decision back, and leave the value to the checks."),
    ):
        group.command(action, help=words)(_decision)
    for command in (correct, history, summary):
        group.command()(command)
    app.add_typer(group, name="quality")


def quality(
    context: typer.Context,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    decided: Annotated[
        bool, typer.Option("--all", help="Also the values that have been decided on.")
    ] = False,
    form: FormatOption = Format.TEXT,
) -> None:
    """List flagged values; accept, reject or correct them."""
    if command := context.invoked_subcommand:
        if station or first or last or decided or form is not Format.TEXT:
            raise StubbleError(f"put the options after `{command}`")
        return
    from stubble.ingest.review import flagged_values

    check_order(first, last)
    with opened_network(context) as network:
        flags = flagged_values(network, first, last, station, decided)
    still_open = flags["severity"][flags["status"] == "open"]
    counts = ", ".join(f"{(still_open == word).sum():,} {word}" for word in ("wrong", "suspect"))
    if form is Format.TEXT:
        # To fit a terminal.
        needless = [name for name in ("time", "simulated") if not flags[name].any()]
        flags = flags.drop(columns=[*needless, *([] if decided else ["status", "detail"])])
    print_table(flags, form, [f"To review: {counts}." if len(still_open) else "Nothing to review."])


def _decision(
    context: typer.Context,
    station: _Station,
    variable: _Variable,
    when: _When,
    why: _Why,
    until: _Until = None,
    who: _Who = None,
) -> None:
    _decide(context, station, variable, when, until, None, who, why)


def correct(
    context: typer.Context,
    station: _Station,
    variable: _Variable,
    when: _When,
    value: Annotated[float, typer.Option(metavar="NUMBER", help="What it should have been.")],
    why: _Why,
    who: _Who = None,
) -> None:
    """Give the models another value. The raw one stays."""
    _decide(context, station, variable, when, None, value, who, why)


def history(
    context: typer.Context,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """List every decision, with who, when and why."""
    from stubble.ingest.review import decision_history

    check_order(first, last)
    with opened_network(context) as network:
        rows = decision_history(network, first, last, station)
    print_table(rows, form, [] if len(rows) else ["No decisions."])


def summary(
    context: typer.Context,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    """Count what each check passed, flagged and could not test."""
    from stubble.ingest.review import verdict_counts

    check_order(first, last)
    with opened_network(context) as network:
        rows = verdict_counts(network, first, last, station)
    print_table(rows, form, [] if len(rows) else ["No values."])


def _decide(
    context: typer.Context,
    station: str,
    variable: str,
    when: str,
    until: str | None,
    value: float | None,
    who: str | None,
    why: str,
) -> None:
    from stubble.ingest.review import decide, parse_when

    start, end = parse_when(when), parse_when(until or when)
    action, who = str(context.info_name), _login_name() if who is None else who
    with opened_network(context) as network:
        done = decide(
            network, station, variable, start, action, who=who, why=why, value=value, until=end
        )
    print(done)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise StubbleError("this account has no login name; say who you are with --who") from None

"""`stubble quality`: flagged values, and operators' overrides of them."""

import getpass
from dataclasses import replace
from typing import Annotated

import typer

from stubble.cli.options import (
    Format,
    FormatOption,
    FromOption,
    StationOption,
    ToOption,
    opened_network,
)
from stubble.cli.products import make_report, print_product, print_report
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
# The subcommands that print a product: its name, and their help.
_LISTINGS = {
    "history": ("decisions", "List every decision, with who, when and why."),
    "summary": ("flag-counts", "Count what each check passed, flagged and could not test."),
}


def add_commands(app: typer.Typer) -> None:
    """Add `quality` and its subcommands to the application."""
    group = typer.Typer(callback=quality, invoke_without_command=True, rich_markup_mode=None)
    for action, words in (
        ("accept", "Use a value, whatever the checks say."),
        ("reject", "Keep a value out of the models, and fill its place."),
        ("undo", "Take a decision back, and leave the value to the checks."),
    ):
        group.command(action, help=words)(_override)
    group.command()(correct)
    for name, (_, words) in _LISTINGS.items():
        group.command(name, help=words)(_listing)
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
    report = make_report(context, "flags", station=station, first=first, last=last, decided=decided)
    if form is Format.TEXT:
        # To fit a terminal.
        needless = [name for name in ("time", "simulated") if not report.rows[name].any()]
        needless += [] if decided else ["status", "detail"]
        report = replace(report, rows=report.rows.drop(columns=needless))
    print_report("flags", report, form)


def _override(
    context: typer.Context,
    station: _Station,
    variable: _Variable,
    when: _When,
    why: _Why,
    until: _Until = None,
    who: _Who = None,
) -> None:
    _store_override(context, station, variable, when, until, who, why)


def correct(
    context: typer.Context,
    station: _Station,
    variable: _Variable,
    when: _When,
    why: _Why,
    value: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="What it should have been.")
    ] = None,
    multiply: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Or multiply each value by this.")
    ] = None,
    add: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Or add this, after any multiplying.")
    ] = None,
    until: _Until = None,
    who: _Who = None,
) -> None:
    """Give the models another value, or correct a span of them. The raw ones stay."""
    correction = {"value": value, "multiply": multiply, "add": add}
    _store_override(context, station, variable, when, until, who, why, **correction)


def _listing(
    context: typer.Context,
    station: StationOption = None,
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = Format.TEXT,
) -> None:
    product, _ = _LISTINGS[str(context.info_name)]
    print_product(context, product, form, station=station, first=first, last=last)


def _store_override(
    context: typer.Context,
    station: str,
    variable: str,
    when: str,
    until: str | None,
    who: str | None,
    why: str,
    **correction: float | None,
) -> None:
    from stubble.ingest.review import parse_when, record_override

    start, end = parse_when(when), parse_when(until or when)
    action, who = str(context.info_name), _login_name() if who is None else who
    with opened_network(context) as network:
        done = record_override(
            network, station, variable, start, action, who=who, why=why, until=end, **correction
        )
    print(done)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise StubbleError("this account has no login name; say who you are with --who") from None

"""All the commands, as one Typer application."""

from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.models import CommandInfo

from stubble.cli import (
    access,
    alerts,
    atmosphere,
    energy,
    fetching,
    importing,
    network,
    publishing,
    quality,
    scoring,
    service,
    station,
)
from stubble.cli.overview import overview
from stubble.cli.products import product_command
from stubble.products.registry import COMMAND, PRODUCTS, products_in

_GROUPS = (
    *(network, importing, fetching, quality, publishing),
    *(service, alerts, access, scoring, energy, atmosphere),
)


class _Stubble(TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return overview()

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """Build a product's command only when it is asked for, as that imports the product."""
        if PRODUCTS.get(cmd_name) not in products_in(COMMAND):
            return super().get_command(ctx, cmd_name)
        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command(cmd_name)(product_command(PRODUCTS[cmd_name]))
        return typer.main.get_command(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stubble {version('stubble')}")
        raise typer.Exit


def _root(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("-C", metavar="DIR")] = Path(),
    _version: Annotated[bool, typer.Option("--version", callback=_show_version)] = False,
) -> None:
    context.obj = folder


def build_app(wanted: str = "") -> typer.Typer:
    """Build the Typer application, with only the command `wanted` if there is one so named.

    Reading every command's signature takes 0.1 s.
    """
    app = typer.Typer(
        cls=_Stubble,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for group in _GROUPS:
        group.add_commands(app)
    for product in products_in(COMMAND):
        app.command(product.name)(lambda: None)  # A placeholder: see `_Stubble.get_command`.
    app.add_typer(station.app, name="station")
    commands = [one for one in app.registered_commands if _name(one) == wanted]
    groups = [one for one in app.registered_groups if one.name == wanted]
    if commands or groups:
        app.registered_commands, app.registered_groups = commands, groups
        return app
    for entry in entry_points(group="stubble.commands"):
        app.command(entry.name)(entry.load())
    return app


def _name(command: CommandInfo) -> str:
    return command.name or getattr(command.callback, "__name__", "")

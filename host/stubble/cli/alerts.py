"""`stubble alerts`: list the open alerts, or send a test message."""

import typer

from stubble.cli.options import Format, FormatOption, opened_network, tell
from stubble.cli.products import print_product
from stubble.core.errors import printable

_alerts = typer.Typer(invoke_without_command=True, rich_markup_mode=None)


def add_commands(app: typer.Typer) -> None:
    """Add `alerts` and its subcommand to the application."""
    app.add_typer(_alerts, name="alerts")


@_alerts.callback()
def alerts(context: typer.Context, form: FormatOption = Format.TEXT) -> None:
    """List the alerts that are open. `stubble serve` raises them."""
    if context.invoked_subcommand:
        return
    from stubble.ingest.mqtt.running_service import is_served

    print_product(context, "alerts", form)
    if not is_served(context.obj):
        tell(["`stubble serve` is not running here, so nothing is being watched."])


@_alerts.command()
def test(context: typer.Context) -> None:
    """Send a test message to each recipient, and to the webhook."""
    from stubble.service.alerts.delivery import send_test

    with opened_network(context) as network:
        print(*map(printable, send_test(network)), sep="\n")

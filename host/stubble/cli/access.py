"""`stubble user` and `stubble token`: who may write through the dashboard and the API."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from stubble.cli.options import Format, FormatOption, opened_network, print_table, tell
from stubble.core.errors import StubbleError, quoted
from stubble.web.roles import Role

if TYPE_CHECKING:
    from stubble.web.accounts import Account

_PASSWORD_VARIABLE = "STUBBLE_USER_PASSWORD"

Name = Annotated[str, typer.Argument(metavar="NAME")]
RoleOption = Annotated[
    Role | None,
    typer.Option(case_sensitive=False, help="Default: observer with --station, else operator."),
]
StationsOption = Annotated[
    list[str] | None,
    typer.Option("--station", metavar="ID", help="An observer's station; give it for each."),
]


def add_commands(app: typer.Typer) -> None:
    """Add `stubble user` and `stubble token` to the command line."""
    app.add_typer(_group("user", "Logins for the dashboard.", add_user, remove_user, list_users))
    app.add_typer(_group("token", "Tokens for the JSON API.", add_token, remove_token, list_tokens))


def _group(name: str, purpose: str, *commands: Callable[..., None]) -> typer.Typer:
    group = typer.Typer(name=name, help=purpose, no_args_is_help=True, rich_markup_mode=None)
    for verb, command in zip(("add", "remove", "list"), commands, strict=True):
        group.command(verb)(command)
    return group


def add_user(
    context: typer.Context, name: Name, role: RoleOption = None, stations: StationsOption = None
) -> None:
    """Add a user, or give one a new password.

    The password is asked for, or taken from STUBBLE_USER_PASSWORD or standard input.
    A user keeps their role and stations unless you name others.
    """
    from stubble.web.accounts import editing_accounts, hash_password, new_account, read_accounts

    with opened_network(context) as network:
        before = read_accounts(network.folder).users.get(name.lower())
        kept = before if role is None and not stations else None
        user = kept or new_account(network, name, role, stations or [])
        user = user.model_copy(update={"hash": hash_password(_password())})
        with editing_accounts(network) as accounts:
            accounts.users[user.name] = user
    tell([f"{'Changed' if before else 'Added'} {_described(user)}."])


def add_token(
    context: typer.Context, name: Name, role: RoleOption = None, stations: StationsOption = None
) -> None:
    """Make a token, and print it. It cannot be shown again."""
    from stubble.web.accounts import editing_accounts, hash_token, new_account, new_token

    token = new_token()
    with opened_network(context) as network, editing_accounts(network) as accounts:
        account = new_account(network, name, role, stations or [])
        if account.name in accounts.tokens:
            raise StubbleError(f"there is a token {account.name} already; remove it first")
        accounts.tokens[account.name] = account.model_copy(update={"hash": hash_token(token)})
    print(token)
    tell([f"Added {_described(account)}. Send it as the header `Authorization: Bearer TOKEN`."])


def remove_user(context: typer.Context, name: Name) -> None:
    """Remove a user, which also logs them out."""
    _remove(context, "user", name)


def remove_token(context: typer.Context, name: Name) -> None:
    """Remove a token. It stops working at once."""
    _remove(context, "token", name)


def list_users(context: typer.Context, form: FormatOption = Format.TEXT) -> None:
    """List the users."""
    _list(context, "user", form)


def list_tokens(context: typer.Context, form: FormatOption = Format.TEXT) -> None:
    """List the tokens, by name."""
    _list(context, "token", form)


def _remove(context: typer.Context, kind: str, name: str) -> None:
    from stubble.web.accounts import editing_accounts

    with opened_network(context) as network, editing_accounts(network) as accounts:
        held = accounts.users if kind == "user" else accounts.tokens
        if held.pop(name.lower(), None) is None:
            raise StubbleError(f"no {kind} {quoted(name)}; `stubble {kind} list` shows them")
    tell([f"Removed {name.lower()}."])


def _list(context: typer.Context, kind: str, form: Format) -> None:
    import pandas as pd

    from stubble.web.accounts import read_accounts

    with opened_network(context) as network:
        accounts = read_accounts(network.folder)
    held = accounts.users if kind == "user" else accounts.tokens
    rows = [(one.name, one.role.value, " ".join(one.stations)) for one in held.values()]
    print_table(pd.DataFrame(rows, columns=["name", "role", "stations"]), form)


def _password() -> str:
    from stubble.web.accounts import PASSWORD_LENGTHS

    password = os.environ.get(_PASSWORD_VARIABLE)
    if password is None and sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    elif password is None:
        password = sys.stdin.readline().rstrip("\r\n")
    if len(password) not in PASSWORD_LENGTHS:
        raise StubbleError(
            f"a password needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters; "
            f"type it when asked, or put it in {_PASSWORD_VARIABLE}"
        )
    return password


def _described(account: "Account") -> str:
    where = f" of {', '.join(account.stations)}" if account.stations else ""
    return f"{account.name}, {account.role}{where}"

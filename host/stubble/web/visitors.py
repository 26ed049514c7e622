"""Who is asking: the holder of a token, a user who has logged in, or anybody."""

import secrets
import time
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

from starlette.requests import Request

from stubble.core.files import file_stamp
from stubble.web.accounts import ACCOUNTS_FILE, Account, Accounts, read_accounts
from stubble.web.errors import Refusal
from stubble.web.limits import remember

COOKIE = "stubble_session"
SESSION_S = 30 * 86400


@dataclass(frozen=True)
class Visitor:
    """Who made a request. Without an `account` it is anybody.

    `csrf` is what a session's forms must send back. A token's holder has none.
    """

    account: Account | None = None
    csrf: str = ""

    @property
    def who(self) -> str:
        """The name under which the visitor's changes are recorded."""
        assert self.account
        return self.account.name if self.csrf else f"token {self.account.name}"


class Visitors:
    """Identifies requests by token or session. Sessions are in memory, so a restart ends them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: tuple[object, Accounts] | None = None
        self._sessions: OrderedDict[str, tuple[Visitor, float]] = OrderedDict()

    def accounts(self) -> Accounts:
        """Give the users and tokens, read again if their file has changed."""
        stamp = file_stamp(self._folder / ACCOUNTS_FILE)
        if self._read is None or self._read[0] != stamp:
            self._read = stamp, read_accounts(self._folder)
        return self._read[1]

    def identify(self, request: Request) -> Visitor:
        """Find who made a request, from its token or cookie. An unknown token is refused."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            if account := self.accounts().with_token(token.strip()):
                return Visitor(account)
            raise Refusal(401, "That token is not known. `stubble token add NAME` makes one.")
        visitor, ends_s = self._sessions.get(request.cookies.get(COOKIE, ""), (Visitor(), 0))
        user = visitor.account
        # Removing a user, or changing their password or role, ends their sessions.
        if user and time.time() < ends_s and self.accounts().users.get(user.name) == user:
            return visitor
        return Visitor()

    def log_in(self, user: Account) -> str:
        """Start a session for a user, and give its cookie's value."""
        key = secrets.token_urlsafe(32)
        visitor = Visitor(user, secrets.token_urlsafe(32))
        remember(self._sessions, key, (visitor, time.time() + SESSION_S))
        return key

    def log_out(self, request: Request) -> None:
        """End the request's session, if it has one."""
        self._sessions.pop(request.cookies.get(COOKIE, ""), None)

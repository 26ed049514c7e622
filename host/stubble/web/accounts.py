"""Who may do what: users and tokens, in a file that only its owner reads."""

import hashlib
import hmac
import json
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from stubble.core.errors import FileError, StubbleError, quoted
from stubble.core.files import replace
from stubble.core.schema import Section
from stubble.network.editing import editing
from stubble.network.folder import Network
from stubble.web.roles import Role

ACCOUNTS_FILE = Path("secrets/access.json")
PASSWORD_LENGTHS = range(10, 257)
TOKEN = re.compile(r"stubble_[\w-]{24,}", re.ASCII)
_FORMAT = 1
_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}")
# 16 MiB and about 0.2 s: small enough for a Raspberry Pi. A hash names its own cost.
_SCRYPT_COST = (2**14, 8, 5)


class Account(Section):
    """A user or a token: its role, its stations, and the hash of its secret."""

    name: str
    role: Role
    stations: tuple[str, ...] = ()
    hash: str

    @property
    def may_review(self) -> bool:
        """Whether the account may accept, reject and correct values."""
        return self.role is Role.OPERATOR

    def may_enter(self, station_id: str) -> bool:
        """Tell whether the account may enter readings and plantings for a station."""
        own = station_id.lower() in map(str.lower, self.stations)
        return self.role is Role.OPERATOR or (self.role is Role.OBSERVER and own)


class Accounts(Section):
    """A network's users and tokens, each by name."""

    users: dict[str, Account] = {}  # noqa: RUF012 (pydantic copies it)
    tokens: dict[str, Account] = {}  # noqa: RUF012

    def with_password(self, name: str, password: str) -> Account | None:
        """Find the user with this name and password, or give None.

        It is as slow for an unknown name, so that the time tells nothing.
        """
        user = self.users.get(name)
        if user is None:
            hash_password(password)
            return None
        _, n, r, p, salt, _ = user.hash.split(":")
        given = _scrypt(password, salt, int(n), int(r), int(p))
        return user if hmac.compare_digest(given, user.hash) else None

    def with_token(self, token: str) -> Account | None:
        """Find the account of a token, or give None."""
        given = hash_token(token)
        matches = (one for one in self.tokens.values() if hmac.compare_digest(one.hash, given))
        return next(matches, None)


def read_accounts(folder: Path) -> Accounts:
    """Read a network's users and tokens. There are none if the file is absent."""
    path = folder / ACCOUNTS_FILE
    if not path.exists():
        return Accounts()
    try:
        content = json.loads(path.read_bytes())
        if (found := content.pop("format")) != _FORMAT:
            raise FileError(path, None, f"format {found!r}; this Stubble reads format {_FORMAT}")
        return Accounts.model_validate(content)
    except (ValueError, ValidationError, KeyError, TypeError, AttributeError):
        cause = "damaged; restore it, or delete it and add the users and tokens again"
        raise FileError(path, None, cause) from None


@contextmanager
def editing_accounts(network: Network) -> Iterator[Accounts]:
    """Yield the accounts under the network's lock, and save them afterwards."""
    with editing(network):
        accounts = read_accounts(network.folder)
        yield accounts
        save_accounts(network.folder, accounts)


def save_accounts(folder: Path, accounts: Accounts) -> None:
    """Write a network's users and tokens. The caller must have locked the network."""
    path = folder / ACCOUNTS_FILE
    path.parent.mkdir(mode=0o700, exist_ok=True)
    content = {"format": _FORMAT, **accounts.model_dump(mode="json")}
    replace(path, json.dumps(content, indent=1) + "\n", mode=0o600)


def new_account(network: Network, name: str, role: Role | None, stations: list[str]) -> Account:
    """Check a name, role and stations, and make an account that has no secret yet.

    The default role is observer if stations are named, and otherwise operator.
    """
    if not _NAME.fullmatch(name.lower()):
        raise StubbleError(f"the name {quoted(name)} must be 1 to 64 of a-z, 0-9 and . _ @ + -")
    role = role or (Role.OBSERVER if stations else Role.OPERATOR)
    if (role is Role.OBSERVER) != bool(stations):
        raise StubbleError("an observer, and only an observer, needs --station ID")
    ids = dict.fromkeys(network.stations.get(one).id for one in stations)
    return Account(name=name.lower(), role=role, stations=tuple(ids), hash="")


def hash_password(password: str) -> str:
    """Hash a password with scrypt and a new salt."""
    return _scrypt(password, secrets.token_hex(16), *_SCRYPT_COST)


def new_token() -> str:
    """Make a random token. It has 32 characters, since consoles' fields are short."""
    return "stubble_" + secrets.token_urlsafe(18)


def hash_token(token: str) -> str:
    """Hash a token with SHA-256, which is enough for 144 random bits."""
    return "sha256:" + hashlib.sha256(token.encode()).hexdigest()


def _scrypt(password: str, salt: str, n: int, r: int, p: int) -> str:
    # Keyboards differ in how they spell an accent.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p, dklen=32)
    return f"scrypt:{n}:{r}:{p}:{salt}:{key.hex()}"

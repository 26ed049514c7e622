"""Who may use the broker, and which topics. The hashes are in Mosquitto's own file format."""

import base64
import hashlib
import hmac
import secrets
from collections.abc import Mapping
from pathlib import Path

from stubble.core.files import replace
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT as ROOT
from stubble_protocol.messages import down_topic, up_topic

OWNER_ONLY = 0o600
# No station's id begins like these.
HOST, READER = "_host", "_reader"
# The limit for a whole MQTT packet. A station's are under 4.4 kB, and JSON readings under 60 kB.
MAX_PACKET_BYTES = 65536
# Few, since Mosquitto hashes in its one thread, and Stubble's own passwords have 144 random bits.
_ROUNDS = 1000


def json_topic(station: str, table: str) -> str:
    """Give the MQTT topic on which a station's table is republished as JSON."""
    return f"{ROOT}/{station}/{table}/json"


def topic_rules(user: str, root: str = ROOT) -> list[tuple[str, str]]:
    """List a broker user's permissions, as pairs of "read" or "write" and a topic filter."""
    if user == HOST:
        return [("read", f"{root}/#"), ("write", f"{root}/#")]
    if user == READER:
        return [("read", json_topic("+", "+"))]
    return [("read", down_topic(root, user)), ("write", up_topic(root, user))]


def new_password() -> str:
    """Make a random password for the broker."""
    return secrets.token_hex(18)


class Logins:
    """The broker's users and password hashes, in a network's secrets folder.

    Change them only while the network is locked for editing.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "secrets" / "broker-passwords"
        self._host_path = folder / "secrets" / "broker-host-password"

    def hashes(self) -> dict[str, str]:
        """Read the password hash of each broker user."""
        text = self.path.read_text("utf-8", "replace") if self.path.exists() else ""
        return {user: rest for user, _, rest in (one.partition(":") for one in text.split())}

    def allows(self, user: str, password: str) -> bool:
        """Tell whether a user name and password may log in to the broker."""
        return _matches(password, self.hashes().get(user, ""))

    def update(self, passwords: Mapping[str, str | None]) -> bool:
        """Set users' broker passwords, and tell whether anything changed.

        A password of None removes the login.
        """
        hashes = self.hashes()
        before = dict(hashes)
        for user, password in passwords.items():
            if password is None:
                hashes.pop(user, None)
            elif not _matches(password, hashes.get(user, "")):
                hashes[user] = _hashed(password, secrets.token_bytes(12), _ROUNDS)
        if hashes != before:
            lines = [f"{user}:{hashed}\n" for user, hashed in hashes.items()]
            replace(self.path, "".join(lines), OWNER_ONLY)
        return hashes != before

    def host_password(self, make: bool = False) -> str:
        """Read the host's own broker password, which is empty if there is none.

        `make` makes one if need be. The host has to send it, so it is not hashed.
        """
        if make and not self._host_path.exists():
            replace(self._host_path, new_password() + "\n", OWNER_ONLY)
        return self._host_path.read_text().strip() if self._host_path.exists() else ""


def _hashed(password: str, salt: bytes, rounds: int) -> str:
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, rounds)
    return f"$7${rounds}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _matches(password: str, hashed: str) -> bool:
    try:
        _, _, rounds, salt, _ = hashed.split("$")
        again = _hashed(password, base64.b64decode(salt), int(rounds))
    except (ValueError, OverflowError):
        return False
    return hmac.compare_digest(again.encode(), hashed.encode())

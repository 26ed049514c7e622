"""The [mail] table of stubble.toml."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from stubble.core.schema import Section

TEXT = """\
# The SMTP server that sends issues and alerts.
# [mail]
# host = "smtp.example.org"
# sender = "bulletins@example.org"
# "starttls" (port 587), "tls" (465), or "none" (25). Set `port` if yours differs.
# security = "starttls"
# The password is taken from STUBBLE_MAIL_PASSWORD, or from a file that only its owner can read.
# user = "bulletins"
# password_file = "secrets/mail-password"
# For a server with a certificate from your own authority, that authority's certificate.
# authority = "ca.pem"
"""

_WORD = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"  # RFC 5322's atom
_ADDRESS = re.compile(rf"{_WORD}(\.{_WORD})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|([0-9a-fA-F]*:){2,7}[0-9a-fA-F]*")


def check_address(text: str) -> str:
    """Check that text is one plain mail address and strip it, or raise ValueError."""
    # "=?" would be read as the start of an encoded word.
    if len(text) > 254 or not _ADDRESS.fullmatch(text.strip()) or "=?" in text:
        raise ValueError("should be one plain address, like name@example.org")
    return text.strip()


def _check_host(text: str) -> str:
    if text and not _HOST.fullmatch(text):
        raise ValueError("should be a name alone, like smtp.example.org; give the port in `port`")
    return text


Address = Annotated[str, AfterValidator(check_address)]


class MailSettings(Section):
    """The settings of the SMTP server that sends issues and alerts."""

    host: Annotated[str, AfterValidator(_check_host)] = ""
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address | None = None
    user: str = ""
    password_file: str = ""
    authority: str = ""

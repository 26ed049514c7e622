"""Sending mail by SMTP."""

import mimetypes
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import localtime, make_msgid
from pathlib import Path

from stubble.core.errors import FileError, StubbleError, printable
from stubble.core.secret import read_secret
from stubble.network.folder import SETTINGS_FILE
from stubble.network.settings import Settings

PASSWORD_VARIABLE = "STUBBLE_MAIL_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TIMEOUT_S = 60
_SEVEN_BITS = policy.SMTP.clone(cte_type="7bit")


class Mailer:
    """Sends a network's mail. `folder` holds any files that its settings name."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self._settings, self._name, self._folder = settings.mail, settings.name, folder

    def check_ready(self) -> None:
        """Raise an error if the settings alone show that no mail can be sent."""
        settings, path = self._settings, self._folder / SETTINGS_FILE
        if not settings.host or not settings.sender:
            raise FileError(path, None, "to send mail, set `host` and `sender` under [mail]")
        if settings.user and settings.security == "none":
            cause = (
                'a mail password is never sent unencrypted: set `security` to "starttls" or "tls"'
            )
            raise FileError(path, None, cause)
        if settings.user and not (settings.user + self._password()).isascii():
            raise StubbleError("the mail user and password may have only ASCII characters")

    def send(
        self,
        to: Sequence[str],
        subject: str,
        text: str,
        attachments: Mapping[str, bytes] | None = None,
    ) -> dict[str, str]:
        """Send one message, with its recipients hidden, and return those refused, with why."""
        self.check_ready()
        settings = self._settings
        message = self._message(to, subject, text, attachments or {})
        port = settings.port or _PORTS[settings.security]
        try:
            with closing(self._connect(port)) as server:
                if settings.security == "starttls":
                    server.starttls(context=self._trust())
                if settings.user:
                    server.login(settings.user, self._password())
                refused = server.send_message(message, settings.sender, list(to))
                # The message is accepted, even if the server then hangs up badly.
                with suppress(OSError):
                    server.quit()
        except OSError as error:
            raise StubbleError(
                f"no mail went by {settings.host}:{port}: {_cause(error)}"
            ) from error
        return {address: _reply(*reply) for address, reply in refused.items()}

    def _message(
        self, to: Sequence[str], subject: str, text: str, attachments: Mapping[str, bytes]
    ) -> EmailMessage:
        sender = Address(_header_text(self._name), addr_spec=self._settings.sender)
        message = EmailMessage(_SEVEN_BITS)
        message["From"] = sender
        message["To"] = to[0] if len(to) == 1 else "undisclosed-recipients:;"
        message["Subject"] = _header_text(subject)
        message["Date"] = localtime()
        message["Message-ID"] = make_msgid(domain=sender.domain)
        message["Auto-Submitted"] = "auto-generated"  # RFC 3834: no out-of-office replies
        message.set_content(text)
        for name, content in attachments.items():
            kind, subtype = (mimetypes.guess_type(name)[0] or "application/octet-stream").split("/")
            charset = {"charset": "utf-8"} if kind == "text" else {}
            message.add_attachment(content, kind, subtype, filename=name, params=charset)
        return message

    def _connect(self, port: int) -> smtplib.SMTP:
        settings = self._settings
        if settings.security == "tls":
            return smtplib.SMTP_SSL(settings.host, port, timeout=_TIMEOUT_S, context=self._trust())
        return smtplib.SMTP(settings.host, port, timeout=_TIMEOUT_S)

    def _trust(self) -> ssl.SSLContext:
        name = self._settings.authority
        try:
            return ssl.create_default_context(cafile=self._folder / name if name else None)
        except OSError as error:
            raise FileError(
                self._folder / name, None, "no certificate can be read there"
            ) from error

    def _password(self) -> str:
        password = read_secret(PASSWORD_VARIABLE, self._folder, self._settings.password_file)
        if password is None:
            raise StubbleError(
                f"the mail user has no password: set {PASSWORD_VARIABLE}, "
                "or `password_file` under [mail]"
            )
        return password


def _header_text(text: str) -> str:
    """One line, in which nothing is taken for an encoded word, which could hide a line break."""
    return printable(text).replace("=?", "= ?")


def _cause(error: OSError) -> str:
    match error:
        case smtplib.SMTPAuthenticationError():
            return "the user or password was refused"
        case smtplib.SMTPRecipientsRefused():
            address, reply = next(iter(error.recipients.items()))
            return f"every recipient was refused ({address}: {_reply(*reply)})"
        case smtplib.SMTPResponseException():
            return _reply(error.smtp_code, error.smtp_error)
        case ssl.SSLCertVerificationError():
            return f"its certificate is not trusted ({error.verify_message})"
        case ssl.SSLError():
            return "it does not speak TLS as `security` under [mail] says"
    return error.strerror or str(error)


def _reply(code: int, text: bytes | str) -> str:
    return printable(f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}")

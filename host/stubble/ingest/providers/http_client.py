"""Send HTTP requests to a public service, one at a time, with retries.

urllib3's `Retry` holds the policy, but its connection pool does not run the retries. That would
log the address, which may hold a key; read a refusal's body without limit; not retry a streamed
body that is cut short; and ignore `https_proxy`.
"""

import json
import ssl
import time
from collections.abc import Mapping
from dataclasses import dataclass
from http.client import HTTPException, IncompleteRead
from importlib.metadata import version
from time import sleep
from typing import Any
from urllib.error import URLError
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPErrorProcessor, Request, build_opener

from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from stubble.core.errors import StubbleError, Warn, printable

TIMEOUT_S = 120.0
MAX_BYTES = 32 << 20  # Ten years of hours are 2 MB.
_LONGEST_WAIT_S = 120
_TOO_MANY = 429


class _Retry(Retry):
    def get_backoff_time(self) -> float:
        """Give the pause before the next try: 2, 8, then 30 s. urllib3's own first pause is 0."""
        return min(2 * 4.0 ** (len(self.history) - 1), 30)


# The status alone decides whether to try again; Retry-After only lengthens the pause.
_RETRY = _Retry(
    total=3, status_forcelist=(408, _TOO_MANY, 500, 502, 503, 504), respect_retry_after_header=False
)


class Unavailable(StubbleError):
    """A failure of the whole service, so that asking about another station now is useless."""


class _TransientError(Exception):
    """A failure that may pass. `wait_s` is how long the service asks to be left alone."""

    def __init__(self, cause: str, wait_s: float = 0) -> None:
        self.cause, self.wait_s = cause, wait_s


class _AnyStatus(HTTPErrorProcessor):
    """A handler that raises for no status and follows no redirect from stubble.toml's address."""

    def http_response(self, request: Request, response: Any) -> Any:
        """Pass on the response unchanged, whatever its status."""
        return response

    https_response = http_response


@dataclass(frozen=True)
class Service:
    """A web service at a base address. `warn` is given a line before each wait."""

    name: str
    base: str
    warn: Warn
    key: str | None = None

    def __str__(self) -> str:
        return f"{self.name} at {urlsplit(self.base).netloc}"

    def get(self, path: str, query: Mapping[str, object]) -> bytes:
        """Send a GET request and return the answer's body, retrying after transient failures."""
        query = {**query, **({"apikey": self.key} if self.key else {})}
        address = f"{self.base}{path}?{urlencode(query, safe=',/', errors='surrogateescape')}"
        retry = _RETRY
        while True:
            try:
                return self._get_once(address)
            except _TransientError as fault:
                if not retry.total or fault.wait_s > _LONGEST_WAIT_S:
                    raise Unavailable(f"{self} failed: {fault.cause}") from None
                retry = retry.increment()
                wait_s = max(retry.get_backoff_time(), fault.wait_s)
                self.warn(f"{self}: {fault.cause}; trying again in {wait_s:.0f} s")
                sleep(wait_s)

    def unusable(self, cause: str) -> Unavailable:
        """Make the error for an answer that has the wrong form, units or range."""
        return Unavailable(f"{self} gave an answer that cannot be used: {cause}")

    def _get_once(self, address: str) -> bytes:
        request = Request(address, headers={"User-Agent": f"Stubble/{version('stubble')}"})
        try:
            with build_opener(_AnyStatus).open(request, timeout=TIMEOUT_S) as answer:
                body = self._read(answer)
        except OSError as wrapped:
            error = wrapped.reason if isinstance(wrapped, URLError) else wrapped
            if isinstance(error, ssl.SSLCertVerificationError):
                cause = f"its certificate is not trusted ({error.verify_message})"
                raise Unavailable(f"{self} failed: {cause}") from None
            if isinstance(error, TimeoutError):
                raise _TransientError(f"it did not answer in {TIMEOUT_S:g} s") from None
            raise _TransientError(getattr(error, "strerror", None) or str(error)) from None
        except HTTPException:
            raise _TransientError("its answer was cut short, or is not HTTP") from None
        if answer.status == 200:
            return body
        reason = self._reason(body)
        cause = f"it answered {answer.status}" + (f" ({reason})" if reason else "")
        wait_s = _retry_after_s(answer.headers.get("Retry-After", ""))
        if answer.status == _TOO_MANY:
            wait_s = wait_s or _limit_s(reason)
        if _RETRY.is_retry("GET", answer.status):
            raise _TransientError(cause, wait_s)
        if answer.status == 400:
            raise StubbleError(f"{self} failed: {cause}")
        moved = ", and redirects are not followed" * (answer.status // 100 == 3)
        raise Unavailable(f"{self} failed: {cause}{moved}; see [fetch] in stubble.toml")

    def _read(self, answer: Any) -> bytes:
        # A socket's own timeout is for each read, and an answer may trickle for ever.
        body, deadline_s = bytearray(), time.monotonic() + TIMEOUT_S
        while part := answer.read1(1 << 16):
            body += part
            if len(body) > MAX_BYTES:
                raise Unavailable(f"{self} failed: its answer is over {MAX_BYTES >> 20} MB")
            if time.monotonic() > deadline_s:
                raise TimeoutError
        if answer.length:
            raise IncompleteRead(b"")
        return bytes(body)

    def _reason(self, body: bytes) -> str:
        """Extract an error's reason: Open-Meteo's `reason`, or an OGC API's `description`."""
        try:
            fault = json.loads(body)
            reason = str(fault.get("reason") or fault.get("description") or "")
        except (ValueError, AttributeError, RecursionError):
            return ""
        return printable(reason.replace(self.key, "the key") if self.key else reason)[:200]


def _retry_after_s(header: str) -> float:
    try:
        return _RETRY.parse_retry_after(header)
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _limit_s(reason: str) -> float:
    """Tell how long to wait from the limit that Open-Meteo names: the minute's, or a longer one."""
    return 3600 if reason.lower().startswith(("hourly", "daily", "monthly")) else 60

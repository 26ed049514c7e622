"""Asking a service by HTTP, one request at a time, and again where that may help."""

import json
import ssl
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException, IncompleteRead
from importlib.metadata import version
from time import sleep
from typing import Any
from urllib.error import URLError
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPErrorProcessor, Request, build_opener

from stubble.core.errors import StubbleError, printable

TIMEOUT_S = 120.0
MAX_BYTES = 32 << 20  # Ten years of hours are 2 MB.
_PAUSES_S = (2, 8, 30)
_LONGEST_WAIT_S = 120
_PASSING = (408, 500, 502, 503, 504)
_TOO_MANY = 429


class Unavailable(StubbleError):
    """It is of no use to ask this service about another station now."""


class _Passing(Exception):
    def __init__(self, cause: str, wait_s: float = 0) -> None:
        self.cause, self.wait_s = cause, wait_s


class _AnyStatus(HTTPErrorProcessor):
    """Nor is a redirect followed: only the address in stubble.toml is asked."""

    def http_response(self, request: Request, response: Any) -> Any:
        return response

    https_response = http_response


@dataclass(frozen=True)
class Service:
    """`tell` is given a line before each wait."""

    name: str
    base: str
    tell: Callable[[str], None]
    key: str | None = None

    def __str__(self) -> str:
        return f"{self.name} at {urlsplit(self.base).netloc}"

    def get(self, path: str, query: Mapping[str, object]) -> bytes:
        query = {**query, **({"apikey": self.key} if self.key else {})}
        address = f"{self.base}{path}?{urlencode(query, safe=',/', errors='surrogateescape')}"
        pauses_s = list(_PAUSES_S)
        while True:
            try:
                return self._once(address)
            except _Passing as fault:
                if not pauses_s or fault.wait_s > _LONGEST_WAIT_S:
                    raise Unavailable(f"{self} failed: {fault.cause}") from None
                wait_s = max(pauses_s.pop(0), fault.wait_s)
                self.tell(f"{self}: {fault.cause}; trying again in {wait_s:.0f} s")
                sleep(wait_s)

    def _once(self, address: str) -> bytes:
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
                raise _Passing(f"it did not answer in {TIMEOUT_S:g} s") from None
            raise _Passing(getattr(error, "strerror", None) or str(error)) from None
        except HTTPException:
            raise _Passing("its answer was cut short, or is not HTTP") from None
        if answer.status == 200:
            return body
        reason = self._reason(body)
        cause = f"it answered {answer.status}" + (f" ({reason})" if reason else "")
        wait_s = _retry_after_s(answer.headers.get("Retry-After", ""))
        if answer.status == _TOO_MANY:
            raise _Passing(cause, wait_s or _limit_s(reason))
        if answer.status in _PASSING:
            raise _Passing(cause, wait_s)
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
        """Open-Meteo gives `reason`, and an OGC API `description`."""
        try:
            fault = json.loads(body)
            reason = str(fault.get("reason") or fault.get("description") or "")
        except (ValueError, AttributeError, RecursionError):
            return ""
        return printable(reason.replace(self.key, "the key") if self.key else reason)[:200]


def _retry_after_s(text: str) -> float:
    """Seconds, or a date (RFC 9110, 10.2.3)."""
    try:
        when = parsedate_tz(text)
        return max(0, mktime_tz(when) - time.time() if when else float(int(text)))
    except (ValueError, OverflowError):
        return 0


def _limit_s(reason: str) -> float:
    """Open-Meteo counts calls by the minute, the hour and the day, and names the one used up."""
    return 3600 if reason.lower().startswith(("hourly", "daily", "monthly")) else 60

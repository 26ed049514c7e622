"""Posting alerts as JSON."""

import hmac
import json
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from stubble.core.errors import StubbleError
from stubble.core.secret import read_secret
from stubble.core.times import iso_time
from stubble.network.folder import Network
from stubble.products.alerts import Alert, alert_row

FORMAT = 1
SECRET_VARIABLE = "STUBBLE_WEBHOOK_SECRET"
ALERTS_AT_ONCE = 200
TIMEOUT_S = 10.0


def post(network: Network, alerts: Sequence[Alert]) -> None:
    """Send alerts to the webhook as JSON, signed if there is a secret.

    Any answer but 2xx raises an error. A redirect is not followed.
    """
    settings = network.settings.alerts
    body = _body(network, alerts)
    headers = {"Content-Type": "application/json", "User-Agent": "Stubble"}
    if secret := read_secret(SECRET_VARIABLE, network.folder, settings.webhook_secret_file):
        digest = hmac.digest(secret.encode(errors="surrogateescape"), body, "sha256")
        headers["X-Stubble-Signature"] = f"sha256={digest.hex()}"
    try:
        status = _request(settings.webhook, body, headers)
        cause = f"it answered {status}" + ", and redirects are not followed" * (status // 100 == 3)
        if status // 100 == 2:
            return
    except TimeoutError:
        cause = f"it did not answer in {TIMEOUT_S:g} s"
    except ssl.SSLCertVerificationError as error:
        cause = f"its certificate is not trusted ({error.verify_message})"
    except OSError as error:
        cause = error.strerror or str(error)
    except HTTPException:
        cause = "its answer is not HTTP"
    # The rest of the address is often a secret in itself.
    raise StubbleError(f"the webhook at {urlsplit(settings.webhook).netloc} failed: {cause}")


def _body(network: Network, alerts: Sequence[Alert]) -> bytes:
    rows = [
        {
            "id": one.id,
            "event": one.event,
            **alert_row(one, network.stations)._asdict(),
            "ended": None if one.ended_s is None else iso_time(one.ended_s),
            "end_message": one.end_message or None,
        }
        for one in alerts
    ]
    head = {"format": FORMAT, "network": network.settings.name, "sent": iso_time(time.time())}
    return json.dumps(head | {"alerts": rows}, allow_nan=False).encode()


def _request(address: str, body: bytes, headers: dict[str, str]) -> int:
    url = urlsplit(address)
    target = (url.path or "/") + (f"?{url.query}" if url.query else "")
    connect = HTTPSConnection if url.scheme == "https" else HTTPConnection
    with closing(connect(url.netloc, timeout=TIMEOUT_S)) as connection:
        connection.connect()
        # A socket's own timeout is for each read, and an answer may trickle for ever.
        late = threading.Event()
        timer = threading.Timer(TIMEOUT_S, _cut, (connection.sock, late))
        timer.daemon = True
        timer.start()
        try:
            connection.request("POST", target, body, headers)
            with connection.getresponse() as answer:
                return answer.status
        except (OSError, HTTPException):
            if late.is_set():
                raise TimeoutError from None
            raise
        finally:
            timer.cancel()


def _cut(connection: socket.socket, late: threading.Event) -> None:
    late.set()
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)

"""The service's listening sockets, opened first so that a port that is taken is found at once."""

import errno
import ipaddress
import logging
import socket
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from stubble.core.errors import FileError, StubbleError, quoted
from stubble.network.folder import SETTINGS_FILE
from stubble.network.sections.service import ServiceSettings

logger = logging.getLogger(__name__)


class PortTaken(StubbleError):
    """Another program is listening on the port."""


def listen(host: str, port: int, what: str, option: str) -> socket.socket:
    """Open a listening TCP socket, or raise an error that says why it cannot be opened.

    The message names `what` the socket is for, and the `option` that sets its port.
    """
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listening = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise PortTaken(
                f"port {port}, for {what}, is taken by another program; stop that, or give {option}"
            ) from None
        cause = "only root may use it" if number == errno.EACCES else "it is not this computer's"
        raise StubbleError(
            f"{what} cannot listen on {quoted(host)}, port {port}: {cause}"
        ) from None
    # Accepted sockets inherit it. Without it a small answer can wait 40 ms.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def is_loopback(listening: socket.socket) -> bool:
    """Tell whether a listening socket can be reached from this computer only."""
    return ipaddress.ip_address(listening.getsockname()[0]).is_loopback


def address_of(listening: socket.socket) -> str:
    """Format a listening socket's address as HOST:PORT, for a URL."""
    host, port = listening.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen_for_stations(settings: ServiceSettings, port: int | None) -> socket.socket:
    """Open the socket on which the embedded broker listens for stations.

    If the usual port is taken and nothing names it, any free port is used.
    """
    chosen = settings.broker_port if port is None else port
    advertised = urlsplit(settings.broker_address)
    usual = advertised.port or (8883 if settings.broker_certificate else 1883)
    labels = "the broker", "--broker-port"
    try:
        return listen(settings.broker_host, usual if chosen is None else chosen, *labels)
    except PortTaken:
        # Where nobody has been told to expect it there, any port will do.
        if chosen is not None or advertised.netloc or "broker_host" in settings.model_fields_set:
            raise
    logger.warning("port %d is taken by another program, so the broker takes another", usual)
    return listen(settings.broker_host, 0, *labels)


def broker_tls(folder: Path, settings: ServiceSettings) -> ssl.SSLContext | None:
    """Load the embedded broker's TLS certificate and key, or give None if it uses no TLS."""
    if not (settings.broker_certificate or settings.broker_address.startswith("mqtts")):
        return None
    certificate, key = folder / settings.broker_certificate, folder / settings.broker_key
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, "")
    except OSError:
        cause = "broker_certificate and broker_key must name a certificate and its key, in PEM"
        raise FileError(folder / SETTINGS_FILE, None, cause) from None
    return context

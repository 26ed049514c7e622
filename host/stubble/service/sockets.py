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
    pass


def listen(host: str, port: int, what: str, option: str) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listening = socket.create_server((host, port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise PortTaken(
                f"port {port}, for {what}, is taken by another program; stop that, or give {option}"
            ) from None
        cause = "only root may" if number == errno.EACCES else "it is no address of this computer"
        raise StubbleError(
            f"{what} cannot listen on {quoted(host)}, port {port}: {cause}"
        ) from None
    # Accepted sockets inherit it. Without it a small answer can wait 40 ms.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def is_loopback(listening: socket.socket) -> bool:
    return ipaddress.ip_address(listening.getsockname()[0]).is_loopback


def address_of(listening: socket.socket) -> str:
    host, port = listening.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def listen_for_stations(settings: ServiceSettings, port: int | None) -> socket.socket:
    chosen = settings.broker_port if port is None else port
    called = urlsplit(settings.broker_address)
    usual = called.port or (8883 if settings.broker_certificate else 1883)
    named = "the broker", "--broker-port"
    try:
        return listen(settings.broker_host, usual if chosen is None else chosen, *named)
    except PortTaken:
        # Where nobody has been told to expect it there, any port will do.
        if chosen is not None or called.netloc or "broker_host" in settings.model_fields_set:
            raise
    logger.warning("port %d is taken by another program, so the broker takes another", usual)
    return listen(settings.broker_host, 0, *named)


def broker_tls(folder: Path, settings: ServiceSettings) -> ssl.SSLContext | None:
    if not (settings.broker_certificate or settings.broker_address.startswith("mqtts")):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(
            folder / settings.broker_certificate, folder / settings.broker_key, ""
        )
    except OSError:
        cause = "broker_certificate and broker_key must name a certificate and its key, in PEM"
        raise FileError(folder / SETTINGS_FILE, None, cause) from None
    return context

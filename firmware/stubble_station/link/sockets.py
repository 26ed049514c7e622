"""A link made of non-blocking sockets."""

import errno
import select
import socket

from stubble_protocol.tables import UNTRUSTED
from stubble_station.link import Link, LinkError, Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class SocketLink(Link):
    """A link that uses MicroPython's `socket` module, on a network that is already up."""

    def open_udp(self, address: str, port: int) -> Stream:
        """Open a non-blocking UDP socket to an address and port."""
        return _Socket(socket.SOCK_DGRAM, address, port, None)

    def open_tcp(self, address: str, port: int, tls: tuple[str, bytes] | None) -> Stream:
        """Begin a non-blocking TCP connection, which goes on to start TLS if `tls` is given."""
        return _Socket(socket.SOCK_STREAM, address, port, tls)


class _Socket(Stream):
    def __init__(self, kind: int, address: str, port: int, tls: tuple[str, bytes] | None) -> None:
        target = socket.getaddrinfo(address, port, socket.AF_INET)[0][-1]
        self._socket: Any = socket.socket(socket.AF_INET, kind)
        self._is_datagram = kind == socket.SOCK_DGRAM
        self._tls = tls
        self._poller = select.poll()
        self._connected = False
        try:
            self._socket.setblocking(False)
            self._socket.connect(target)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                self.close()
                raise

    def write(self, data: bytes) -> int:
        return (self._is_ready() and self._checked(self._socket.write, data)) or 0

    def read(self) -> bytes:
        if not self._is_ready():
            return b""
        data: bytes | None = self._checked(
            self._socket.recv if self._is_datagram else self._socket.read, 512
        )
        if data == b"":
            raise OSError(errno.ECONNRESET)
        return data or b""

    def wait(self, wait_ms: int, to_write: bool) -> None:
        self._poll(select.POLLOUT if to_write else select.POLLIN, wait_ms)

    def close(self) -> None:
        self._socket.close()

    def _poll(self, events: int, wait_ms: int) -> int:
        self._poller.register(self._socket, events)
        for entry in self._poller.ipoll(wait_ms):
            return int(entry[1])
        return 0

    def _is_ready(self) -> bool:
        """Return whether the connection is established, and start TLS when it first is."""
        if not self._connected and (events := self._poll(select.POLLOUT, 0)):
            if events & (select.POLLERR | select.POLLHUP):
                raise OSError(errno.ECONNREFUSED)
            self._connected = True
            if self._tls:
                self._start_tls(*self._tls)
        return self._connected

    def _start_tls(self, name: str, authority: bytes) -> None:
        import tls

        context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
        self._checked(context.load_verify_locations, authority)
        self._poller.unregister(self._socket)
        self._socket = context.wrap_socket(
            self._socket, server_hostname=name, do_handshake_on_connect=False
        )

    def _checked(self, call: "Any", argument: object) -> "Any":
        """Make a socket call, returning None if it would block."""
        try:
            return call(argument)
        except ValueError:  # how MicroPython reports a certificate that fails
            raise LinkError(UNTRUSTED)
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
            return None

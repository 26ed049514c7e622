"""Stands in for `tls`: real TLS, which takes as much virtual time as on a board's processor."""

import tls as _real
import virtual_time
import world
from virtual_socket import Connection

PROTOCOL_TLS_CLIENT, CERT_REQUIRED = _real.PROTOCOL_TLS_CLIENT, _real.CERT_REQUIRED


class SSLContext:
    """A real TLS context that also checks the virtual chip's clock."""

    def __init__(self, protocol: int) -> None:
        self._context = _real.SSLContext(protocol)
        self.load_verify_locations = self._context.load_verify_locations
        self.verify_mode = _real.CERT_NONE

    def wrap_socket(self, connection: Connection, **options: object) -> Connection:
        """Start TLS on a connection. Raise OSError if the chip's clock is over 90 days out."""
        # The real check goes by this computer's clock. A board's goes by its own.
        if abs(virtual_time.chip_clock_s - world.BOARD["start_s"]) > 90 * 86400:
            raise OSError("the chip's clock is outside the certificate's dates")
        self._context.verify_mode = self.verify_mode  # type: ignore[attr-defined]
        connection.line.stream = self._context.wrap_socket(connection.line.stream, **options)
        # Assumed, not measured.
        connection.computing_ms = [1000, 3000, 0]
        connection.is_secure = True
        return connection

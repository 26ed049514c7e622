"""The interface of a network link to the host.

A cellular modem would be another Link, built by its board's module.
"""


class LinkError(Exception):
    """A failure of the link. Its argument is a `link_fault` code of `stubble_protocol.tables`."""


class Stream:
    """A non-blocking connection. Only `wait` blocks, and a failure raises OSError."""

    def write(self, data: bytes) -> int:
        """Send what can be sent now, and return the number of bytes taken, which may be 0."""
        raise NotImplementedError

    def read(self) -> bytes:
        """Return the bytes that have arrived, which may be none."""
        raise NotImplementedError

    def wait(self, wait_ms: int, to_write: bool) -> None:
        """Block for up to `wait_ms`, until the stream is readable, or writable if `to_write`."""
        raise NotImplementedError

    def close(self) -> None:
        """Close the connection."""
        raise NotImplementedError


class Link:
    """A network interface that can be turned on and off, and that opens streams."""

    def turn_on(self) -> None:
        """Begin to join the network, without waiting."""

    def turn_off(self) -> None:
        """Leave the network and power down the radio."""

    def is_up(self) -> bool:
        """Return whether the network is joined."""
        return True

    def signal_dbm(self) -> int | None:
        """Return the received signal strength, or None if it is unknown."""
        return None

    def name_server(self) -> str | None:
        """Return the DNS server's address, or None if the link resolves names itself."""
        return None

    def open_udp(self, address: str, port: int) -> Stream:
        """Open a UDP stream to an address and port."""
        raise NotImplementedError

    def open_tcp(self, address: str, port: int, tls: tuple[str, bytes] | None) -> Stream:
        """Begin a TCP connection, without waiting for it to be established.

        For TLS, `tls` is the name that the certificate must have, and the authority to trust
        (DER).
        """
        raise NotImplementedError

"""Stands in for `socket`. TCP goes to the real broker; DNS and NTP are answered here."""

import select
import socket as _real
import struct
import time

import faulty_line
import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

AF_INET, SOCK_STREAM, SOCK_DGRAM = _real.AF_INET, _real.SOCK_STREAM, _real.SOCK_DGRAM
_NTP_TO_UNIX_S = 2_208_988_800
_BLOCKING_LOOKUP_MS = 12_000


def getaddrinfo(host: str, port: int, _family: int) -> list[tuple[tuple[str, int]]]:
    """Return the host and port unchanged. A name costs 12 s, as a blocking lookup might."""
    if not host.replace(".", "").isdigit():
        world.advance(_BLOCKING_LOOKUP_MS)
    return [((host, port),)]


def socket(_family: int, kind: int) -> "Any":
    """Create a virtual UDP or TCP socket."""
    return _Datagram() if kind == SOCK_DGRAM else Connection()


class _Datagram:
    """A UDP socket that answers DNS queries on port 53, and NTP queries on any other."""

    def setblocking(self, _blocking: bool) -> None:
        self._answer: bytes | None = None
        self._arrived = False

    def connect(self, address: tuple[str, int]) -> None:
        self._port = address[1]

    def write(self, question: bytes) -> int:
        if world.wires.link_faults & faulty_line.OUTAGE:
            return len(question)
        if self._port == 53:
            address = bytes(map(int, world.BOARD["broker_ip"].split(".")))
            record = b"\xc0\x0c\x00\x01\x00\x01\x00\x00\x00\x3c\x00\x04" + address
            self._answer = question[:2] + b"\x81\x80\x00\x01\x00\x01" + question[8:] + record
        else:
            seconds, ms = divmod(world.reference_ms(), 1000)
            stamp = struct.pack(">II", (seconds + _NTP_TO_UNIX_S) % (1 << 32), (ms << 32) // 1000)
            self._answer = b"\x24\x02" + bytes(22) + question[40:] + stamp + stamp
        return len(question)

    def wait(self, events: int, wait_ms: int) -> int:
        if events & select.POLLOUT:
            return events
        self._arrived = self._answer is not None
        world.advance(min(wait_ms, faulty_line.REPLY_MS) if self._arrived else wait_ms)
        return events * self._arrived

    def recv(self, _size: int) -> bytes | None:
        return self._answer if self._arrived else None

    def close(self) -> None:
        pass


class Connection:
    """A TCP socket to the real broker, subject to the scenario's link faults."""

    def setblocking(self, _blocking: bool) -> None:
        """Initialise the socket. The firmware calls this first, and always for non-blocking."""
        # The virtual processor time that each of the next writes takes, for a TLS handshake.
        self.computing_ms: list[int] = []
        self.is_secure = False

    def connect(self, address: tuple[str, int]) -> None:
        """Connect to the broker, unless a fault prevents it. A failure shows at the next wait."""
        faults = world.wires.link_faults
        stream: Any = None
        if not faults & (faulty_line.OUTAGE | faulty_line.BROKER_DOWN):
            stream = _real.socket()
            try:
                stream.connect(_real.getaddrinfo(address[0], address[1])[0][-1])
                stream.setblocking(False)
            except OSError:
                stream.close()
                stream = None
                # The broker is really down, not by a scenario's fault, so slow virtual time.
                time.sleep_ms(100)
        self.line = faulty_line.FaultyLine(stream, faults)

    def write(self, data: bytes) -> int | None:
        """Send data, after recording the virtual time for the simulated host to read."""
        with open(world.FOLDER + "/now", "w") as file:
            file.write("%d\n" % world.reference_ms())
        if self.computing_ms:
            world.advance(self.computing_ms.pop())
        return self.line.write(data, world.wires.link_faults)

    def read(self, size: int) -> bytes | None:
        """Return received bytes, None if none are ready, or b"" if the connection is broken."""
        return self.line.read(size)

    def wait(self, events: int, wait_ms: int) -> int:
        """Wait up to `wait_ms` of virtual time, and return the poll events to report."""
        if events & select.POLLOUT and not self.is_secure:
            return events if self.line.stream else select.POLLERR
        world.advance(self.line.wait(events, wait_ms))
        return events

    def close(self) -> None:
        """Close the real connection, if there is one."""
        if self.line.stream:
            self.line.stream.close()

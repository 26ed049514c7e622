"""A real connection to the broker, with a scenario's faults injected. For MicroPython and CPython.

Virtual time stops while a reply is really on its way, and runs freely when none can come. So a run
goes as fast as it can, and the same way each time.
"""

import errno
import select

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The link faults that can be active in a minute, as bits
OUTAGE = 1
SWALLOW = 2
REFUSE = 4
FLAKY = 8
DUPLICATE = 16
CORRUPT = 32
BROKER_DOWN = 64
HOST_DOWN = 128

# The virtual time that the broker's or the host's reply takes.
REPLY_MS = 50
_REAL_TIMEOUT_MS = 3000
_FLAKY_MESSAGES = 20
_PUBLISH = 0x30
_BATCH_KIND = b"/up\x01\x01"


class FaultyLine:
    """Wraps a stream to drop, corrupt or duplicate messages, as the current faults dictate.

    `stream` is non-blocking, with `read` and `write`. None means that the connection failed.
    """

    def __init__(self, stream: "Any", faults: int) -> None:
        self.stream = stream
        self._broken = stream is None or bool(faults & REFUSE)
        self._dropping = self._expecting = self._readable = self._delay_counted = False
        self._messages = 0

    def write(self, data: bytes, faults: int) -> int | None:
        """Send data under this minute's faults, and return the number of bytes taken."""
        if self._broken or faults & (REFUSE | BROKER_DOWN):
            raise OSError(errno.ECONNRESET)
        self._dropping = self._dropping or bool(faults & OUTAGE)
        if self._dropping:
            return len(data)
        self._messages += 1
        if faults & FLAKY and self._messages > _FLAKY_MESSAGES:
            self._broken = True
        is_batch = data[0] == _PUBLISH and _BATCH_KIND in data
        damaged = is_batch and bool(faults & CORRUPT) and self._messages % 3 == 0
        if damaged:
            data = data[:-9] + bytes((data[-9] ^ 4,)) + data[-8:]
        taken: int | None = self.stream.write(data)
        # Nothing answers the station's other publishes, so they must not delay a pending answer.
        if is_batch or data[0] != _PUBLISH:
            self._expecting = not (damaged or (is_batch and faults & HOST_DOWN))
            # However soon the answer really comes, it is read only after a wait.
            self._delay_counted = self._readable = False
        if is_batch and self._expecting:
            if faults & DUPLICATE and taken == len(data):
                self.stream.write(data)
            if self._broken or (faults & SWALLOW and self._messages % 3):
                self._drop_reply()
        return taken

    def read(self, size: int) -> bytes | None:
        """Return received bytes, None if none are ready, or b"" if the connection is broken."""
        if self._broken:
            return b""
        data: bytes | None = self.stream.read(size) if self._readable else None
        self._readable = bool(data)
        return data

    def wait(self, events: int, wait_ms: int) -> int:
        """Wait in real time for any expected reply, and return the virtual time that passes.

        That is all of `wait_ms` unless a reply arrives or the connection is broken.
        """
        if self._broken:
            return 0
        if self._expecting and not self._dropping and self._poll(events, _REAL_TIMEOUT_MS):
            self._readable = True
            counted, self._delay_counted = self._delay_counted, True
            return 0 if counted else min(wait_ms, REPLY_MS)
        self._expecting = False
        return wait_ms

    def _drop_reply(self) -> None:
        timeout_ms = _REAL_TIMEOUT_MS
        while self._poll(select.POLLIN, timeout_ms) and self.stream.read(256):
            timeout_ms = 60
        self._expecting = False

    def _poll(self, events: int, real_ms: int) -> bool:
        poller = select.poll()
        poller.register(self.stream, events)
        return bool(poller.poll(real_ms))

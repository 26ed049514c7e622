"""Stands in for `select`, on the console or on one virtual socket."""

import select as _real
import sys

import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

POLLIN, POLLOUT, POLLERR, POLLHUP = _real.POLLIN, _real.POLLOUT, _real.POLLERR, _real.POLLHUP


class poll:
    """A poller for one stream, which waits in virtual time."""

    def __init__(self) -> None:
        self._stream: Any = None
        self._events = 0
        self._real_ms = 5000

    def register(self, stream: "Any", events: int) -> None:
        """Watch this stream for these events, in place of any other."""
        self._stream, self._events = stream, events

    def unregister(self, _stream: "Any") -> None:
        """Stop watching the stream."""
        self._stream = None

    def ipoll(self, wait_ms: int) -> "Any":
        """Wait up to `wait_ms` of virtual time, and return the ready (stream, events) pairs."""
        if self._stream is not sys.stdin:
            events = self._stream.wait(self._events, wait_ms)
            return ((self._stream, events),) if events else ()
        if world.console_has_input:
            real = _real.poll()
            real.register(sys.stdin, POLLIN)
            found, self._real_ms = real.poll(self._real_ms), 0
            if found and found[0][1] & POLLIN:
                return found
            world.console_has_input = False
        if wait_ms:
            world.advance(wait_ms)
        return ()

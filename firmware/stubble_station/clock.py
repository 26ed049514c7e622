"""The station's time: its uptime, plus an offset once a trusted source has given the time.

The chip's own clock is never read. After a power cut it shows a date that looks real.
"""

import time


class Clock:
    """Counts uptime from the board's ticks, and adds `offset_ms` to give Unix time."""

    def __init__(self) -> None:
        self.offset_ms: int | None = None
        self._ticks_ms = time.ticks_ms()
        self._uptime_ms = 0

    def uptime_ms(self) -> int:
        """Return the time since boot. It never wraps if this is called at least every six days."""
        ticks_ms = time.ticks_ms()
        self._uptime_ms += time.ticks_diff(ticks_ms, self._ticks_ms)
        self._ticks_ms = ticks_ms
        return self._uptime_ms

    def now_ms(self) -> int:
        """Return Unix time, or the uptime while the clock is not set."""
        return self.uptime_ms() + (self.offset_ms or 0)

    def is_set(self) -> bool:
        """Return whether the station has learnt the time since it booted."""
        return self.offset_ms is not None

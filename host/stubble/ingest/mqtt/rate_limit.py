"""The limit on how fast one station may send."""

import time

# A station waits for each answer, and empties a full flash in under 500 messages.
BURST = 1000
PER_SECOND = 20


class TokenBucket:
    """A rate limiter that allows a burst of events, and then a steady rate."""

    def __init__(self, burst: float = BURST, per_second: float = PER_SECOND) -> None:
        self._left = self._burst = burst
        self.per_second = per_second
        self._at_s = time.monotonic()

    def take(self) -> bool:
        """Take one token if there is one, and tell whether the event is allowed."""
        now_s = time.monotonic()
        self._left = min(self._burst, self._left + (now_s - self._at_s) * self.per_second)
        self._at_s = now_s
        if allowed := self._left >= 1:
            self._left -= 1
        return allowed

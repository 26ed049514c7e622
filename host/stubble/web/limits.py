"""Limits of rate. Each gives the seconds to wait, or 0 to go ahead. Used by the event loop only."""

import ipaddress
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import TypeVar

_MAX_REMEMBERED = 20_000
_FORGET_FAILURES_S = 3600
# Failures that cost nothing, and the longest wait in seconds. A name alone is only slowed,
# so that a stranger cannot lock its owner out for long.
_BRAKES = {"both": (3, 900), "address": (20, 900), "name": (30, 10)}

K = TypeVar("K")
V = TypeVar("V")


def remember(memory: OrderedDict[K, V], key: K, value: V, most: int = _MAX_REMEMBERED) -> None:
    """Store a value, and forget those used longest ago once there are more than `most`."""
    memory[key] = value
    memory.move_to_end(key)
    while len(memory) > most:
        memory.popitem(last=False)


def client_key(host: str) -> str:
    """Give the key that limits an address. For IPv6 it is the /64, which one subscriber has."""
    try:
        address = ipaddress.IPv6Address(host)
    except ValueError:
        return host
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))


class RateLimit:
    """A token bucket for each client, which holds a minute's worth."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def take(self, client: str, per_minute: int) -> float:
        """Count a client's request, and give the seconds that it must wait, or 0."""
        now_s = self._clock()
        left, then_s = self._buckets.get(client, (per_minute, now_s))
        left = min(per_minute, left + (now_s - then_s) * per_minute / 60)
        if left < 1:
            return (1 - left) * 60 / per_minute
        remember(self._buckets, client, (left - 1, now_s))
        return 0


class LoginBrake:
    """Slows password guessing: after a few failures, each doubles the wait."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._failures: OrderedDict[tuple[str, ...], tuple[int, float]] = OrderedDict()

    def attempt(self, client: str, name: str) -> float:
        """Count a login attempt, and give the seconds that it must wait, or 0.

        It counts as a failure until `succeeded`, so that guesses sent at once gain nothing.
        """
        now_s = self._clock()
        counts, wait_s = {}, 0.0
        for key in _keys(client, name):
            count, then_s = self._failures.get(key, (0, now_s))
            counts[key] = count = count if now_s - then_s < _FORGET_FAILURES_S else 0
            free, longest_s = _BRAKES[key[0]]
            if count >= free:
                wait_s = max(wait_s, then_s + min(2 ** min(count - free, 20), longest_s) - now_s)
        if not wait_s:
            for key, count in counts.items():
                remember(self._failures, key, (count + 1, now_s))
        return wait_s

    def succeeded(self, client: str, name: str) -> None:
        """Take back the failure that `attempt` counted for a login that was right."""
        both, *others = _keys(client, name)
        self._failures.pop(both, None)
        # One good login must not wipe out guesses at other names.
        for key in others:
            count, then_s = self._failures.get(key, (1, 0))
            self._failures[key] = count - 1, then_s


def _keys(client: str, name: str) -> list[tuple[str, ...]]:
    return [("both", client, name), ("address", client), ("name", name)]

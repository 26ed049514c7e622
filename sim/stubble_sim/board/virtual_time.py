"""Stands in for `time`, with a board's wrapping ticks and its own epoch."""

import time as _real

import world

_TICKS_MASK = (1 << 30) - 1
_HALF = 1 << 29
# A board's ticks wrap after 12.4 days. These first wrap two hours after each boot.
_FIRST_TICK = (1 << 30) - 7_200_000 - world.boot_ms
_YEAR_2000_S = 946_684_800
_EPOCH_S, _POWER_UP_S = (
    (_YEAR_2000_S, _YEAR_2000_S) if world.BOARD["board"] == "esp32" else (0, 1_609_459_200)
)

# Unix time by the chip's own clock, at world time 0.
chip_clock_s = _POWER_UP_S - world.boot_ms // 1000
sleep_ms = world.advance


def time() -> int:
    """Return the chip clock's time, in seconds since the board's epoch."""
    return chip_clock_s + world.now_ms // 1000 - _EPOCH_S


def gmtime(seconds: int) -> tuple[int, ...]:
    """Convert seconds since the board's epoch to a UTC date and time."""
    return _real.gmtime(seconds + _EPOCH_S)


def ticks_ms() -> int:
    """Return the board's millisecond counter, which wraps at 2**30."""
    return (world.now_ms + _FIRST_TICK) & _TICKS_MASK


def ticks_add(ticks: int, delta: int) -> int:
    """Add milliseconds to a tick count, with wrapping."""
    return (ticks + delta) & _TICKS_MASK


def ticks_diff(later: int, earlier: int) -> int:
    """Return the signed milliseconds between two tick counts, allowing for wrapping."""
    return ((later - earlier + _HALF) & _TICKS_MASK) - _HALF

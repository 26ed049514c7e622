"""Reed switches: the tipping bucket and the cup anemometer."""

import errno
from time import ticks_diff, ticks_ms

from machine import Pin

from stubble_station.drivers import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.drivers import Readings

_COUNT_MASK = 0xFFFFFF


class Switch:
    """Counts closures to ground, and ignores the bounces that follow each.

    An open switch looks like a cut cable, so a spare wire may tie `sense_pin` to ground at the
    sensor. Without it, an unplugged gauge reports a drought.
    """

    def __init__(self, pin: int, sense_pin: int) -> None:
        self.debounce_ms = 0
        self.taken_ms = self._closed_ms = ticks_ms()
        self._count = 0
        self._taken = 0
        self._sense = Pin(sense_pin, Pin.IN, Pin.PULL_UP)
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        try:
            self._pin.irq(handler=self._on_edge, trigger=Pin.IRQ_FALLING, hard=True)
        except TypeError:  # The ESP32 has only scheduled handlers.
            self._pin.irq(handler=self._on_edge, trigger=Pin.IRQ_FALLING)

    def _on_edge(self, _pin: Pin) -> None:
        now_ms = ticks_ms()
        # After six dry days the difference wraps to a negative number, which is not a bounce.
        if not 0 <= ticks_diff(now_ms, self._closed_ms) < self.debounce_ms:
            self._closed_ms = now_ms
            self._count = (self._count + 1) & _COUNT_MASK

    def take_count(self, has_sense_wire: bool) -> int:
        """Return the number of closures since the last call.

        Only the interrupt handler writes the count, so none is missed. Raise OSError if there are
        none and the sense wire shows that the sensor is unplugged.
        """
        count = self._count
        closures = (count - self._taken) & _COUNT_MASK
        self._taken, self.taken_ms = count, ticks_ms()
        if has_sense_wire and not closures and self._sense.value():
            raise OSError(errno.ENODEV)
        return closures

    def idle_ms(self) -> int:
        """Return the time since the count was last taken."""
        return ticks_diff(ticks_ms(), self.taken_ms)


class Counter(Sensor):
    """A sensor that counts switch closures, such as a tipping bucket."""

    def __init__(self, switch: Switch, debounce_ms: int, has_sense_wire: bool) -> None:
        self._switch = switch
        self._has_sense_wire = has_sense_wire
        self._debounce_ms = debounce_ms
        switch.debounce_ms = switch.debounce_ms or debounce_ms
        # Discard closures that built up under a program that did not read this switch.
        if not 0 <= switch.idle_ms() <= 300_000:
            switch.take_count(False)

    def read(self) -> "Readings":
        """Return the number of closures since the last scan."""
        return (self._take(),)

    def _take(self) -> int:
        # Set here and not in __init__, so that a program that is refused changes nothing.
        self._switch.debounce_ms = self._debounce_ms
        return self._switch.take_count(self._has_sense_wire)


class Frequency(Counter):
    """A sensor that measures the rate of switch closures, such as a cup anemometer."""

    def read(self) -> "Readings":
        """Return the closures per second since the last scan."""
        elapsed_ms = self._switch.idle_ms()
        closures = self._take()
        # Over less than a second, one pulse would look like a gust.
        return (closures * 1000 / elapsed_ms if elapsed_ms >= 1000 else None,)

"""Read every input once. A sensor that fails makes only its own variables missing."""

import time

from stubble_station.drivers import Sensor, SlowSensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from stubble_station.drivers import Measurement, Readings


class Input:
    """A sensor, and how its readings become scaled integers.

    Each of `variables` is a tuple: the reading's position, the name and the scale, then the
    multiplier, offset, lowest and highest value, all four already scaled.
    """

    def __init__(
        self, sensor: Sensor | SlowSensor, variables: "list[Any]", every_ms: int, kind: str
    ) -> None:
        self.sensor = sensor
        self.variables = variables
        self.every_ms = every_ms
        self.is_gauge = kind == "tipping_bucket"
        self.is_vane = kind.endswith("_vane")
        self.due_ms = 0
        self.resume_ticks_ms = time.ticks_ms()
        self.measurement: Measurement | None = None
        self.latest: dict[str, int] = {}

    def convert(self, readings: "Readings", sample: dict[str, int]) -> None:
        """Calibrate and scale the readings, and put those that are in range into `sample`."""
        self.latest.clear()
        for position, name, scale, multiplier, offset, low, high in self.variables:
            reading = readings[position]
            if reading is not None:
                value = reading * multiplier + offset
                if self.is_vane:
                    value %= 360 * scale
                if low - 0.5 < value < high + 0.5:
                    sample[name] = self.latest[name] = round(value)


def scan(inputs: list[Input], uptime_ms: int, max_wait_ms: int) -> dict[str, int]:
    """Read the inputs that are due, and return their scaled values by variable name.

    A slow sensor that needs more than `max_wait_ms` is resumed at the next scan.
    """
    sample: dict[str, int] = {}
    began_ms = time.ticks_ms()
    waiting = []
    for one in inputs:
        if one.measurement is None and uptime_ms >= one.due_ms:
            # Due a second early, so that a scan that comes a millisecond early does not skip it.
            one.due_ms = uptime_ms + one.every_ms - 1000
            if isinstance(one.sensor, SlowSensor):
                one.measurement, one.resume_ticks_ms = one.sensor.measure(), began_ms
            else:
                try:
                    one.convert(one.sensor.read(), sample)
                except Exception:
                    one.latest.clear()
        if one.measurement:
            waiting.append(one)

    while waiting:
        one = min(waiting, key=lambda one: time.ticks_diff(one.resume_ticks_ms, began_ms))
        if time.ticks_diff(one.resume_ticks_ms, began_ms) > max_wait_ms:
            break
        time.sleep_ms(max(0, time.ticks_diff(one.resume_ticks_ms, time.ticks_ms())))
        if not _resume(one, sample):
            one.measurement = None
            waiting.remove(one)
    return sample


def _resume(one: Input, sample: dict[str, int]) -> bool:
    """Run a slow sensor's next step. Return False when its measurement has ended or failed."""
    try:
        try:
            wait_ms = next(one.measurement)  # type: ignore[arg-type]
        except StopIteration as end:
            one.convert(end.value, sample)
            return False
    except Exception:
        one.latest.clear()
        return False
    one.resume_ticks_ms = time.ticks_add(time.ticks_ms(), max(1, wait_ms))
    return True

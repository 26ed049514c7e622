"""Accumulate the scans of one interval into one record of an output table."""

import math

from stubble_protocol.layout import Layout
from stubble_protocol.record import PARTIAL, UNDATED, Record

_RADIANS_PER_TENTH_DEG = math.pi / 1800


class Output:
    """An output table of the program, with the interval that it is accumulating.

    `processing` gives each column's process and input variables. `expected_scans` is the number of
    scans in a full interval.
    """

    def __init__(
        self, layout: Layout, processing: list[tuple[str, ...]], expected_scans: int
    ) -> None:
        self.layout = layout
        self.processing = processing
        self.expected_scans = expected_scans
        self.open_interval: Interval | None = None
        self.closed_s = 0


class _Accumulator:
    """Running statistics of one variable over an interval."""

    def __init__(self, first: int) -> None:
        self.first = self.last = self.lowest = self.highest = first
        # These sum differences from the first value, which keeps them small.
        self.total = self.squares = 0
        self.count = 1


class Interval:
    """The running statistics of an output table's current interval."""

    def __init__(self, output: Output, first_s: int, end_s: int, dated: bool) -> None:
        self.first_s = self.last_s = first_s
        self.end_s = end_s
        self.dated = dated
        self.flags = 0
        self._output = output
        self._scans = 0
        self._sums: dict[str, _Accumulator | None] = {step[1]: None for step in output.processing}
        self._vectors = {step[1:]: [0.0, 0.0, 0] for step in output.processing if len(step) == 3}

    def add(self, time_s: int, sample: dict[str, int]) -> None:
        """Add one scan's sample to the statistics."""
        self.last_s = time_s
        self._scans += 1
        for name, sums in self._sums.items():
            value = sample.get(name)
            if value is None:
                continue
            if sums is None:
                self._sums[name] = _Accumulator(value)
                continue
            sums.count += 1
            sums.last = value
            if value < sums.lowest:
                sums.lowest = value
            elif value > sums.highest:
                sums.highest = value
            value -= sums.first
            sums.total += value
            sums.squares += value * value
        for (speed, direction), vector in self._vectors.items():
            if speed in sample and direction in sample:
                angle = sample[direction] * _RADIANS_PER_TENTH_DEG
                vector[0] += sample[speed] * math.sin(angle)
                vector[1] += sample[speed] * math.cos(angle)
                vector[2] += 1

    def record(self) -> Record:
        """Compute each column's value, and return the interval's record with its flags."""
        # A small correction of the clock may cost one scan.
        whole = self._scans >= max(1, self._output.expected_scans - 1)
        flags = self.flags | (0 if whole else PARTIAL) | (0 if self.dated else UNDATED)
        values = {}
        for column, step in zip(self._output.layout.columns, self._output.processing):
            process, inputs = step[0], step[1:]
            sums = self._sums[inputs[0]]
            count = sums.count if sums else 0
            if count < self._scans and process in ("total", "count"):
                flags |= PARTIAL
            value = self._value(process, inputs, sums) if sums else None
            if process == "count":
                value = count
            # A zero total is missing unless the gauge was read throughout: it may have rained.
            if process == "total" and not (value or (whole and count == self._scans)):
                value = None
            if value is not None:
                values[column[0]] = value
        return Record(self.end_s, values, flags)

    def _value(self, process: str, inputs: tuple[str, ...], sums: _Accumulator) -> int | None:
        count = sums.count
        mean = sums.first + (2 * sums.total + count) // (2 * count)
        if len(inputs) == 2:
            east, north, pairs = self._vectors[inputs]
            if not pairs:
                return None
            # The vane may have missed the calm scans that the mean includes.
            speed = min(mean, round(math.sqrt(east * east + north * north) / pairs))
            if process == "vector_speed":
                return speed
            return round(math.atan2(east, north) / _RADIANS_PER_TENTH_DEG) % 3600 if speed else None
        if process == "deviation":
            return round(math.sqrt(count * sums.squares - sums.total * sums.total) / count)
        if process == "total":
            return sums.first * count + sums.total
        return {"sample": sums.last, "highest": sums.highest, "lowest": sums.lowest}.get(
            process, mean
        )

"""Build the daily record. It is always summed from the log, so a reboot does not affect it."""

from stubble_protocol.days import day_end_s, day_of, is_complete
from stubble_protocol.record import PARTIAL, UNDATED, Record
from stubble_protocol.tables import FIVE_MINUTES_S
from stubble_station.log import Table

# Eight records: opening the file for each would be slow, and more would crowd the heap.
_READ_BYTES = 272


def is_day_complete(values: dict[str, int], counter: str) -> bool:
    """Return whether a daily record's `counter` column counts enough records for a complete day."""
    return is_complete(values[counter] * FIVE_MINUTES_S)


class DailyAggregator:
    """Sums each day's five-minute records into one record of the daily table."""

    def __init__(self, five_minute: Table, daily: Table, clock: Table, shift_s: int) -> None:
        self._five_minute = five_minute
        self._daily = daily
        self._clock = clock
        self._shift_s = shift_s
        self._offset: tuple[int, int | None] = -1, None
        last = daily.newest_record()
        self._open_day = day_of(last.time_s, shift_s) + 1 if last else None
        self._next = last.values["next_sequence"] if last else five_minute.oldest_sequence()

    def open_day_ends_s(self) -> int | None:
        """Return the Unix time at which the open day ends, or None if no day is open yet."""
        return None if self._open_day is None else day_end_s(self._open_day, self._shift_s)

    def step(self, logged_to_s: int) -> bool:
        """Close the oldest day that has ended by `logged_to_s`. Return False if there is none.

        Call it only while the clock is set, when every record that can be dated has its date.
        """
        if self._open_day is None:
            return self._find_first_day()
        end_s = day_end_s(self._open_day, self._shift_s)
        if end_s > logged_to_s:
            return False
        values = self._sum_to(end_s)
        whole = is_day_complete(values, "temp_records") and is_day_complete(
            values, "precip_records"
        )
        self._daily.append(Record(end_s, values, 0 if whole else PARTIAL))
        self._next = values["next_sequence"]
        self._open_day += 1
        return True

    def _find_first_day(self) -> bool:
        """Try one record as the start of the first day. Return False if none is left to try."""
        if self._next >= self._five_minute.next_sequence():
            return False
        record = self._five_minute.record(self._next)
        if time_s := self._time_of(record):
            self._open_day = day_of(time_s, self._shift_s)
        else:
            self._next += 1
        return True

    def _sum_to(self, end_s: int) -> dict[str, int]:
        day = {"temp_records": 0, "precip_records": 0, "next_sequence": self._next}
        while records := self._five_minute.records(day["next_sequence"], _READ_BYTES):
            for sequence, record in records:
                if record and (time_s := self._time_of(record)):
                    if time_s > end_s:
                        return day
                    _add(day, record.values)
                day["next_sequence"] = sequence + 1
        return day

    def _time_of(self, record: Record | None) -> int | None:
        """Return a record's Unix time, or None if it is damaged or cannot be dated."""
        if record is None or not record.flags & UNDATED:
            return record.time_s if record else None
        if self._offset[0] != record.boot:
            self._offset = record.boot, self._offset_s(record.boot)
        return None if self._offset[1] is None else record.time_s + self._offset[1]

    def _offset_s(self, boot: int) -> int | None:
        """Find the Unix time at which a boot began, from its record in the clock table."""
        for sequence in range(self._clock.next_sequence() - 1, -1, -1):
            clock_record = self._clock.record(sequence)
            if clock_record is None or clock_record.boot < boot:
                break
            if clock_record.boot == boot and "step_s" not in clock_record.values:
                return clock_record.time_s - clock_record.values["uptime_s"]
        return None


def _add(day: dict[str, int], values: dict[str, int]) -> None:
    if "air_temp_c" in values:
        mean = values["air_temp_c"]
        highest, lowest = values.get("air_temp_max_c", mean), values.get("air_temp_min_c", mean)
        day["tmax_c"] = max(highest, day.get("tmax_c", highest))
        day["tmin_c"] = min(lowest, day.get("tmin_c", lowest))
        day["temp_records"] += 1
    if "precip_mm" in values:
        day["precip_mm"] = day.get("precip_mm", 0) + values["precip_mm"]
        day["precip_records"] += 1

"""Run the measurement program: scan the sensors, log each interval, and close each day."""

from stubble_protocol import ProtocolError
from stubble_protocol.messages import command_id
from stubble_protocol.record import MAINTENANCE, SIMULATED, Record
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, FIVE_MINUTE_TABLE
from stubble_station.boards import Board
from stubble_station.clock import Clock
from stubble_station.flash import read_file, replace_file
from stubble_station.interval import Interval, Output
from stubble_station.log import Log
from stubble_station.program import Program
from stubble_station.scanner import scan
from stubble_station.settings import Settings
from stubble_station.transient_imports import TransientImports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.end_of_day import EndOfDay

_PROGRAM_FILE = "program"
_DEFAULT_PROGRAM_FILE = "/code/default-program"
_SMALL_STEP_S = 60


class Logger:
    """Runs the current program, and writes its records to the log."""

    def __init__(self, settings: Settings, board: Board, clock: Clock) -> None:
        self._board = board
        self._clock = clock
        self._shift_s = settings.day_shift_s
        try:
            self.program = self._read(read_file(_PROGRAM_FILE) or b"")
        except ProtocolError:
            self.program = self._read(read_file(_DEFAULT_PROGRAM_FILE) or b"")
        self.log = log = Log(SIMULATED if settings.simulated else 0)
        self._open_tables()
        self._daily, _, self._clock_table = (log.table(one) for one in (DAILY, BUDGET, CLOCK))
        self._end_of_day: EndOfDay | None = None
        self._day_due_s = 0
        # The setup's id, and the last day applied with its soil water and stage.
        self.setup_id = 0
        self.budget_state: tuple[int, int, int] | None = None
        self._logged_to_s = 0
        self.scans = 0
        self.maintenance_until_ms = 0
        self.test_rain: dict[str, int] = {}

    def readings(self) -> dict[str, float]:
        """Return each variable's latest reading, in its own unit.

        During a gauge test, the rain is the test's total so far.
        """
        return {
            variable[1]: self.test_rain.get(variable[1], one.latest[variable[1]]) / variable[2]
            for one in self.program.inputs
            for variable in one.variables
            if variable[1] in one.latest
        }

    def last_day_s(self) -> int:
        """Return the Unix time of the newest daily record, or 0 if there is none."""
        newest = self._daily.newest_record()
        return newest.time_s if newest else 0

    def scan(self, slot_s: int) -> None:
        """Read the sensors for the scan due at `slot_s`, and log any interval that has ended."""
        uptime_ms = self._clock.uptime_ms()
        program = self.program
        self.scans += 1
        sample = scan(program.inputs, uptime_ms, min(3000, program.scan_s * 400))
        flags = MAINTENANCE if uptime_ms < self.maintenance_until_ms else 0
        if flags:
            for name in [v[1] for one in program.inputs if one.is_gauge for v in one.variables]:
                self.test_rain[name] = self.test_rain.get(name, 0) + sample.pop(name, 0)
        else:
            self.test_rain.clear()
        for output in program.outputs:
            self._add(output, slot_s, sample, flags)

    def step_end_of_day(self) -> bool:
        """Close one day, or advance the budget by one day. Return False if neither is due."""
        if self._end_of_day is None and self._logged_to_s < self._day_due_s:
            return False
        end_of_day = self._load_end_of_day()
        worked = end_of_day.step(self._logged_to_s)
        self.setup_id, self.budget_state = end_of_day.budget.setup_id(), end_of_day.budget.state()
        if not worked:
            self._end_of_day, self._day_due_s = None, end_of_day.due_s()
        return worked

    def apply_setup(self, body: bytes) -> None:
        """Restart the budget from a setup command. Raise ProtocolError if it is invalid."""
        self._load_end_of_day().apply_setup(body)
        self.setup_id = command_id(body)

    def on_clock_set(self, step_s: int, was_set: bool, source: int) -> None:
        """Log a setting of the clock, and move the open intervals to the new time.

        A correction of less than a minute needs neither.
        """
        if was_set and abs(step_s) < _SMALL_STEP_S:
            return
        uptime_s = self._clock.uptime_ms() // 1000
        now_s = uptime_s + ((self._clock.offset_ms or 0) + 500) // 1000
        values = {"uptime_s": uptime_s, "time_source": source}
        self._clock_table.append(Record(now_s, values | {"step_s": step_s} if was_set else values))
        for output in self.program.outputs:
            output.closed_s = 0
            if interval := output.open_interval:
                interval.dated = True
                interval.first_s += step_s
                interval.last_s += step_s
                interval.end_s = self._end_s(output, interval.first_s)
                if interval.end_s < now_s:
                    self._close_early(output)

    def apply_program(self, body: bytes) -> None:
        """Save a new program and switch to it.

        If it cannot run, raise ProtocolError and keep the old one. A table that is the same in
        both programs keeps its open interval.
        """
        old = self.program
        if command_id(body) == old.id:
            return
        program = self._read(body)
        for one in old.inputs:
            if one.measurement:
                one.measurement.close()
        for output in old.outputs:
            for position, new in enumerate(program.outputs):
                if (new.layout.signature, new.processing, new.expected_scans) == (
                    output.layout.signature,
                    output.processing,
                    output.expected_scans,
                ):
                    program.outputs[position] = output
            if output not in program.outputs:
                self._close_early(output)
        replace_file(_PROGRAM_FILE, body)
        self.program = program
        self._open_tables()

    def close_intervals(self) -> None:
        """Log every open interval now, so that a planned stop loses nothing."""
        for output in self.program.outputs:
            self._close_early(output)

    def _read(self, body: bytes) -> Program:
        with TransientImports():
            from stubble_station.program_reader import read_program

            return read_program(body, self._board)

    def _load_end_of_day(self) -> "EndOfDay":
        if self._end_of_day is None:
            with TransientImports():
                from stubble_station.end_of_day import EndOfDay

                self._end_of_day = EndOfDay(self.log, self._shift_s)
        return self._end_of_day

    def _close_early(self, output: Output) -> None:
        if output.open_interval:
            output.open_interval.end_s = output.open_interval.last_s
            self._close(output)

    def _open_tables(self) -> None:
        for output in self.program.outputs:
            self.log.table(output.layout)

    def _end_s(self, output: Output, time_s: int) -> int:
        """Return the end of the output's interval that contains `time_s`."""
        shift_s = self._shift_s if self._clock.is_set() else 0
        return time_s + -(time_s + shift_s) % output.layout.interval_s

    def _add(self, output: Output, slot_s: int, sample: dict[str, int], flags: int) -> None:
        end_s = self._end_s(output, slot_s)
        # After a small step back, the same interval is not logged again.
        if end_s == output.closed_s:
            end_s += output.layout.interval_s
        if output.open_interval and output.open_interval.end_s != end_s:
            self._close(output)
        interval = output.open_interval = output.open_interval or Interval(
            output, slot_s, end_s, self._clock.is_set()
        )
        interval.add(slot_s, sample)
        interval.flags |= flags
        if slot_s == end_s:
            self._close(output)

    def _close(self, output: Output) -> None:
        interval, output.open_interval = output.open_interval, None
        if interval:
            self.log.tables[output.layout.table].append(interval.record())
            output.closed_s = interval.end_s
            if interval.dated and output.layout.table == FIVE_MINUTE_TABLE:
                self._logged_to_s = interval.end_s

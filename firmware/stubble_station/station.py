"""The station's main loop: scan, log, close the day, step the budget, send, sleep."""

from stubble_protocol.record import UNDATED, Record
from stubble_protocol.tables import HEALTH
from stubble_station.boards import WATCHDOG_MS, Board
from stubble_station.clock import Clock
from stubble_station.command_handler import CommandHandler
from stubble_station.link.uplink import Uplink
from stubble_station.logger import Logger
from stubble_station.settings import Settings
from stubble_station.timekeeper import Timekeeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.console import Console

_MAX_SLEEP_MS = WATCHDOG_MS * 5 // 8
_LATE_MS = 1000


class Station:
    """Connects the clock, logger, uplink and console, and schedules their work."""

    def __init__(self, settings: Settings, board: Board, reset_cause: int) -> None:
        self._board = board
        self._clock = clock = Clock()
        self._logger = logger = Logger(settings, board, clock)
        self._health = logger.log.table(HEALTH)
        self._health_hour: int | None = None
        board.feed_watchdog()  # Start it before the first I²C transfer, which could hang.
        timekeeper = Timekeeper(clock, board, logger, settings.installed_s)
        self._handler = CommandHandler(settings.station, clock, logger, timekeeper)
        self._handler.reset_cause = reset_cause
        self._uplink = Uplink(settings, board.link, clock, self._handler)
        self._console: Console | None = None

    def run(self) -> None:
        """Run the main loop until a technician asks it to stop.

        Each pass does one short piece of work, so that the next scan is never delayed.
        """
        clock, logger, board = self._clock, self._logger, self._board
        grid = None
        due_ms = scanned_uptime_ms = 0
        while not self._handler.stop_requested:
            board.feed_watchdog()
            now_ms, scan_ms = clock.now_ms(), logger.program.scan_s * 1000
            if grid != (clock.offset_ms, scan_ms):
                grid = clock.offset_ms, scan_ms
                # If setting the clock jumped over a scan's time, make that scan now.
                skipped = now_ms % scan_ms < clock.uptime_ms() - scanned_uptime_ms - _LATE_MS // 2
                due_ms = now_ms if skipped else now_ms - now_ms % scan_ms + scan_ms
            if now_ms >= due_ms:
                self._handler.late_scans += now_ms - due_ms > _LATE_MS
                due_ms = now_ms - now_ms % scan_ms + scan_ms
                scanned_uptime_ms = clock.uptime_ms()
                logger.scan((due_ms - scan_ms) // 1000)
                self._log_health((due_ms - scan_ms) // 1000)
            elif not logger.step_end_of_day():
                sleep_ms = self._uplink.work(due_ms - now_ms)
                if board.wait(min(sleep_ms, _MAX_SLEEP_MS)):
                    self._serve_console()

    def _serve_console(self) -> None:
        from stubble_station.console import Console

        self._console = self._console or Console(self._board, self._handler)
        self._console.serve()

    def _log_health(self, time_s: int) -> None:
        """Append a health record at the first scan after a boot, and then each hour."""
        hour = time_s // HEALTH.interval_s
        if hour != self._health_hour:
            self._health_hour = hour
            self._health.append(
                Record(time_s, self._handler.health(), 0 if self._clock.is_set() else UNDATED)
            )

"""Set the station's clock from the DS3231, NTP, the host or a technician."""

from micropython import const

from stubble_protocol.tables import FROM_DS3231, FROM_HOST, FROM_NTP
from stubble_station.boards import Board
from stubble_station.clock import Clock
from stubble_station.logger import Logger
from stubble_station.transient_imports import TransientImports

_DAY_MS = const(86_400_000)
_TOLERANCE_MS = const(1500)


class Timekeeper:
    """Decides which time source to accept, and passes changes to the log and the clock chips."""

    def __init__(self, clock: Clock, board: Board, logger: Logger, installed_s: int) -> None:
        self._clock = clock
        self._board = board
        self._logger = logger
        self._installed_s = installed_s
        self._ntp_at_ms: int | None = None
        self.source: int | None = None
        with TransientImports():
            from stubble_station.drivers.ds3231 import Ds3231

            # TLS checks certificates by the chip's clock, which may start in the year 2000.
            # Give it a plausible date, since the true time may have to come over TLS.
            board.set_chip_clock(max(installed_s, logger.last_day_s()))
            try:
                self.offer(Ds3231(board.i2c()).read_s() * 1000, FROM_DS3231)
            except OSError:
                pass  # The DS3231 is optional.

    def ntp_is_older_than(self, age_ms: int) -> bool:
        """Return whether NTP has given no time in the last `age_ms`."""
        return self._ntp_at_ms is None or self._clock.uptime_ms() - self._ntp_at_ms > age_ms

    def offer(self, time_ms: int, source: int) -> bool:
        """Set the clock from a source's time, unless it is close already or NTP takes priority.

        Return False if the time is implausible, as from a host that has itself just lost power.
        """
        if not self._installed_s - 86400 <= time_ms // 1000 < 0xFFFFFFFF - 86400:
            return False
        clock = self._clock
        if source == FROM_NTP:
            self._ntp_at_ms = clock.uptime_ms()
        elif source == FROM_HOST and not self.ntp_is_older_than(_DAY_MS):
            return True  # NTP has priority, or the two would keep correcting each other.
        self.source = source
        step_ms = time_ms - clock.now_ms()
        was_set = clock.is_set()
        if not was_set or abs(step_ms) > _TOLERANCE_MS:
            clock.offset_ms = time_ms - clock.uptime_ms()
            self._logger.on_clock_set((step_ms + 500) // 1000, was_set, source)
            self._set_chips(time_ms // 1000, source)
        return True

    def _set_chips(self, time_s: int, source: int) -> None:
        with TransientImports():
            from stubble_station.drivers.ds3231 import Ds3231

            self._board.set_chip_clock(time_s)
            try:
                if source != FROM_DS3231:
                    Ds3231(self._board.i2c()).set(time_s)
            except OSError:
                pass

"""Schedule uploads: at a set interval, with backoff after a failure, and not on a low battery."""

import random

from micropython import const

from stubble_protocol.tables import LOW_BATTERY, NO_HOST, NO_NETWORK
from stubble_station.clock import Clock
from stubble_station.command_handler import CommandHandler
from stubble_station.link import Link, LinkError
from stubble_station.link.session import Session
from stubble_station.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stubble_station.link.session import Steps

_FIRST_BACKOFF_MS = const(10_000)
_MAX_BACKOFF_MS = const(600_000)
# The next upload is due this much early, so that it does not slip by a whole record.
_EARLY_MS = const(5000)
# One step of a TLS handshake computes for seconds on a board.
_HANDSHAKE_MS = const(4000)
# The longest single wait, so that the console is answered promptly.
_SLICE_MS = const(1000)
_RECOVERY_V = 0.4


class Uplink:
    """Starts each upload when it is due, and runs it in short steps between scans."""

    def __init__(
        self, settings: Settings, link: Link, clock: Clock, handler: CommandHandler
    ) -> None:
        self._settings = settings
        self._link = link
        self._clock = clock
        self._handler = handler
        self._session = Session(settings, link, clock, handler)
        self._upload: Steps | None = None
        self._next_upload_ms = 0
        self._backoff_ms = _FIRST_BACKOFF_MS

    def work(self, to_scan_ms: int) -> int:
        """Do one short step of uploading or listening, which ends before the next scan.

        Return how many milliseconds the caller may sleep.
        """
        try:
            if self._upload and self._handler.send_now:
                # A technician is waiting, and the current upload may be waiting for a timeout.
                self._upload = None
                if not (self._session.client and self._session.client.ready):
                    self._session.close()
            if self._upload is None and not self._begin_upload():
                return self._listen(to_scan_ms)
            return self._step(to_scan_ms)
        # No link error may stop the logging. The ESP32's Wi-Fi raises RuntimeError too.
        except (OSError, MemoryError, RuntimeError, LinkError) as error:
            self._fail(error)
            return 0

    def _begin_upload(self) -> bool:
        handler, now_ms = self._handler, self._clock.uptime_ms()
        if not self._settings.broker_host:
            return False
        if handler.send_now:
            handler.send_now = False
            self._backoff_ms = _FIRST_BACKOFF_MS
            for table in handler.logger.log.tables.values():
                table.ack_watermark = None
        elif now_ms < self._next_upload_ms or not handler.next_to_send() or self._battery_is_low():
            return False
        self._next_upload_ms = now_ms + self._settings.send_every_s * 1000 - _EARLY_MS
        self._upload = self._session.upload()
        return True

    def _battery_is_low(self) -> bool:
        was_low = self._handler.link_fault == LOW_BATTERY
        battery_v = self._handler.logger.readings().get("battery_v")
        limit_v = self._settings.stop_sending_v + _RECOVERY_V * was_low
        # Under half the limit means that there is no battery: the board is on a bench supply.
        if battery_v is None or not limit_v / 2 < battery_v < limit_v:
            return False
        self._handler.link_fault = LOW_BATTERY
        self._next_upload_ms = self._clock.uptime_ms() + _MAX_BACKOFF_MS
        self._shut_down(True)
        return True

    def _step(self, to_scan_ms: int) -> int:
        client = self._session.client
        scan_ms = self._handler.logger.program.scan_s * 1000
        if (
            self._settings.tls
            and client
            and not client.ready
            and to_scan_ms < min(_HANDSHAKE_MS, scan_ms // 2)
        ):
            return to_scan_ms
        before_ms = self._clock.uptime_ms()
        try:
            stream, to_write, wait_ms = next(self._upload)  # type: ignore[arg-type]
        except StopIteration:
            self._handler.link_fault = self._session.fault
            self._handler.signal_dbm = self._link.signal_dbm()
            self._backoff_ms = _FIRST_BACKOFF_MS
            self._upload = None
            if self._settings.low_power:
                self._shut_down(True)
            return 0
        wait_ms = min(wait_ms, _SLICE_MS, to_scan_ms - (self._clock.uptime_ms() - before_ms))
        if stream and wait_ms > 0:
            stream.wait(wait_ms, to_write)
        return 0 if stream else max(0, wait_ms)

    def _listen(self, to_scan_ms: int) -> int:
        """Handle the commands and requests that arrive on an open connection between uploads."""
        client = self._session.client
        try:
            if client and self._session.receive(client):
                return 0
        except OSError:
            self._session.close()  # The next upload reconnects.
        return to_scan_ms

    def _fail(self, error: Exception) -> None:
        """Record the fault, abandon the upload, and schedule a retry with exponential backoff."""
        fault = error.args[0] if isinstance(error, LinkError) else self._session.fault
        fault = fault if self._link.is_up() else NO_NETWORK
        is_timeout = fault == NO_HOST and isinstance(error, LinkError)
        self._handler.link_fault = fault
        self._upload = None
        if is_timeout and not self._settings.low_power:
            # Keep listening: the host is down, but a technician's laptop may act as one.
            self._session.needs_reconnect = True
        else:
            self._shut_down(self._settings.low_power or fault == NO_NETWORK)
        # Add jitter, so that a district's stations do not all retry at the same moment.
        half_ms = self._backoff_ms // 2
        self._next_upload_ms = self._clock.uptime_ms() + half_ms + random.randrange(half_ms)
        saving_ms = self._settings.send_every_s * 1000 if self._settings.low_power else 0
        self._backoff_ms = min(2 * self._backoff_ms, max(_MAX_BACKOFF_MS, saving_ms))

    def _shut_down(self, radio_too: bool) -> None:
        try:
            self._session.close()
            if radio_too:
                self._link.turn_off()
        except (OSError, RuntimeError):
            pass

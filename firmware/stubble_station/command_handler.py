"""Handle the host's commands and a technician's requests, whether they come by MQTT or by cable."""

import gc

from stubble_protocol import ProtocolError, messages, tables
from stubble_protocol.layout import Layout
from stubble_station import VERSION
from stubble_station.clock import Clock
from stubble_station.log import Table
from stubble_station.logger import Logger
from stubble_station.timekeeper import Timekeeper
from stubble_station.transient_imports import TransientImports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BATCH_BYTES = 1200


class CommandHandler:
    """Applies commands, answers requests, and builds the batches and health values to send.

    Its attributes hold the status that the main loop, the uplink and the console share.
    """

    def __init__(self, station: str, clock: Clock, logger: Logger, timekeeper: Timekeeper) -> None:
        self.station = station
        self.clock = clock
        self.logger = logger
        self.timekeeper = timekeeper
        self.reset_cause = tables.POWER_ON
        self.link_fault = tables.UNTRIED
        self.signal_dbm: int | None = None
        self.late_scans = 0
        self.send_now = False
        self.stop_requested = False

    def next_to_send(self) -> Table | None:
        """Pick the next table to upload, or None if the host has acknowledged everything.

        The clock table goes first, because it dates the others' records. Then longer intervals go
        before shorter ones, because a daily record tells the most.
        """
        pending = [table for table in self.logger.log.tables.values() if table.backlog() != 0]
        if not pending:
            return None
        return max(
            pending,
            key=lambda one: (
                one.layout.interval_s,
                one.layout.table == tables.CLOCK.table,
                one.layout.table,
            ),
        )

    def batch(self, table: Table, start: int, token: int) -> tuple[Layout, bytes]:
        """Encode a table's records from `start` on as a batch. Return the layout and batch."""
        layout, first, records = table.read(start, _BATCH_BYTES)
        batch = messages.Batch(
            self.logger.log.id, token, layout.signature, self.command_ids(), start, first, records
        )
        return layout, batch.encode()

    def health(self) -> dict[str, int]:
        """Collect the current values of the health table's columns."""
        gc.collect()
        backlogs = [table.backlog() for table in self.logger.log.tables.values()]
        battery_v = self.logger.readings().get("battery_v")
        values = {
            "battery_v": None if battery_v is None else round(battery_v * 1000),
            "signal_dbm": self.signal_dbm,
            "reset_cause": self.reset_cause,
            "link_fault": self.link_fault,
            "backlog": None if None in backlogs else min(0xFFFE, sum(one or 0 for one in backlogs)),
            "free_heap_kb": gc.mem_free() // 1000,
            "late_scans": min(0xFE, self.late_scans),
            "firmware": VERSION,
            "program_id": self.logger.program.id,
        }
        return {name: value for name, value in values.items() if value is not None}

    def handle(self, kind: int, body: bytes, remote: bool) -> list[bytes]:
        """Act on one incoming message, and return the messages to send back.

        `remote` is True if it came by MQTT, and False if by cable.
        """
        if kind == messages.REQUEST:
            with TransientImports():
                from stubble_station.requests import handle_request

                return handle_request(self, body, remote)
        if kind not in (messages.SETUP, messages.PROGRAM):
            return []
        # On the wire, a command is called an "order".
        reply: dict[str, Any] = {"order": messages.command_id(body)}
        try:
            if kind == messages.SETUP:
                self.logger.apply_setup(body)
            else:
                self.logger.apply_program(body)
        except ProtocolError as error:
            reply["refused"] = str(error)[:100]
        return [messages.seal_json(messages.REPLY, reply)]

    def command_ids(self) -> tuple[int, int]:
        """Return the ids of the setup and the program in use."""
        return self.logger.setup_id, self.logger.program.id

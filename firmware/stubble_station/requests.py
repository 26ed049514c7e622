"""Carry out a technician's requests, such as `status` and `set-clock`, and build the replies."""

from binascii import hexlify

from stubble_protocol import messages, tables
from stubble_station.command_handler import CommandHandler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_MAINTENANCE_S = 4 * 3600


def handle_request(handler: CommandHandler, body: bytes, remote: bool) -> list[bytes]:
    """Carry out one JSON request, and return the messages to send back, the reply last."""
    request = messages.decode_json(body)
    sent: list[bytes] = []
    try:
        reply = _execute(handler, request, remote, sent)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        reply = {"error": repr(error)[:100]}
    reply["id"] = request.get("id") if isinstance(request.get("id"), int) else None
    return sent + [messages.seal_json(messages.REPLY, reply)]


def _execute(
    handler: CommandHandler, request: "dict[str, Any]", remote: bool, sent: list[bytes]
) -> "dict[str, Any]":
    """Carry out a request and return its reply. Messages to go before it are added to `sent`."""
    task, log = request["do"], handler.logger.log
    if task == "set-clock":
        if not handler.timekeeper.offer(int(request["time_ms"]), tables.FROM_TECHNICIAN):
            return {"error": "that time is before the station was installed"}
    elif task == "maintenance":
        seconds = min(int(request["seconds"]), _MAX_MAINTENANCE_S)
        handler.logger.maintenance_until_ms = handler.clock.uptime_ms() + seconds * 1000
    elif task == "send":
        handler.send_now, handler.link_fault = True, tables.UNTRIED
    elif task == "read" and not remote:
        table = log.tables[request["table"]]
        start = table.ack_watermark = max(0, min(int(request["start"]), table.next_sequence()))
        layout, batch = handler.batch(table, start, 0)
        sent.extend([messages.seal(messages.LAYOUT, layout.text()), batch])
        return {}
    elif task == "stop" and not remote:
        for name, table in log.tables.items():
            table.ack_watermark = min(int(request["settled"][name]), table.next_sequence())
        if not log.make_room(int(request["blocks"]), only_acked=True):
            return {"error": "the flash is full of records that the host does not have"}
        handler.logger.close_intervals()
        handler.stop_requested = True
        return {}
    elif task != "status":
        return {"error": "unknown request"}
    return _status(handler)


def _status(handler: CommandHandler) -> "dict[str, Any]":
    logger, clock = handler.logger, handler.clock
    return {
        "station": handler.station,
        "log": hexlify(logger.log.id).decode(),
        "boot": logger.log.boot,
        "uptime_s": clock.uptime_ms() // 1000,
        "time_ms": clock.now_ms() if clock.is_set() else None,
        "time_source": handler.timekeeper.source,
        "variables": [v[1] for one in logger.program.inputs for v in one.variables],
        "readings": logger.readings(),
        "scans": logger.scans,
        "maintenance_s": max(0, logger.maintenance_until_ms - clock.uptime_ms()) // 1000,
        "tables": {name: table.next_sequence() for name, table in logger.log.tables.items()},
        "orders": handler.command_ids(),
        "budget": logger.budget_state,
        "health": handler.health(),
    }

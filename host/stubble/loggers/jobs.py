"""The work of the technician's commands, once they are connected to a station."""

import time
from collections.abc import Callable
from contextlib import suppress

from stubble.core.errors import StoreError, StubbleError
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.loggers import installer
from stubble.loggers.bundle import firmware_files
from stubble.loggers.cable import Cable
from stubble.loggers.conversation import Conversation, NoAnswer, Reply
from stubble.loggers.folder import StationFolder, board_settings
from stubble.loggers.remote import MqttConversation
from stubble.store import catalog
from stubble.store.base import Store

# Called with the amount done and the total.
Progress = Callable[[int, int], None]
_BLOCK_BYTES = 4096
_RESTART_S = 30
_CLOCK_SLACK_S = 30


def checked_status(folder: StationFolder, station: Conversation) -> Reply:
    """Ask a station for its status, and check that it has the expected id."""
    return _checked_name(folder, station.ask("status"))


def _checked_name(folder: StationFolder, status: Reply, advice: str = "") -> Reply:
    """Refuse another station's status. Give this one's its present id, which the store goes by."""
    if not _is_called(folder, found := status["station"]):
        raise StubbleError(f"this board is station {found}, not {folder.station.id}{advice}")
    return status | {"station": folder.station.id}


def _is_called(folder: StationFolder, name: str) -> bool:
    return name.lower() in map(str.lower, (folder.station.id, *folder.station.former_ids))


def table_watermarks(store: Store, status: Reply) -> dict[str, dict[str, int]]:
    """Read the ack watermark of each table of the log that a station's status names."""
    source = catalog.log_source(bytes.fromhex(status["log"]))
    station = status["station"]
    keys = {table: catalog.watermark_key(station, source, table) for table in status["tables"]}
    stored = catalog.read_watermarks(store, store.version().epoch, list(keys.values()))
    return {table: stored.get(key, catalog.NO_WATERMARK) for table, key in keys.items()}


def _settled_counts(store: Store, status: Reply) -> dict[str, int]:
    return {table: one["settled"] for table, one in table_watermarks(store, status).items()}


def count_backlog(store: Store, status: Reply) -> int:
    """Count the records in a station's log that the store has yet to receive."""
    return _count_unsettled(status, _settled_counts(store, status))


def _count_unsettled(status: Reply, counts: dict[str, int]) -> int:
    return sum(max(0, status["tables"][table] - settled) for table, settled in counts.items())


def stop_firmware(folder: StationFolder, cable: Cable, room_bytes: int, wipe: bool = False) -> None:
    """Stop a board's firmware, if it is running, so that new files can be copied to it.

    The firmware saves its open intervals, frees `room_bytes`, and leaves the board at its prompt.
    With `wipe`, the log is collected first if its station is in this network.
    """
    if not (status := cable.running_status()):
        return
    network = folder.network
    if not wipe:
        status = _checked_name(folder, status, ". To replace it, give --wipe")
    if status["time_ms"] is None:
        # Its undated records can be dated only while this boot lasts.
        cable.ask("set-clock")
    if wipe and (owner := network.stations.find(status["station"])):
        count = collect(StationFolder(network, owner), cable, lambda *_: None)
        network.warn(f"Records of {owner.id} collected before the wipe: {count:,}.")
    elif wipe:
        network.warn(f"The log of {status['station']}, of another network, is wiped.")
    erasable = status["tables"] if wipe else _settled_counts(network.store, status)
    try:
        cable.ask("stop", blocks=room_bytes // _BLOCK_BYTES + 1, settled=erasable)
    except NoAnswer:
        raise
    except StubbleError as error:
        raise StubbleError(f"{error}; run `stubble station collect` first") from None


def install(folder: StationFolder, cable: Cable, wipe: bool, progress: Progress) -> str:
    """Install the firmware and a station's settings on a board, and return the kind of board.

    The board keeps its log, unless `wipe` is set.
    """
    settings, passwords, broker = folder.settings(), folder.passwords(), folder.broker()
    files = firmware_files()
    total = sum(map(len, files.values()))
    if broker and broker.authority:
        broker.authority_der()  # A bad file must not be found after the station has stopped.
    stop_firmware(folder, cable, total, wipe)
    board = installer.prepare(cable)
    if board.owner and not _is_called(folder, board.owner) and not wipe:
        cable.launch(installer.RESTART)
        raise StubbleError(
            f"this board holds the log of station {board.owner}. Collect that, then give --wipe"
        )
    own = board_settings(
        folder.network,
        folder.station,
        settings,
        passwords,
        broker,
        board=board.name,
        installed_s=int(time.time()),
        simulated=not board.is_real,
    )
    # main.py is renamed last, so that a blank board never runs with only some of the files.
    files = own | {"firmware": files["firmware"], "main.py": files["main.py"]}
    done = 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(min(done, total), total)

    try:
        installer.copy_files(cable, files, advance)
    except StubbleError as error:
        with suppress(StubbleError):
            cable.launch(installer.RESTART)
        raise StubbleError(f"{error} The board keeps what it had; run the install again") from None
    cable.launch(installer.WIPE * wipe + installer.switch_code(list(files)) + installer.RESTART)
    try:
        cable.reopen(_RESTART_S)
        checked_status(folder, cable)
    except StubbleError as error:
        raise StubbleError(
            f"the files are on the board, but it did not come back ({error}); install again"
        ) from None
    return board.name


def deliver_command(folder: StationFolder, station: Conversation, message: bytes) -> None:
    """Send a command to a station, and wait for it to be confirmed.

    The command stays queued until the station has applied or refused it.
    """
    folder.commands.place(folder.logger_id, message)
    reply = station.send_command(message)
    folder.commands.record_reply(folder.logger_id, reply)
    if "refused" in reply:
        raise StubbleError(f"the station refuses it, and keeps what it has: {reply['refused']}")


def collect(folder: StationFolder, station: Conversation, progress: Progress) -> int:
    """Bring a station's backlog into the store, and return the number of records in it.

    The ack watermarks make it safe to stop and repeat.
    """
    status, store = checked_status(folder, station), folder.network.store
    total = count_backlog(store, status)

    def is_done() -> bool:
        left = count_backlog(store, status)
        progress(total - left, total)
        return not left

    if isinstance(station, Cable):
        if status["time_ms"] is None:
            # Its undated records can be dated only while this boot lasts.
            status = _checked_name(folder, station.ask("set-clock"))
            total = count_backlog(store, status)
        elif abs(error_s := status["time_ms"] / 1000 - time.time()) > _CLOCK_SLACK_S:
            folder.network.warn(
                f"The station's clock is {error_s:+.0f} s out; see `station set-clock`."
            )
        _read_tables(folder, station, status, lambda left: progress(total - left, total))
    elif isinstance(station, MqttConversation):
        station.ask("send")
        left = None
        while left != (left := count_backlog(store, status)):
            station.listener.serve_until(is_done, station.wait_s)
        if left:
            raise NoAnswer(f"the station stopped sending with {left:,} records to go; try again")
    return total


def _read_tables(
    folder: StationFolder, cable: Cable, status: Reply, report_left: Callable[[int], None]
) -> None:
    network = folder.network
    ingest = Ingest(network.store, network.stations, folder.commands)
    counts = _settled_counts(network.store, status)
    for table in sorted(status["tables"], key=lambda name: name != "clock"):
        stalls = 0
        while True:
            start = counts[table]
            # The last request, which gets nothing new, tells the station that all is settled.
            cable.ask("read", table=table, start=start)
            received = [Message(folder.logger_id, one) for one in cable.received]
            ingest.receive_all(received)
            for message in received:
                if isinstance(message.fault, StoreError):
                    raise message.fault
                if message.delivery:
                    counts[message.delivery.layout.table] = message.delivery.settled
            report_left(_count_unsettled(status, counts))
            if start >= status["tables"][table]:
                break
            stalls = stalls + 1 if counts[table] == start else 0
            if stalls == 3:
                raise StubbleError(
                    f"the station's {table} records cannot be read from number {start}"
                )

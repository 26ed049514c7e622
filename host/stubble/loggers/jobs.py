"""What the technician's commands do, once a station is reached."""

import time
from collections.abc import Callable
from contextlib import suppress

from stubble.core.errors import StoreError, StubbleError, Warn
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.loggers import installer
from stubble.loggers.bundle import firmware_files
from stubble.loggers.cable import Cable
from stubble.loggers.conversation import Conversation, NoAnswer, Reply
from stubble.loggers.folder import StationFolder, board_settings
from stubble.loggers.remote import Remote
from stubble.store import catalog
from stubble.store.base import Store

# Told how much is done, and of how much.
Progress = Callable[[int, int], None]
_BLOCK_BYTES = 4096
_RESTART_S = 30
_CLOCK_SLACK_S = 30


def checked_status(station_id: str, station: Conversation) -> Reply:
    """Its status, if it is the station that was named."""
    status = station.ask("status")
    _check_name(station_id, status)
    return status


def _check_name(wanted: str, status: Reply, advice: str = "") -> None:
    if (found := status["station"]).lower() != wanted.lower():
        raise StubbleError(f"this board is station {found}, not {wanted}{advice}")


def table_watermarks(store: Store, status: Reply) -> dict[str, dict[str, int]]:
    """By table, how far the store has this station's log."""
    source = catalog.log_source(bytes.fromhex(status["log"]))
    keys = {
        table: catalog.watermark_key(status["station"], source, table) for table in status["tables"]
    }
    held = catalog.read_watermarks(store, store.version().epoch, list(keys.values()))
    return {table: held.get(key, catalog.NO_WATERMARK) for table, key in keys.items()}


def _settled_counts(store: Store, status: Reply) -> dict[str, int]:
    return {table: one["settled"] for table, one in table_watermarks(store, status).items()}


def count_backlog(store: Store, status: Reply) -> int:
    return _unsettled(status, _settled_counts(store, status))


def _unsettled(status: Reply, reached: dict[str, int]) -> int:
    return sum(max(0, status["tables"][table] - mark) for table, mark in reached.items())


def stop_firmware(
    folder: StationFolder, cable: Cable, room_bytes: int, warn: Warn, wipe: bool = False
) -> None:
    """If it runs, have it save its open intervals, make room, and leave the board at its prompt."""
    if not (status := cable.running_status()):
        return
    network = folder.network
    if not wipe:
        _check_name(folder.station.id, status, ". To replace it, give --wipe")
    if status["time_ms"] is None:
        # Its undated records can be dated only while this boot lasts.
        cable.ask("set-clock")
    if wipe and (owner := network.stations.find(status["station"])):
        count = collect(StationFolder(network, owner), cable, lambda *_: None, warn)
        warn(f"Records of {owner.id} collected before the wipe: {count:,}.")
    elif wipe:
        warn(f"The log of {status['station']}, of another network, is wiped.")
    dispensable = status["tables"] if wipe else _settled_counts(network.store, status)
    try:
        cable.ask("stop", blocks=room_bytes // _BLOCK_BYTES + 1, settled=dispensable)
    except NoAnswer:
        raise
    except StubbleError as error:
        raise StubbleError(f"{error}; run `stubble station collect` first") from None


def install(folder: StationFolder, cable: Cable, wipe: bool, progress: Progress, warn: Warn) -> str:
    """Returns the kind of board. The log stays, unless `wipe`."""
    settings, passwords, broker = folder.settings(), folder.passwords(), folder.broker()
    files = firmware_files()
    total = sum(map(len, files.values()))
    if broker and broker.authority:
        broker.authority_der()  # A bad file must not be found after the station has stopped.
    stop_firmware(folder, cable, total, warn, wipe)
    board = installer.prepare(cable)
    if board.owner and board.owner.lower() != folder.station.id.lower() and not wipe:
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
    # main.py is renamed last, so that a blank board never runs a part of them.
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
        checked_status(folder.station.id, cable)
    except StubbleError as error:
        raise StubbleError(
            f"the files are on the board, but it did not come back ({error}); install again"
        ) from None
    return board.name


def deliver(folder: StationFolder, station: Conversation, message: bytes) -> None:
    """The order stands until the station has it, unless the station refuses it."""
    folder.orders.place(folder.station.id, message)
    reply = station.order(message)
    folder.orders.note_reply(folder.station.id, reply)
    if "refused" in reply:
        raise StubbleError(f"the station refuses it, and keeps what it has: {reply['refused']}")


def collect(folder: StationFolder, station: Conversation, progress: Progress, warn: Warn) -> int:
    """Returns how many records were settled. The store's marks make it safe to stop and repeat."""
    status, store = checked_status(folder.station.id, station), folder.network.store
    total = count_backlog(store, status)

    def is_done() -> bool:
        left = count_backlog(store, status)
        progress(total - left, total)
        return not left

    if isinstance(station, Cable):
        if status["time_ms"] is None:
            # Its undated records can be dated only while this boot lasts.
            status = station.ask("set-clock")
            total = count_backlog(store, status)
        elif abs(error_s := status["time_ms"] / 1000 - time.time()) > _CLOCK_SLACK_S:
            warn(f"Its clock is {error_s:+.0f} s out; see `station set-clock`.")
        _read_tables(folder, station, status, lambda left: progress(total - left, total))
    elif isinstance(station, Remote):
        station.ask("send")
        left = None
        while left != (left := count_backlog(store, status)):
            station.listener.serve_until(is_done, station.wait_s)
        if left:
            raise NoAnswer(f"the station stopped sending with {left:,} records to go; try again")
    return total


def _read_tables(
    folder: StationFolder, cable: Cable, status: Reply, tell_left: Callable[[int], None]
) -> None:
    network = folder.network
    ingest = Ingest(network.store, network.stations, folder.orders)
    reached = _settled_counts(network.store, status)
    for table in sorted(status["tables"], key=lambda name: name != "clock"):
        stalls = 0
        while True:
            start = reached[table]
            # The last request, which gets nothing new, tells the station that all is settled.
            cable.ask("read", table=table, start=start)
            ingest.receive_all(heard := [Message(folder.station.id, one) for one in cable.heard])
            for message in heard:
                if isinstance(message.fault, StoreError):
                    raise message.fault
                if message.delivery:
                    reached[message.delivery.layout.table] = message.delivery.settled
            tell_left(_unsettled(status, reached))
            if start >= status["tables"][table]:
                break
            stalls = stalls + 1 if reached[table] == start else 0
            if stalls == 3:
                raise StubbleError(
                    f"the station's {table} records cannot be read from number {start}"
                )

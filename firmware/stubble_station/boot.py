"""Start the station at power-up, and restart it after a crash."""

import gc
import os
import sys
import time

import machine

from stubble_protocol.tables import ASKED, CRASH
from stubble_station.boards import Board
from stubble_station.flash import read_file, replace_file
from stubble_station.settings import Settings

# Written before a deliberate restart, which the chip would otherwise report as a watchdog reset.
_CAUSE_FILE = "restarted"


def start() -> None:
    """Load the settings and the board, then run the station until a technician stops it."""
    try:
        if "firmware.new" in os.listdir():
            os.remove("firmware.new")  # left by an interrupted install
        settings = Settings("settings.json")
        module = __import__("stubble_station.boards." + settings.board, None, None, ["make"])
        board: Board = module.make(settings)
        from stubble_station.station import Station

        station = Station(settings, board, _reset_cause(board))
        gc.threshold(-1)
        station.run()
    except Exception as error:
        # Nobody is in the field to read a prompt: start again, and rebuild from the log.
        sys.print_exception(error)
        try:
            replace_file(_CAUSE_FILE, b"crash")
            time.sleep_ms(5000)
        finally:
            machine.reset()


def _reset_cause(board: Board) -> int:
    """Return why the board restarted, as a `reset_cause` code of the health table."""
    cause = read_file(_CAUSE_FILE)
    if cause is None:
        return board.reset_cause()
    os.remove(_CAUSE_FILE)
    return CRASH if cause == b"crash" else ASKED

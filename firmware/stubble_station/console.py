"""The serial console, through which a technician's laptop talks to the station."""

from stubble_protocol import ProtocolError, messages
from stubble_protocol.console import GO_ON, LINE_CHARACTERS, Unframer, frame
from stubble_station.boards import Board
from stubble_station.command_handler import CommandHandler


class Console:
    """Reads framed messages from the serial line, and prints the command handler's replies."""

    def __init__(self, board: Board, handler: CommandHandler) -> None:
        self._board = board
        self._handler = handler
        self._unframer = Unframer()

    def serve(self) -> None:
        """Handle the input that has arrived, up to one line so that a flood cannot delay a scan."""
        for _ in range(LINE_CHARACTERS + 2):
            data = self._board.read_console()
            if not data:
                return
            try:
                if message := self._unframer.feed(data[0]):
                    kind, body = messages.unseal(message)
                    for reply in self._handler.handle(kind, body, remote=False):
                        print(frame(reply))
                    return
            except (ProtocolError, MemoryError):
                return  # The laptop asks again.
            if data == b"\n" and self._unframer.is_inside():
                print(GO_ON)
            if not self._board.wait(0):
                return

"""A board on a serial port: the firmware's console, and MicroPython's prompt beneath it."""

import io
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from stubble.core.errors import StubbleError
from stubble.loggers.conversation import Conversation, NoAnswer, Reply
from stubble_protocol import ProtocolError, messages
from stubble_protocol.console import GO_ON, LINE_CHARACTERS, Unframer, frame

try:
    from termios import error as TerminalError
except ImportError:
    TerminalError = OSError  # type: ignore[misc, assignment]

# A scan of slow sensors may keep the station from its console for three seconds.
_ANSWER_S = 4.0
# Enough to outlast the watchdog and a boot.
_TRIES = 5


class Cable(Conversation):
    """A connection to a board on a serial port, for use in a `with` block.

    `received` collects the messages that come before a reply.
    """

    def __init__(self, port: str) -> None:
        self.port = port
        self._tries = _TRIES
        self.received: list[bytes] = []
        self._unframer = Unframer()
        self._transport = self._open()

    def __exit__(self, *_: object) -> None:
        with suppress(OSError, TerminalError):
            self._transport.serial.close()

    @property
    def serial(self) -> serial.Serial:
        """The open serial port to the board."""
        port: serial.Serial = self._transport.serial
        return port

    def running_status(self) -> Reply | None:
        """Ask once for the station's status, giving None if no firmware answers."""
        self._tries = 1
        try:
            return self.ask("status")
        except NoAnswer:
            return None
        finally:
            self._tries = _TRIES

    def reopen(self, within_s: float) -> None:
        """Open the serial port again after a restart, trying for up to `within_s` seconds.

        A board with its own USB leaves the bus as it restarts.
        """
        self.__exit__()
        deadline_s = time.monotonic() + within_s
        while True:
            time.sleep(0.5)
            try:
                self._transport = self._open()
                return
            except StubbleError:
                if time.monotonic() > deadline_s:
                    raise

    def enter_prompt(self) -> None:
        """Interrupt the board, and enter MicroPython's raw prompt."""
        with self.watched():
            self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_ANSWER_S)

    def execute(self, code: str) -> str:
        """Run code at the board's prompt, and return what it printed."""
        with self.watched():
            try:
                return str(self._transport.exec(code).decode(errors="replace").strip())
            except TransportExecError as error:
                # Only the last line: the code, which may hold a password, is never shown.
                last_line = str(error.error_output).strip().splitlines()[-1]
                cause = "its flash is full" if last_line.endswith((" 28", "ENOSPC")) else last_line
                raise StubbleError(f"the board on {self.port} failed: {cause}") from None

    def launch(self, code: str) -> None:
        """Start code at the board's prompt, without waiting for it to end."""
        with self.watched():
            self._transport.exec_raw_no_follow(code)

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Turn any failure of the serial connection in the block into a message for the user."""
        try:
            # mpremote prints whatever it did not expect.
            with redirect_stdout(io.StringIO()):
                yield
        except (OSError, TerminalError) as error:
            raise StubbleError(f"lost the connection on {self.port}; is the cable in?") from error
        except (TransportError, ValueError, IndexError) as error:
            raise NoAnswer(
                f"MicroPython does not answer on {self.port}; is the cable in?"
            ) from error

    def _open(self) -> SerialTransport:
        # Checked here, because pyserial would also take addresses on the network.
        if "://" not in self.port:
            with suppress(TransportError, ValueError, TerminalError):
                transport = SerialTransport(self.port, timeout=1)
                transport.serial.write_timeout = _ANSWER_S
                return transport
        if os.path.exists(self.port):
            cause = (
                "it is in use, is no serial port, or needs a permission such as the dialout group"
            )
        else:
            cause = "the ports here are " + (", ".join(one.device for one in comports()) or "none")
        raise StubbleError(f"cannot open {self.port}: {cause}")

    def _exchange(
        self, make_message: Callable[[], bytes], is_answer: Callable[[Reply], bool]
    ) -> Reply:
        with self.watched():
            for _ in range(self._tries):
                self.serial.reset_input_buffer()
                self.received.clear()
                sent = self._send(frame(make_message()))
                if sent and (reply := self._await(is_answer)) is not None:
                    return reply
        raise NoAnswer(
            f"no station answers on {self.port}; is the cable in, and the firmware installed?"
        )

    def _send(self, text: str) -> bool:
        for at in range(0, len(text), LINE_CHARACTERS):
            self.serial.write(text[at : at + LINE_CHARACTERS].encode() + b"\n")
            deadline_s = time.monotonic() + _ANSWER_S
            while at + LINE_CHARACTERS < len(text) and self.serial.read(1) != GO_ON.encode():
                if time.monotonic() > deadline_s:
                    return False
        return True

    def _await(self, is_answer: Callable[[Reply], bool]) -> Reply | None:
        deadline_s = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline_s:
            for byte in self.serial.read(self.serial.in_waiting or 1):
                try:
                    message = self._unframer.feed(byte)
                    kind, body = messages.unseal(message) if message else (0, b"")
                    if kind == messages.REPLY and is_answer(reply := messages.decode_json(body)):
                        return reply
                except ProtocolError:
                    return None
                if message and kind in (messages.LAYOUT, messages.BATCH):
                    self.received.append(message)
        return None

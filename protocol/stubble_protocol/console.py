"""Frame messages for a serial line, as `{base64}`.

Frames are plain text, so that they share the line with MicroPython's prompt and Ctrl-C still
works.
"""

from binascii import a2b_base64, b2a_base64

from stubble_protocol.messages import MAX_MESSAGE_BYTES

# A board's receive buffer may be as small as 260 bytes. So the laptop sends a line at a time,
# and the station answers each unfinished one with GO_ON.
LINE_CHARACTERS = 200
GO_ON = "."

_MAX_CHARACTERS = (MAX_MESSAGE_BYTES + 2) // 3 * 4
_DIGITS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="


def frame(message: bytes) -> str:
    """Encode a message as the text to send on the serial line."""
    return "{" + b2a_base64(message).decode().strip() + "}"


class Unframer:
    """Extracts messages from a serial line, a byte at a time.

    It skips whatever is not part of a frame. The message's own checksum catches any other damage.
    """

    def __init__(self) -> None:
        self._text: bytearray | None = None

    def is_inside(self) -> bool:
        """Return whether a frame has begun and not yet ended."""
        return self._text is not None

    def feed(self, byte: int) -> bytes | None:
        """Take one byte, and return the message if this byte completes one."""
        text = self._text
        if byte == 0x7B:
            self._text = bytearray()
        elif text is None:
            pass
        elif byte == 0x7D:
            self._text = None
            try:
                return a2b_base64(bytes(text))
            except ValueError:
                pass
        elif bytes((byte,)) in _DIGITS:
            text.append(byte)
            if len(text) > _MAX_CHARACTERS:
                self._text = None
        return None

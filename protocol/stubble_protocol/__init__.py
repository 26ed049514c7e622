"""The records and messages that stations and the host exchange, for MicroPython and CPython.

docs/protocol.md specifies the bytes.
"""


class ProtocolError(ValueError):
    """Raised for bytes that are damaged, or that this version cannot read."""

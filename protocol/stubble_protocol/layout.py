"""A table's layout: its name, interval and columns, written as text and identified by its CRC."""

import struct
from binascii import crc32

from stubble_protocol import ProtocolError

MAX_COLUMNS = 64
MAX_NAME_LENGTH = 32
# The host keeps these beside a record's own columns.
RESERVED_NAMES = (
    "station", "source", "sequence", "time", "time_s", "date", "day", "interval_s", "flags",
    "boot", "rank", "repeat", "simulated", "estimated",
)  # fmt: skip

# By type: (struct code, lowest, highest, the value that means "missing")
_TYPES = {
    "u8": ("B", 0, 0xFE, 0xFF),
    "u16": ("H", 0, 0xFFFE, 0xFFFF),
    "i16": ("h", -0x7FFF, 0x7FFF, -0x8000),
    "i32": ("i", -0x7FFFFFFF, 0x7FFFFFFF, -0x80000000),
}
_LETTERS = "abcdefghijklmnopqrstuvwxyz"


class Layout:
    """A table's name, interval and columns, which define how a record's values are packed.

    Columns are (name, type, decimals). Values are scaled integers by column name, and a missing
    value has no key.
    """

    def __init__(self, table: str, interval_s: int, columns: list[tuple[str, str, int]]) -> None:
        _check_name(table, "-")
        if not 1 <= interval_s <= 86400:
            raise ProtocolError("a table's interval is 1 to 86400 s")
        _check_columns(columns)
        self.table = table
        self.interval_s = interval_s
        self.columns = columns
        self._format = "<" + "".join(_TYPES[kind][0] for _, kind, _ in columns)
        self.values_size = struct.calcsize(self._format)
        self.signature = struct.pack("<I", crc32(self.text()))

    def text(self) -> bytes:
        """Return the layout's canonical text, whose CRC is its signature."""
        lines = ["%s %d\n" % (self.table, self.interval_s)]
        lines.extend("%s %s %d\n" % column for column in self.columns)
        return "".join(lines).encode()

    def pack(self, values: dict[str, int]) -> bytes:
        """Pack values into bytes, in column order.

        A value that does not fit its type is packed as missing, since MicroPython would truncate
        it.
        """
        packed = []
        for name, kind, _ in self.columns:
            _, lowest, highest, missing = _TYPES[kind]
            value = values.get(name, missing)
            packed.append(value if lowest <= value <= highest else missing)
        return struct.pack(self._format, *packed)

    def unpack(self, data: bytes) -> dict[str, int]:
        """Unpack bytes into values by column name, leaving out those that are missing."""
        return {
            name: value
            for (name, kind, _), value in zip(self.columns, struct.unpack(self._format, data))
            if value != _TYPES[kind][3]
        }


def smallest_type(low: float, high: float) -> str:
    """Choose the smallest column type that holds scaled values from `low` to `high`.

    The largest is i32; a value beyond its range is stored as missing.
    """
    for kind in ("u8", "u16", "i16"):
        if _TYPES[kind][1] <= low and high <= _TYPES[kind][2]:
            return kind
    return "i32"


def parse_layout(text: bytes) -> Layout:
    """Parse a layout's text. Raise ProtocolError unless it is valid and in canonical form."""
    try:
        lines = [line.split(" ") for line in text.decode().split("\n")[:-1]]
        table, interval_s = lines[0][0], int(lines[0][1])
        columns = [(name, kind, int(decimals)) for name, kind, decimals in lines[1:]]
    except (ValueError, IndexError):
        raise ProtocolError("unreadable layout")
    layout = Layout(table, interval_s, columns)
    if layout.text() != text:
        raise ProtocolError("layout is not in its one allowed spelling")
    return layout


def _check_columns(columns: list[tuple[str, str, int]]) -> None:
    if not 1 <= len(columns) <= MAX_COLUMNS:
        raise ProtocolError("a table has 1 to %d columns" % MAX_COLUMNS)
    taken = set(RESERVED_NAMES)
    for name, kind, decimals in columns:
        _check_name(name, "_")
        if name in taken:
            raise ProtocolError("column name %s is taken" % name)
        if kind not in _TYPES or not 0 <= decimals <= 9:
            raise ProtocolError("column %s has an unknown type or scale" % name)
        taken.add(name)


def _check_name(name: str, joiner: str) -> None:
    allowed = _LETTERS + "0123456789" + joiner
    if not (
        0 < len(name) <= MAX_NAME_LENGTH
        and name[0] in _LETTERS
        and all(character in allowed for character in name)
    ):
        raise ProtocolError("%r is not a usable name" % name)

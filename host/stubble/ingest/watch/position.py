"""How far each watched file has been read, as the store's metadata keeps it."""

from dataclasses import asdict, dataclass, field

from stubble.core.errors import StoreError
from stubble.store.base import Metadata, Store

METADATA_KIND = "watched-file"
FORMAT = 1


@dataclass(frozen=True)
class Position:
    """How much of a file is in the store, and the checksums that tell whether it is still so.

    A file that can only be read whole has just a `stamp`.
    """

    stamp: list[int] = field(default_factory=list)  # the file's, once nothing is left to read
    station_id: str | None = None  # that the settings gave it
    offset: int = 0  # the bytes that were read, which end with a whole line
    lines: int = 0  # the lines in them
    crc: int = 0  # of all those bytes
    ends_crc: int = 0  # of the first and last few
    checked_s: int = 0  # when `crc` was last found true
    checked_offset: int = 0  # the offset then
    header_offset: int = 0  # where the header begins: 0, unless a second one was appended
    lines_above_header: int = 0
    header_lines: int | None = None  # None until a record has shown where the header ends
    ends_lines: bool = False  # whether its writer has been seen to end the last line
    newest_rows: list[int] = field(default_factory=list)  # the digests of the rows last read
    rain_kinds: dict[str, str] = field(default_factory=dict)  # as its values have shown them

    def metadata(self, name: str) -> Metadata:
        """Give the entry that keeps this as the position of a file."""
        return Metadata(METADATA_KIND, name, {"format": FORMAT, **asdict(self)})


def read_positions(store: Store) -> dict[str, Position]:
    """Read the position of every file that was ever watched, by its name."""
    positions = {}
    for name, entry in store.metadata(METADATA_KIND).items():
        if (found := entry.pop("format")) > FORMAT:
            raise StoreError(f"{name} was watched in format {found}; this Stubble reads {FORMAT}")
        positions[name] = Position(**entry)
    return positions

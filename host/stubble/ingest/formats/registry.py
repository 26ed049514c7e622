"""The formats that `stubble import` reads, and telling which one a file is in."""

from typing import Protocol

from stubble.core.sheets.header import no_header_error
from stubble.ingest.formats.readers import (
    ahccd,
    eccc,
    eccc_inventory,
    eccc_normals,
    geomet,
    ghcn,
    ghcn_stations,
    headerless,
    lists,
    mixed_array,
    monthly,
    own,
    spreadsheet,
    toa5,
    tob1,
    uscrn,
)
from stubble.ingest.formats.source import Contents, Source


class Format(Protocol):
    """What the module of a file format defines."""

    NAME: str

    def recognises(self, source: Source) -> bool:
        """Tell from a file's content whether it is in this format."""

    def read(self, source: Source) -> list[Contents]:
        """Read the tables of a file that is in this format."""


# The first to recognise a file reads it, so the most particular come first.
FORMATS: tuple[Format, ...] = (
    toa5,
    tob1,
    ghcn,
    ghcn_stations,
    ahccd,
    uscrn,
    eccc_normals,
    eccc_inventory,
    geomet,
    eccc,
    monthly,
    lists,
    own,
    spreadsheet,
    mixed_array,
    headerless,
)


def detect_format(source: Source) -> Format:
    """Find a file's format from its content; its name is ignored."""
    for candidate in FORMATS:
        if candidate.recognises(source):
            return candidate
    raise no_header_error(source.text)

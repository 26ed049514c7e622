"""Helpers for parsing the text formats of soundings."""

import io
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.errors import quoted
from stubble.core.text_file import TextFile
from stubble.research.soundings.entry import BadAscentError

Lines = list[tuple[int, str]]  # with their numbers


def read_start(file: TextFile, characters: int) -> str:
    """Read the first characters of a text file, however long its lines are."""
    with io.TextIOWrapper(file.open(), file.encoding, errors="replace") as text:
        return text.read(characters)


def split_sections(lines: Iterable[str], starts: Callable[[str], object]) -> Iterator[Lines]:
    """Split a file into sections of numbered lines, each from one header to the next.

    `starts` recognises a header. Blank lines are dropped.
    """
    section: Lines = []
    for at, line in enumerate(lines, 1):
        line = line.replace("\xa0", " ")  # as text copied from a web page has it
        if starts(line):
            if section:
                yield section
            section = [(at, line.rstrip())]
        elif section and line.strip():
            section.append((at, line.rstrip()))
    if section:
        yield section


def parse_number(text: str, line: int, missing: tuple[float, ...] = ()) -> float:
    """Parse a number from a sounding file. A blank or a missing-value code is NaN."""
    try:
        value = float(text) if text.strip() else math.nan
    except ValueError:
        raise BadAscentError(f"{quoted(text.strip())} is not a number", line) from None
    return math.nan if value in missing else value


def rows_to_columns(names: Iterable[str], rows: list[list[float]]) -> dict[str, Floats]:
    """Transpose rows of numbers into an array for each named column."""
    names = list(names)
    return dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))

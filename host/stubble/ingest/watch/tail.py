"""Find the rows that new lines add to a file, without reading all of it.

A line's meaning can rest on those before it: the length of its interval, a rain counter's rise, a
repeated hour. So the header and some earlier lines are read twice, without the new lines and with
them. What only the second reading has is new, or is an earlier row that now reads otherwise.

More earlier lines are taken, up to the whole file, for as long as there is reason to doubt that
these few read as the whole would.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stubble.core.errors import FileError, FileWarning
from stubble.core.text_file import Text
from stubble.ingest.watch.growing_file import Excerpt, GrowingFile
from stubble.ingest.watch.position import Position
from stubble.ingest.watch.reading import Reading

# A day of five-minute records, so that a counter's daily reset is among them.
CONTEXT_LINES = 300
_WIDEN_BY = 8
# A change of rate shows only after a few rows, and revises those. More is a change of mind.
_MOST_REVISED = 8
_ROWS_REMEMBERED = 8


def read_tail(
    file: GrowingFile,
    position: Position,
    lines: bytes,
    read: Callable[[Text, dict[str, str]], Reading],
) -> Reading:
    """Read the lines that follow a position, and give only the rows that they add or revise."""
    header, count, kinds = file.header(position), CONTEXT_LINES, position.rain_kinds
    while True:
        floor = position.header_offset + len(header)
        context, is_widest = file.lines_before(position.offset, count, floor)
        count *= _WIDEN_BY
        in_file = _line_numbering(position, context)
        try:
            after = read(Excerpt(file.path, header + context + lines), kinds)
        except FileError as error:
            if not is_widest:
                continue
            if error.path != file.path:
                raise
            raise type(error)(error.path, in_file(error.line), error.cause) from None
        # If the rain turns out to be no amounts, every earlier row must be stored anew.
        is_all_new = position.header_lines is None or bool(after.rain_kinds.keys() - kinds.keys())
        before = Reading()
        if not is_all_new:
            with suppress(FileError):
                before = read(Excerpt(file.path, header + context), kinds)
        if is_widest or (not is_all_new and _is_settled(position, before, after)):
            warnings = [
                FileWarning(one.path, in_file(one.line), one.text)
                if isinstance(one, FileWarning)
                else one
                for one in after.warnings
            ]
            return replace(after.beyond(before), warnings=warnings)


def newest_digests(added: Reading) -> list[int]:
    """Give the digests by which the next reading is to recognise the newest of these rows."""
    times_s = np.concatenate([[], *(one.columns["time_s"] for one in added.rows)])
    newest = np.argsort(times_s, kind="stable")[-_ROWS_REMEMBERED:]
    return [int(one) for one in added.digests()[newest]]


def _is_settled(position: Position, before: Reading, after: Reading) -> bool:
    """Tell whether the earlier lines read as they did last time, and go on doing so."""
    earlier = before.digests()
    return bool(
        np.isin(position.newest_rows, earlier).all()
        and np.count_nonzero(~np.isin(earlier, after.digests())) <= _MOST_REVISED
        # A station's first row here would have no row before it.
        and after.sites <= before.sites
    )


def _line_numbering(position: Position, context: bytes) -> Callable[[int | None], int | None]:
    """Make the function that turns a line's number in an excerpt into its number in the file."""
    header_lines = position.header_lines or 0
    left_out = position.lines - header_lines - context.count(b"\n")

    def in_file(line: int | None) -> int | None:
        if line is None:
            return None
        return line + (position.lines_above_header if line <= header_lines else left_out)

    return in_file

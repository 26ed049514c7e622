"""Bring the store up to date with one watched file."""

import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from stubble.core.files import replacing
from stubble.ingest.importer.rows import TooFewRows
from stubble.ingest.on_stored import OnStored
from stubble.ingest.watch import reading
from stubble.ingest.watch.folders import WatchedFile, stamp_of
from stubble.ingest.watch.growing_file import GrowingFile, begins_with_header, has_no_records
from stubble.ingest.watch.position import Position
from stubble.ingest.watch.reading import Reading
from stubble.ingest.watch.storing import new_points
from stubble.ingest.watch.tail import newest_digests, read_tail
from stubble.network.editing import changed_lists
from stubble.network.folder import Network
from stubble.store.base import LOGGED, Points
from stubble_protocol.days import DAY_S

# All assumed. A file that has been left alone for so long is taken to have no more to come: of its
# last line; or of its records, of which one alone does not show how long they are.
LAST_LINE_WAIT_S = 60
LONE_RECORD_WAIT_S = 2 * 3600
# Checking every byte of so small a file costs next to nothing.
_ALWAYS_CHECKED_BYTES = 256 << 10
_CLOCK = re.compile(rb"\d[:h]\d\d|^\d+,\d+,\d+,", re.MULTILINE)


@dataclass(frozen=True)
class Step:
    """What some of a file adds, and the position after it.

    `again_s` is when to look at the file again though it has not changed, if something was left.
    """

    added: Reading
    position: Position
    again_s: float | None = None


def is_check_due(position: Position, now_s: float) -> bool:
    """Tell whether a file that has grown is due to have every byte checked, as it is daily."""
    return position.checked_offset != position.offset and abs(now_s - position.checked_s) > DAY_S


def starting_position(
    watched: WatchedFile,
    file: GrowingFile,
    own: Position | None,
    others: Iterable[Position],
    now_s: float,
) -> Position:
    """Find how much of a file is in the store: by its own position, or one of a former name."""

    def is_continued(one: Position, thoroughly: bool) -> bool:
        is_alike = one.offset > 0 and one.station_id == watched.station_id
        return is_alike and file.continues(one, thoroughly)

    if own and _has_only_grown(file, own, now_s) and is_continued(own, thoroughly=False):
        return own
    for one in [own] if own and is_continued(own, thoroughly=False) else others:
        if is_continued(one, thoroughly=True):
            return replace(one, checked_s=int(now_s), checked_offset=one.offset)
    return Position(station_id=watched.station_id, checked_s=int(now_s))


def _has_only_grown(file: GrowingFile, position: Position, now_s: float) -> bool:
    """Tell whether a file's ends may be trusted to speak for the bytes between."""
    if position.offset <= _ALWAYS_CHECKED_BYTES or is_check_due(position, now_s):
        return False
    inode, size = position.stamp[:2] or (file.stat.st_ino, position.offset)
    return inode == file.stat.st_ino and size < file.size


def steps(
    network: Network, watched: WatchedFile, file: GrowingFile, position: Position, now_s: float
) -> Iterator[Step]:
    """Read a file from a position, a step at a time. Store each step before asking for the next."""
    read = partial(reading.read, network, watched.station_id)
    stamp, written_s = stamp_of(file.stat), file.stat.st_mtime
    quiet_s = abs(now_s - written_s)
    while file.is_plain_text:
        lines, has_more = file.new_lines(position)
        if position.offset and begins_with_header(lines):
            position = _at_new_header(position)
        rest = b"" if has_more else file.read(position.offset + len(lines), file.size)
        # A program that ends its lines is in the middle of this one. An editor may have left it so.
        may_be_whole = bool(rest.strip()) and not (file.is_toa5 or position.ends_lines)
        is_waiting = may_be_whole and quiet_s < LAST_LINE_WAIT_S
        taken = lines + rest + b"\n" if may_be_whole and not is_waiting else lines
        again_s = written_s + LAST_LINE_WAIT_S if is_waiting else None
        may_wait = not has_more and quiet_s < LONE_RECORD_WAIT_S
        try:
            added = Reading() if has_no_records(taken) else read_tail(file, position, taken, read)
            is_lone = added.is_lone and position.header_lines is None and bool(_CLOCK.search(taken))
        except TooFewRows:
            if not may_wait:
                raise
            added, is_lone = Reading(), True
        if not added.is_by_line:
            break
        if is_lone and may_wait:
            yield Step(Reading(), position, written_s + LONE_RECORD_WAIT_S)
            return
        position = _with_header(position, lines, added)
        # Until a record shows where the header ends, the file is read from the top.
        if has_more or position.header_lines is not None:
            position = _advanced(file, position, lines, added, ends_line=not (has_more or rest))
        if not has_more:
            yield Step(added, replace(position, stamp=[] if is_waiting else stamp), again_s)
            return
        yield Step(added, position)
    yield Step(read(file.path, {}), Position(stamp, watched.station_id))


def _at_new_header(position: Position) -> Position:
    return replace(
        position,
        header_offset=position.offset,
        lines_above_header=position.lines,
        header_lines=None,
        newest_rows=[],
        rain_kinds={},
    )


def _with_header(position: Position, lines: bytes, added: Reading) -> Position:
    """Note where the header ends, if these whole lines have the first record."""
    count = position.lines - position.lines_above_header + lines.count(b"\n")
    if position.header_lines is None and 0 < added.first_line <= count:
        return replace(position, header_lines=added.first_line - 1)
    return position


def _advanced(
    file: GrowingFile, position: Position, lines: bytes, added: Reading, ends_line: bool
) -> Position:
    """Move a position past some whole lines."""
    offset = position.offset + len(lines)
    return replace(
        position,
        stamp=[],
        offset=offset,
        lines=position.lines + lines.count(b"\n"),
        crc=zlib.crc32(lines, position.crc),
        ends_crc=file.ends_crc(offset),
        ends_lines=position.ends_lines or ends_line,
        newest_rows=newest_digests(added) if added.rows else position.newest_rows,
        rain_kinds=position.rain_kinds | added.rain_kinds,
    )


def store_step(network: Network, watched: WatchedFile, step: Step, on_stored: OnStored) -> int:
    """Store a step's stations, rows and position, in that order, and count the new rows."""
    store, stations = network.store, step.added.stations
    if stations is not None and len(stations) != len(network.stations):
        with replacing(changed_lists(network, stations, network.plantings)):
            network.stations = stations
    added, pending = list[Points](), list[Points]()
    for rows in step.added.rows:
        # A station's second table must be compared with its first.
        if any(one.station == rows.station for one in pending):
            store.write(pending, moves=LOGGED)
            pending = []
        points = new_points(store, rows, watched.folder)
        added += points
        pending += points
    store.write(pending, [step.position.metadata(watched.name)], LOGGED if pending else None)
    for block in added:
        on_stored(block.station, block)
    return sum(len(one.time_s) for one in added)

"""The journal of changes in InfluxDB, which has no transactions.

It is one series, stamped by the server's clock. A write adds an entry before its rows, and another
once all of it is stored. Its id is the token that it puts in the data version, and its first entry
names the token that it replaces, so a write that the journal lacks leaves a gap that can be seen.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from stubble.store.base import EVERYTHING, LATEST_S, Changes, Span, bounded, merged
from stubble.store.influx_http import NS, Server, quote_name

# No table of series can have a hyphen in its name.
MEASUREMENT = "journal-v1"
# A write renews its first entry this often, and one that has not for much longer is dead.
_RENEW_S, _DEAD_S = 60, 300
# An entry may become visible after a later one, but not by more than a request's timeout.
_OVERLAP_S = 60
_ENTRIES_PER_QUERY = 20_000
_SELECT = f'SELECT "id", "replaces", "done", "spans" FROM {quote_name(MEASUREMENT)} WHERE'
_PAST, _END_NS = f"{_SELECT} time <= now() AND", LATEST_S * NS


class _Entry(NamedTuple):
    time_ns: int
    id: str
    replaces: str
    done: bool
    spans: str  # as JSON


class _Cursor(NamedTuple):
    """What a reader has seen: `seen` entries from `from_ns` to the newest, and the data version."""

    from_ns: int
    newest_ns: int
    newest_id: str
    seen: int
    unfinished: str  # ids, with spaces between
    tokens: str  # likewise


class OpenWrite:
    """A write that is in the journal, and not yet done."""

    def __init__(self, server: Server, write_id: str, replaces: str, spans: list[Span]) -> None:
        self._server, self._id, self._replaces = server, write_id, replaces
        self._spans = json.dumps(bounded(spans), separators=(",", ":"))
        self.add_entry()

    def renew(self) -> None:
        """Tell readers that the write is still under way, if it is time to."""
        if time.monotonic() - self._entered_s >= _RENEW_S:
            self.add_entry()

    def add_entry(self, done: bool = False) -> None:
        """Add an entry for this write to the journal."""
        self._entered_s = time.monotonic()
        texts = {"id": self._id, "replaces": self._replaces, "spans": self._spans}
        # A JSON string of ASCII is also one in line protocol.
        fields = ",".join(f"{name}={json.dumps(text)}" for name, text in texts.items())
        self._server.write([f"{MEASUREMENT} {fields},done={done}"])


@contextmanager
def journalled(
    server: Server, write_id: str, replaces: str, spans: list[Span]
) -> Iterator[OpenWrite]:
    """Journal the write that is made in this block. A failed one may yet land, so stays open."""
    write = OpenWrite(server, write_id, replaces, spans)
    yield write
    # In a request of its own, since the points of one request become visible in any order.
    write.add_entry(done=True)


def changes(server: Server, cursor: str | None, tokens: list[str]) -> Changes:
    """List the spans written since a cursor, given the data version's tokens, read just before."""
    if (old := _parse(cursor)) is not None:
        entries = list(_entries(server, old.from_ns))
        if (fresh := _unseen(old, entries, tokens)) is not None:
            texts = {entry.spans for entry in fresh}
            spans = merged(Span(*span) for text in texts for span in json.loads(text))
            return Changes(spans, _cursor(server, entries, fresh, tokens, old.from_ns))
    found = server.query_span(_PAST, "ORDER BY time DESC LIMIT 1", 0, _END_NS)
    newest_ns = max((series["values"][0][0] for series in found), default=0)
    from_ns = max(0, newest_ns - (_DEAD_S + _OVERLAP_S) * NS)
    entries = list(_entries(server, from_ns))
    return Changes([EVERYTHING], _cursor(server, entries, entries, tokens, from_ns))


def _unseen(old: _Cursor, entries: list[_Entry], tokens: list[str]) -> list[_Entry] | None:
    """Pick the entries to report, or give None if the journal does not account for all changes."""
    earlier = [entry for entry in entries if entry.time_ns <= old.newest_ns]
    later = entries[len(earlier) :]
    if (earlier[-1].id if earlier else "") != old.newest_id or len(earlier) < old.seen:
        return None
    known = {"", *old.tokens.split(), *(one.id for one in entries)}
    known.update(one.replaces for one in earlier)
    if not known.issuperset([*tokens, *(one.replaces for one in later if not one.done)]):
        return None
    if len(earlier) > old.seen:
        return entries
    unfinished = old.unfinished.split()
    return [entry for entry in earlier if entry.id in unfinished] + later


def _cursor(
    server: Server, entries: list[_Entry], reported: list[_Entry], tokens: list[str], from_ns: int
) -> str:
    done = {entry.id for entry in entries if entry.done}
    begun_ns = {entry.id: entry.time_ns for entry in reported if entry.id not in done}
    if begun_ns:
        recent = _entries(server, from_ns, f"{_PAST} time > now() - {_DEAD_S}s AND")
        # One that has finished meanwhile is kept too: its last entry is not among `entries`.
        begun_ns = {entry.id: begun_ns[entry.id] for entry in recent if entry.id in begun_ns}
    newest_ns, newest_id = entries[-1][:2] if entries else (0, "")
    from_ns = max(from_ns, min([newest_ns - _OVERLAP_S * NS, *begun_ns.values()]))
    seen = sum(entry.time_ns >= from_ns for entry in entries)
    unfinished = " ".join(sorted(begun_ns))
    return json.dumps(_Cursor(from_ns, newest_ns, newest_id, seen, unfinished, " ".join(tokens)))


def _parse(cursor: str | None) -> _Cursor | None:
    with suppress(ValueError, TypeError):
        found = _Cursor(*json.loads(cursor or ""))
        is_typed = list(map(type, found)) == [int, int, str, int, str, str]
        if is_typed and 0 <= found.from_ns <= found.newest_ns < _END_NS:
            return found
    return None


def _entries(server: Server, from_ns: int, select: str = _PAST) -> Iterator[_Entry]:
    while True:
        for series in server.query_span(select, f"LIMIT {_ENTRIES_PER_QUERY}", from_ns, _END_NS):
            rows = series["values"]
            # The fields of a point that is being written may become visible one by one.
            yield from (_Entry(*row) for row in rows if None not in row)
            if len(rows) == _ENTRIES_PER_QUERY or series.get("partial"):
                from_ns = rows[-1][0] + 1
                break
        else:
            return

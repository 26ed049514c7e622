"""What `Store.changes` promises, on both stores."""

import itertools
import shutil
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest

from stubble.core.errors import StoreError
from stubble.store import influx, influx_journal, open_store
from stubble.store.base import EDITED, EVERYTHING, INTERNAL, LOGGED, Metadata, Points, Span
from stubble_protocol.days import DAY_S


@pytest.fixture
def connect(store_address, tmp_path):
    opened = []

    def another():
        opened.append(open_store(store_address, tmp_path, create=True))
        return opened[-1]

    yield another
    for store in opened:
        store.close()


influx_only = pytest.mark.parametrize("store_address", ["influxdb"], indirect=True)


def days(*numbers, station="a"):
    times_s = np.array(numbers) * DAY_S + 300
    return Points("series", station, "log-1", times_s, 0 * times_s, {"x": times_s * 1.0})


def span(first, last=None, station="a"):
    return Span(station, first * DAY_S, ((first if last is None else last) + 1) * DAY_S - 1)


def write_unjournalled(store, part, token):
    """As a Stubble with no journal writes."""
    store._write([days(500)], [Metadata(INTERNAL, part, token)], None)


class Follower:
    def __init__(self, store):
        self.store, self.cursor = store, None
        assert self.spans() == [EVERYTHING]

    def spans(self):
        found, self.cursor = self.store.changes(self.cursor)
        return found


def test_a_write_is_reported_once_by_station_and_split_at_long_gaps(connect):
    store, follower = connect(), Follower(connect())
    store.write(iter([days(-62_000, 100, 130), days(161), days(7, station="B")]))
    assert follower.spans() == [span(-62_000), span(100, 130), span(161), span(7, station="b")]
    cursor = follower.cursor
    store.write([], [Metadata("job", "daily", 1)], moves=None)
    store.write([], [Metadata("alert", "frost", 1)], moves="alerted")
    assert store.changes(cursor) == ([], cursor) and store.changes(None).cursor == cursor
    store.write([days(161)], moves=LOGGED)
    assert follower.spans() == [span(161)] and store.tables() == ["series"]


def test_an_edit_of_metadata_changes_everything_unless_it_says_what(connect):
    follower = Follower(store := connect())
    for touches, due in ([], []), ([Span("A", 5, 6)], [span(0)]), (None, [EVERYTHING]):
        store.write([], [Metadata("kind", "key", 1)], touches=touches)
        assert follower.spans() == due
    assert follower.spans() == []


@pytest.mark.parametrize("stations", [2, 3000])
def test_very_many_spans_are_all_covered(connect, stations):
    follower = Follower(store := connect())
    given = [span(4 * at, station=f"s{at % stations}") for at in range(3000)]
    store.write([], touches=given)
    found = follower.spans()
    assert EVERYTHING not in found
    for station, first_s, last_s in given[::37]:
        assert any(one in ("", station) and a <= first_s < last_s <= b for one, a, b in found)


def test_a_cursor_that_cannot_be_honoured_gives_everything(connect, tmp_path):
    follower = Follower(store := connect())
    (tmp_path / "other").mkdir()
    with closing(open_store("embedded", tmp_path / "other")) as other:
        foreign = other.changes(None).cursor
    for cursor in (foreign, "", "[1]", "[0, 0, 0, 0, 0, 0]", "7", follower.cursor + "9"):
        assert store.changes(cursor).spans == [EVERYTHING]
    store.replace([days(1)], [], "restored")
    store.write([days(2)])
    assert (follower.spans(), follower.spans()) == ([EVERYTHING], [])


@pytest.mark.parametrize("part", [EDITED, LOGGED])
def test_a_write_that_the_journal_lacks_gives_everything_once(connect, part):
    follower = Follower(store := connect())
    write_unjournalled(store, part, "seen")
    assert (follower.spans(), follower.spans()) == ([EVERYTHING], [])
    store.write([days(1)], moves=part)
    assert follower.spans() == [span(1)]
    write_unjournalled(store, part, "overwritten")
    store.write([days(2)], moves=part)
    assert (follower.spans(), follower.spans()) == ([EVERYTHING], [])


def test_a_copy_that_follows_two_writers_ends_equal_to_the_store(connect, store_address, tmp_path):
    def write(station):
        with closing(open_store(store_address, tmp_path)) as store:
            for day in range(25):
                store.write([days(40 * day, station=station)], moves=LOGGED)

    def follow():
        for station, first_s, last_s in follower.spans():
            for one in [station] if station else "ab":
                times_s = follower.store.read("series", one, first_s, last_s)["time_s"]
                copy.update((one, time_s) for time_s in times_s)

    follower, copy = Follower(connect()), set()
    writers = [threading.Thread(target=write, args=[station]) for station in "ab"]
    for writer in writers:
        writer.start()
    while any(writer.is_alive() for writer in writers):
        follow()
    follow()
    assert len(copy) == 50 and follower.spans() == []


def test_the_next_row_is_found_across_a_gap(connect):
    store = connect()
    assert store.next_time_s("series", "a", 0) is None
    store.write([days(-62_000, 100), days(50, station="b")])
    found = [store.next_time_s("series", "A", s) for s in (-9e9, 0, 8_640_300, 8_640_301)]
    assert found == [-62_000 * DAY_S + 300, 8_640_300, 8_640_300, None]


@pytest.mark.parametrize("how", ["deleted", "swapped", "swapped while open"])
def test_an_older_sqlite_file_is_noticed_though_written_to_since(tmp_path, how):
    path, older = tmp_path / "store.sqlite", tmp_path / "older"
    store = open_store("embedded", tmp_path)
    with closing(sqlite3.connect(path)) as live, closing(sqlite3.connect(older)) as copy:
        live.backup(copy)
        store.write([days(1)])
        cursor = store.changes(None).cursor
        if how == "swapped while open":
            copy.backup(live)
    if how != "swapped while open":
        store.close()
        path.unlink() if how == "deleted" else shutil.copy(older, path)
        store = open_store("embedded", tmp_path)
    for day in (2, 3):
        store.write([days(day)])
        assert store.changes(cursor).spans == [EVERYTHING]
    store.close()


def test_a_sqlite_store_with_no_journal_is_followed_without_writing(tmp_path):
    with closing(open_store("embedded", tmp_path)) as store:
        store._db.executescript(
            "DROP TABLE sqlitejournal1_spans; DROP TABLE sqlitejournal1_writers;"
            " PRAGMA query_only = ON"
        )
        follower = Follower(store)
        assert follower.spans() == []
        store._db.execute("PRAGMA query_only = OFF")
        for _ in range(3):
            store.write([days(1)], moves=LOGGED)
        assert follower.spans() == [span(1)]
        assert store._column("SELECT count(*) FROM sqlitejournal1_spans") == [1]


@influx_only
@pytest.mark.parametrize("requests", range(6))
def test_a_write_killed_between_any_two_requests_is_reported(connect, monkeypatch, requests):
    monkeypatch.setattr(influx, "_LINES_IN_FIRST_WRITE", 1)
    monkeypatch.setattr(influx, "_LINES_PER_WRITE", 1)
    store, watching, late = connect(), Follower(connect()), Follower(connect())
    send, count = store._server.write, itertools.count()

    def dying(lines):
        if next(count) == requests:
            raise StoreError("killed")
        send(lines)
        assert watching.spans() == [span(1, 2)]

    store._server.write = dying
    with pytest.raises(StoreError, match="killed"):
        store.write([days(1, 2)], [Metadata("kind", "key", 1)])
    due = [span(1, 2)] if requests else []
    followers = watching, late, Follower(connect())
    assert [one.spans() for one in followers] == [due] * 3
    monkeypatch.setattr(influx_journal, "_DEAD_S", 0)
    assert [(one.spans(), one.spans()) for one in followers] == [(due, [])] * 3


@influx_only
def test_a_long_write_renews_its_entry_and_is_reported_when_done(connect, monkeypatch):
    for name in ("_RENEW_S", "_DEAD_S", "_OVERLAP_S"):
        monkeypatch.setattr(influx_journal, name, 0)
    monkeypatch.setattr(influx_journal, "_ENTRIES_PER_QUERY", 1)
    store, follower, found = connect(), Follower(connect()), []
    send = store._server.write
    store._server.write = lambda lines: (send(lines), found.append(follower.spans()))
    store.write([days(1)])
    # Begun, renewed, rows, renewed, metadata, done. Each entry counts as dead at once.
    assert [bool(spans) for spans in found] == [True, True, False, True, False, True]
    assert found[-1] == [span(1)]


@influx_only
@pytest.mark.parametrize(("earlier_s", "due"), [(5, span(1)), (3600, EVERYTHING)])
def test_a_write_stamped_before_the_cursor_is_reported(connect, earlier_s, due):
    """As when it is slow to become visible, or the server's clock is set back."""
    store = connect()
    store._server.query('DELETE FROM "journal-v1"')
    store.write([], touches=[])
    follower, send = Follower(store), store._server.write
    now_ns = store._server.query('SELECT last(id) FROM "journal-v1"')[0]["values"][0][0]
    stamps = itertools.count(now_ns - earlier_s * 10**9)
    store._server.write = lambda lines: send(
        [f"{line} {next(stamps)}" if line.startswith("journal") else line for line in lines]
    )
    store.write([days(1)])
    store._server.write = send
    store.write([], touches=[])
    assert (follower.spans(), follower.spans()) == ([due], [])


@influx_only
def test_a_pruned_journal_gives_everything_to_an_older_cursor(connect):
    follower = Follower(store := connect())
    store.write([days(1)])
    store._server.query('DELETE FROM "journal-v1" WHERE time < now()')
    store.write([days(2)], moves=LOGGED)
    assert (follower.spans(), follower.spans()) == ([EVERYTHING], [])

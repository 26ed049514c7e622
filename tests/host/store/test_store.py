"""One set of tests for both stores."""

import re
import threading
import urllib.request
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import StoreError
from stubble.store import influx, open_store, sqlite
from stubble.store.base import LOGGED, Metadata, Points, Refused
from stubble.store.influx_http import TOKEN_VARIABLE, Server
from stubble_sim.services import free_port
from tests.servers import start_influxdb
from tests.support import ROOT

NAN = float("nan")


@pytest.fixture
def store(store_address, tmp_path):
    opened = open_store(store_address, tmp_path, create=True)
    yield opened
    opened.close()


def points(times_s, sequence=None, station="a", source="log-1", **fields):
    sequence = range(len(times_s)) if sequence is None else sequence
    arrays = {name: np.array(values, float) for name, values in fields.items()}
    return Points("series", station, source, np.array(times_s), np.array(sequence), arrays)


def rows(store, *arguments, **options):
    frame = store.read("series", "a", *arguments, **options)
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def test_values_come_back_whole_in_order_and_before_1970_too(store):
    store.write([points([300, -8_000_000_000], [999_999_999, 5], b=[0, 0.2], a=[-45.0, NAN])])
    assert rows(store) == [
        [-8_000_000_000, "log-1", 5, None, 0.2],
        [300, "log-1", 999_999_999, -45, 0],
    ]


def test_rain_of_nothing_and_then_some_are_both_stored(store):
    store.write([points([300], precip_mm=[0])])
    store.write([points([600], precip_mm=[0.2])])
    assert list(store.read("series", "a")["precip_mm"]) == [0, 0.2]


def test_writing_again_changes_nothing_but_two_records_with_one_stamp_both_stay(store):
    for _ in range(2):
        store.write([points([300, 300], x=[1, 2]), points([300], source="log-2", x=[3])])
    assert sorted(store.read("series", "a")["x"]) == [1, 2, 3]


def test_reading_by_station_time_and_field(store):
    store.write(
        [points([1, 2, 3, 4], x=[1, 2, NAN, 4], y=[5, 6, 7, 8]), points([2], station="b", z=[9])]
    )
    assert rows(store, 2, 3) == [[2, "log-1", 1, 2, 6], [3, "log-1", 2, None, 7]]
    assert rows(store, 2, 3, fields=["x", "never"]) == [[2, "log-1", 1, 2, None]]
    assert rows(store, 9, 10) == rows(store, fields=["never"]) == []
    assert list(store.read("nothing", "a", fields=["x"])) == ["time_s", "source", "sequence", "x"]


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        'a,b "c" =1',
        "nan",
        'a,b "c" =1 \'; DROP MEASUREMENT notes --\\ \\" é\n%41',
    ],
)
def test_any_text_stays_text(store, text):
    store.write(
        [points([1], station=text, source=text, x=[1])], [Metadata(text, text, {text: [text]})]
    )
    assert list(store.read("series", text)["source"]) == [text]
    assert store.metadata(text) == {text: {text: [text]}}
    assert (store.metadata_value(text, text), store.metadata_value(text, "other")) == (
        {text: [text]},
        None,
    )
    assert store.stations("series") == list(store.latest("series", 9, set).index) == [text.lower()]
    assert (store.tables(), sorted(store.metadata_kinds())) == (["series"], sorted(["store", text]))


def test_a_metadata_entry_is_replaced(store):
    for value in (1, 2):
        store.write([], [Metadata("kind", "key", value)])
    assert store.metadata("kind") == {"key": 2}


def test_a_newer_store_is_refused(store, store_address, tmp_path):
    store.write([], [Metadata("store", "format", 2)])
    with pytest.raises(StoreError, match="has format 2"):
        open_store(store_address, tmp_path)


def test_a_damaged_sqlite_file_is_an_error(tmp_path):
    (tmp_path / "store.sqlite").write_text("not a database, whatever its name")
    with pytest.raises(StoreError, match="not a database"):
        open_store("embedded", tmp_path)


def test_a_missing_or_unreachable_influxdb_database_is_an_error(influx_address, tmp_path):
    with pytest.raises(StoreError, match="database not found"):
        open_store(influx_address, tmp_path)
    with pytest.raises(StoreError, match="cannot reach"):
        open_store(f"http://127.0.0.1:{free_port()}/x", tmp_path)


def test_a_partial_write_is_a_failure_and_stores_no_metadata(influx_address):
    store = influx.InfluxStore(influx_address, create=True)
    store._server.write(['series,station=z x="text" 1'])
    with pytest.raises(Refused, match="type conflict"):
        store.write([points([1, 2], x=[1, NAN], y=[1, 2])], [Metadata("kind", "key", 1)])
    assert store.metadata("kind") == {}


@pytest.mark.parametrize("count", [4, 14, 30])
def test_a_long_write_is_whole_wherever_its_requests_end(influx_address, monkeypatch, count):
    monkeypatch.setattr(influx, "_LINES_IN_FIRST_WRITE", 4)
    monkeypatch.setattr(influx, "_LINES_PER_WRITE", 10)
    store = influx.InfluxStore(influx_address, create=True)
    store.write([points(range(count), x=range(count))])
    assert list(store.read("series", "a")["x"]) == list(range(count))


def test_an_ordinary_user_of_a_server_with_logins_can_do_all(tmp_path, monkeypatch):
    with start_influxdb(tmp_path, HTTP_AUTH_ENABLED="true") as server:
        address = f"http://127.0.0.1:{server.port}/x"
        monkeypatch.setenv(TOKEN_VARIABLE, "admin:first")
        for statement in (
            "CREATE USER admin WITH PASSWORD 'first' WITH ALL PRIVILEGES",
            "CREATE DATABASE x",
            "CREATE USER host WITH PASSWORD 'a: b'",
            "GRANT ALL ON x TO host",
        ):
            Server(address).query(statement)
        monkeypatch.setenv(TOKEN_VARIABLE, "host:wrong")
        with pytest.raises(StoreError, match=f"401: authorization failed; check {TOKEN_VARIABLE}"):
            open_store(address, tmp_path)
        monkeypatch.setenv(TOKEN_VARIABLE, "host:a: b")
        store = open_store(address, tmp_path, create=True)
        old = points([-8_000_000_000, 1], x=[1, 2])
        store.write([old, replace(old, table="other")], [Metadata("kind", "key", 1)])
        store.replace([points([2], y=[3])], [], "new")
        assert rows(store) == [[2, "log-1", 0, 3]]
        assert (store.tables(), store.metadata_kinds()) == (["series"], ["store"])


def test_a_server_that_cannot_delete_is_restored_into_only_while_empty(influx_address):
    """As InfluxDB 3 cannot."""
    store = influx.InfluxStore(influx_address, create=True)
    query = store._server.query
    store._server.query = lambda statement: query(statement.replace("DELETE", "UNKNOWN"))
    store.replace([points([1], x=[1])], [], "first")
    with pytest.raises(StoreError, match="UNKNOWN"):
        store.replace([points([2], x=[2])], [], "second")
    assert store.version().epoch == "first" and rows(store) == [[1, "log-1", 0, 1]]


def test_long_answers_are_paged_without_loss(influx_address, monkeypatch, tmp_path):
    limited = start_influxdb(tmp_path, HTTP_MAX_ROW_LIMIT=5)
    monkeypatch.setattr(influx, "_ROWS_PER_QUERY", 7)
    try:
        for address in (influx_address, f"http://127.0.0.1:{limited.port}/x"):
            store = influx.InfluxStore(address, create=True)
            store.write([points(range(20), source=name, x=range(20)) for name in "abc"])
            assert list(store.read("series", "a")["x"]) == sorted(list(range(20)) * 3)
    finally:
        limited.kill()


def test_the_data_version_tells_another_process_what_kind_of_thing_changed(
    store, store_address, tmp_path
):
    other = open_store(store_address, tmp_path)
    first = other.version()
    store.write([], [Metadata("job", "daily", 1)], moves=None)
    assert other.version() == first
    store.write([points([1], x=[1])], moves=LOGGED)
    second = other.version()
    assert second.edited == first.edited and second.logged != first.logged
    store.write([], [Metadata("decision", "key", 1)])
    assert other.version().edited != second.edited and other.version().logged == second.logged
    other.close()


def test_the_latest_row_of_each_station_is_of_a_wanted_source_and_not_from_the_future(store):
    assert store.latest("series", 50, {"log-1"}.intersection).empty
    store.write(
        [
            points([10, 20, 99], x=[1, NAN, 3], y=[4, 5, 6]),
            points([30], source="withdrawn", x=[7]),
            points([5], station="B", x=[8]),
        ]
    )
    latest = store.latest("series", 50, {"log-1"}.intersection).sort_index().fillna(-1)
    assert latest[["time_s", "x", "y"]].T.to_dict("list") == {"a": [20, -1, 5], "b": [5, 8, -1]}


def test_pages_hold_every_row_once(store, monkeypatch):
    monkeypatch.setattr(influx, "_ROWS_PER_QUERY", 7)
    monkeypatch.setattr(sqlite, "_ROWS_PER_PAGE", 7)
    store.write([points(range(20), source=name, x=range(20)) for name in "abc"])
    pages = list(store.pages("series", "a"))
    assert len(pages) > 5 and list(pd.concat(pages)["x"]) == sorted(list(range(20)) * 3)


def test_a_sqlite_file_that_was_deleted_takes_no_write(tmp_path):
    store = open_store("embedded", tmp_path)
    (tmp_path / "store.sqlite").unlink()
    with pytest.raises(StoreError, match="moved or deleted"):
        store.write([points([1], x=[1])])


@pytest.mark.parametrize("status", [200, 500])
def test_a_span_that_the_server_finds_too_long_is_split(influxdb, influx_address, status):
    """InfluxDB 3 Core's refusal, put in front of a real server."""
    times_s = np.arange(30 * 24) * 3600 + 1_600_000_000
    refusals = []

    class Core(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            span = re.search(r"time >= (\S+) AND time < (\S+)", parse_qs(body.decode())["q"][0])
            if np.ptp(np.searchsorted(times_s * 10**9, list(map(int, span.groups())))) > 72:
                refusals.append(span)
                answer = b'{"error": "Query would exceed file limit of 432 parquet files."}'
                answer = b'{"results": [%s]}' % answer if status == 200 else answer
                self.send_response(status)
            else:
                with urllib.request.urlopen(influxdb + self.path, body) as real:
                    answer = real.read()
                self.send_response(200)
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *_):
            pass

    direct = influx.InfluxStore(influx_address, create=True)
    direct.write([points(times_s, precip_mm=times_s % 7)])
    with ThreadingHTTPServer(("127.0.0.1", 0), Core) as core:
        threading.Thread(target=core.serve_forever, args=(0.01,), daemon=True).start()
        store = influx.InfluxStore(
            influx_address.replace(influxdb, f"http://127.0.0.1:{core.server_port}")
        )
        pd.testing.assert_frame_equal(store.read("series", "a"), direct.read("series", "a"))
        assert list(store.latest("series", 2 * 10**9, set)["time_s"]) == [times_s[-1]]
        core.shutdown()
    assert len(refusals) > 10


def test_the_manuals_queries_for_grafana_work(influx_address):
    store, hour_s = influx.InfluxStore(influx_address, create=True), 1_622_505_600
    times_s = hour_s + 300 * np.arange(1, 13)
    block = points(times_s, station="north-field", air_temp_c=[5] * 12, precip_mm=[1] * 12)
    health = points([hour_s + 3600], station="north-field", battery_v=[12.5])
    store.write(
        [replace(block, table="logged_five_minute"), replace(health, table="logged_health")]
    )
    text = (ROOT / "docs/store.md").read_text().split("```sql\n")[1].split("\n```")[0]
    text = text.replace("$timeFilter", f"time >= {hour_s + 300}s AND time < {hour_s + 3900}s")
    found = [store._server.query(one) for one in text.replace("$__interval", "1d").splitlines()]
    assert [[row[1] for row in one[0]["values"]] for one in found] == [
        [5],
        [12],
        [12.5],
        ["north-field"],
    ]

"""Sources' ranks, how few of them a reader fetches, and what their withdrawal changes."""

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import StoreError
from stubble.ingest.importer.storing import store_weather
from stubble.ingest.withdrawal import set_withdrawn
from stubble.series.overrides import Action, OverriddenValue, OverrideRequest, Overrides
from stubble.series.reader import RawReader
from stubble.store import catalog, open_store
from stubble.store.base import EVERYTHING, Metadata, Points, Span
from stubble.store.influx import InfluxStore
from stubble_protocol.days import DAY_S
from tests.servers import start_influxdb

TABLE = catalog.IMPORTED_DAYS
DAY_9 = Span("a", 9 * DAY_S, 10 * DAY_S - 1)


@pytest.fixture
def store(store_address, tmp_path):
    opened = open_store(store_address, tmp_path, create=True)
    yield opened
    opened.close()


def type_day(store, day):
    row = {"station": 0, "time_s": day * DAY_S, "simulated": False, "precip_mm": 1.0}
    store_weather(store, {TABLE: pd.DataFrame([row])}, ["A"], [])


def test_ranks_follow_precedence_and_differ_for_sources_registered_at_once(store):
    for sources in {"import-b": False, "log-b": False}, {"import-s": True, "log-a": False}:
        store.write([], catalog.sources_metadata(store, sources))
    twins = [catalog.sources_metadata(store, {name: False})[0] for name in ("import-x", "import-y")]
    store.write([], twins)
    ranks = {name: one.rank for name, one in catalog.read_sources(store).items()}
    assert sorted(ranks, key=ranks.get)[2:] == ["import-b", "log-a", "log-b", "import-s"]
    assert len(set(ranks.values())) == 6 and max(ranks.values()) < catalog.RANK_LIMIT == 2**50
    assert catalog.read_sources(store, ["log-a", "none"])["log-a"].rank == ranks["log-a"]


def test_a_reader_and_its_views_fetch_only_the_sources_of_their_rows_and_once(store):
    metadata, fetched = store.metadata, []

    def counting(kind, keys=None):
        found = metadata(kind, keys)
        fetched.extend(found if kind == catalog.SOURCE else ())
        return found

    store.metadata = counting
    for day in range(6):
        type_day(store, day)
    reader = RawReader(store, 0, DAY_S)
    assert len(reader.rows(TABLE, "a")) == len(fetched) == 2
    assert list(reader.between(DAY_S, 2 * DAY_S).rows(TABLE, "a")["time_s"]) == [DAY_S, 2 * DAY_S]
    assert (len(reader.rows(TABLE, "a")), len(fetched)) == (2, 3)


def test_an_import_that_ends_during_a_read_is_not_seen_in_part(store):
    one = np.array([1])
    first, second = (Points(TABLE, "a", "import-1", n * one, one, {"x": 1.0 * one}) for n in (1, 2))
    store.write([first])
    reader, read = RawReader(store), store.read

    def overtaken(*arguments):
        rows, store.read = read(*arguments), read
        store.write([second], catalog.sources_metadata(store, {"import-1": False}))
        return rows

    store.read = overtaken
    assert list(reader.rows(TABLE, "a")["time_s"]) == [1, 2]


def test_withdrawal_and_reinstatement_change_just_what_the_source_may_hold(store):
    type_day(store, 9)
    (typed,) = store.metadata(catalog.SOURCE)
    watermark = Metadata(catalog.ACK_WATERMARK, "b/log-1/health", catalog.NO_WATERMARK)
    others = catalog.sources_metadata(store, {"log-1": True, "import-old": False})
    store.write([], [watermark, *others])
    due = {typed: DAY_9, "simulated": EVERYTHING._replace(station="b"), "import-old": EVERYTHING}
    for name, span in due.items():
        for withdrawn in (True, False):
            cursor = store.changes(None).cursor
            set_withdrawn(store, name, withdrawn)
            assert store.changes(cursor).spans == [span]


@pytest.mark.parametrize(("daily", "at"), [(True, 9), (False, 9 * DAY_S + 300)])
def test_an_override_changes_just_its_own_day(store, daily, at):
    cursor = store.changes(None).cursor
    request = OverrideRequest("A", "precip_mm", daily, Action.REJECT, None, "Ann", "Hail")
    Overrides(store).record(request, [OverriddenValue(at, 1.0, "")])
    assert store.changes(cursor).spans == [DAY_9]


def test_influxdb_lists_over_ten_thousand_sources_unless_it_cuts_them(influx_address, tmp_path):
    entries = [Metadata(catalog.SOURCE, str(at), at) for at in range(10_002)]
    store = InfluxStore(influx_address, create=True)
    store.write([], entries)
    assert len(store.metadata(catalog.SOURCE)) == store.metadata_count(catalog.SOURCE) == 10_002
    with start_influxdb(tmp_path, HTTP_MAX_ROW_LIMIT=5) as limited:
        store = InfluxStore(f"http://127.0.0.1:{limited.port}/x", create=True)
        store.write([], entries[:6])
        with pytest.raises(StoreError, match="max-row-limit"):
            store.metadata(catalog.SOURCE)

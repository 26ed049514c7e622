import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stubble.core.errors import StoreError
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.decoding import decode_records
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.network.folder import Network
from stubble.store import catalog
from stubble.store.base import Metadata, Refused
from stubble.store.influx import InfluxStore
from stubble_protocol import ProtocolError, messages
from stubble_protocol.layout import Layout
from stubble_protocol.record import (
    SIMULATED,
    UNDATED,
    Record,
    decode_record,
    encode_record,
    record_size,
)
from stubble_protocol.tables import CLOCK
from tests.support import FIVE_MINUTE, day, wheat_setup

MIDNIGHT_S = day("2016-06-17") * 86400 + 6 * 3600
LOG = b"first..."


def batch(first, records, start=None, log=LOG, layout=FIVE_MINUTE, setup_id=0):
    data = b"".join(encode_record(one, layout, log, at) for at, one in enumerate(records, first))
    start = first if start is None else start
    return messages.Batch(log, 1, layout.signature, (setup_id, 0), start, first, data)


def rain(slot, mm=2.0, flags=0):
    return Record(MIDNIGHT_S + 300 * slot, {"precip_mm": round(mm * 100)}, flags)


class Host:
    def __init__(self, net, network):
        self.net, self.network = net, network
        self.restart()
        self.learn(FIVE_MINUTE)

    def restart(self):
        self.commands = PendingCommands(self.net.path / "stations")
        self.ingest = Ingest(self.network.store, self.network.stations, self.commands)

    def learn(self, layout):
        assert self.ingest.receive("a", messages.seal(messages.LAYOUT, layout.text())) == []

    def ack(self, sent):
        return messages.decode_ack(messages.unseal(self.ingest.receive("a", sent.encode())[-1])[1])

    def rain(self):
        return [row["precip_mm"] for row in self.net.rows("export", "--table", "five-minute")]

    def lost(self):
        return sum(
            watermark["lost"]
            for watermark in self.network.store.metadata(catalog.ACK_WATERMARK).values()
        )


@pytest.fixture
def host(any_net):
    with Network(any_net.path) as network:
        yield Host(any_net, network)


def test_a_record_delivered_three_times_once_late_once_damaged_counts_once(host):
    once = batch(0, [rain(0)])
    assert host.ack(once).watermark == 1
    damaged = bytearray(once.encode())
    damaged[40] ^= 1
    with pytest.raises(ProtocolError):
        host.ingest.receive("a", bytes(damaged))
    assert host.ack(batch(1, [rain(1, 0)])).watermark == 2
    host.restart()
    assert host.ack(once).watermark == 2
    assert host.rain() == [2.0, 0.0]


def test_a_batch_past_a_hole_is_not_settled_unless_the_hole_is_declared_lost(host):
    assert host.ack(batch(5, [rain(5)])).watermark == 0
    assert host.ack(batch(5, [rain(5)], start=0)).watermark == 6
    assert (host.rain(), host.lost()) == ([2.0], 5)


def test_a_record_damaged_on_the_flash_is_counted_and_does_not_stall_the_rest(host):
    sent = batch(0, [rain(0, 1), rain(1, 2), rain(2, 3)])
    sent.records = sent.records[:45] + b"x" + sent.records[46:]
    assert host.ack(sent).watermark == 3
    assert (host.rain(), host.lost()) == ([1.0, 3.0], 1)


def test_nothing_is_acknowledged_when_the_store_fails(host, monkeypatch):
    def fail(*_, **__):
        raise StoreError("disk full")

    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(host.network.store, "write", fail)
        host.ack(batch(0, [rain(0)]))
    assert host.ack(batch(1, [])).watermark == 0


def test_the_ack_watermark_moves_back_with_the_store(host):
    host.ack(batch(0, [rain(0), rain(1)]))
    (key,) = host.network.store.metadata(catalog.ACK_WATERMARK)
    host.network.store.write([], [Metadata(catalog.ACK_WATERMARK, key, {"settled": 1, "lost": 0})])
    assert host.ack(batch(2, [rain(2)])).watermark == 1


def test_a_new_layout_is_asked_for_and_its_added_channel_reaches_export(host):
    wider = Layout("five-minute", 300, [("leaf_wet_pct", "u8", 0), ("precip_mm", "u16", 2)])
    host.ack(batch(0, [rain(0)]))
    sent = batch(1, [Record(MIDNIGHT_S + 300, {"leaf_wet_pct": 40, "precip_mm": 20})], layout=wider)
    assert host.ack(sent).status == messages.NEED_LAYOUT
    host.learn(wider)
    assert host.ack(sent).watermark == 2
    rows = host.net.rows("export", "--table", "five-minute")
    assert [(row["precip_mm"], row["leaf_wet_pct"]) for row in rows] == [(2.0, None), (0.2, 40)]


def test_one_stamp_twice_in_a_log_is_two_rains_but_in_two_logs_is_one(host):
    host.ack(batch(0, [rain(0, 1), rain(0, 2), rain(1, 3)]))
    host.ack(batch(0, [rain(1, 4), rain(2, 5)], log=b"second.."))
    host.ack(batch(0, [rain(2, 6, SIMULATED)], log=b"third..."))
    assert host.rain() == [1, 2, 4, 5]


def test_an_undated_record_is_kept_but_never_under_a_false_date(host):
    assert host.ack(batch(0, [Record(300, {"precip_mm": 20}, UNDATED), rain(1)])).watermark == 2
    assert host.rain() == [2.0]
    assert list(host.network.store.read("undated_five_minute", "a")["precip_mm"]) == [0.2]


def test_the_record_that_ends_at_midnight_counts_for_the_day_before(host):
    for first in range(0, 576, 96):
        host.ack(
            batch(first, [rain(at - 287, float(at == 287)) for at in range(first, first + 96)])
        )
    days = host.net.rows("export", "--table", "daily")
    assert [(row["date"], row["precip_mm"]) for row in days] == [
        ("2016-06-16", 1),
        ("2016-06-17", 0),
    ]


def test_the_setup_is_sent_until_the_station_has_it(host):
    setup = wheat_setup()
    host.commands.place("a", setup.encode())
    assert host.ingest.receive("a", batch(0, []).encode())[0] == setup.encode()
    assert len(host.ingest.receive("a", batch(0, [], setup_id=setup.id).encode())) == 1


def test_an_unlisted_station_is_not_acknowledged(host):
    with pytest.raises(ProtocolError, match=r"not in stations\.csv"):
        host.ingest.receive("nobody", batch(0, [rain(0)]).encode())


@pytest.mark.parametrize("clock_first", [True, False])
def test_an_undated_record_is_dated_by_its_own_boots_clock_record(host, clock_first):
    host.learn(CLOCK)
    undated = batch(0, [Record(300, {"precip_mm": 20}, UNDATED, boot) for boot in (1, 2)])
    settings_of_clock = [
        Record(MIDNIGHT_S + 700, {"uptime_s": 1000}, boot=2),
        Record(MIDNIGHT_S, {"uptime_s": 1500, "step_s": -1200}, boot=2),
    ]
    sent = [batch(0, settings_of_clock, layout=CLOCK), undated]
    for one in sent if clock_first else sent[::-1]:
        host.ack(one)
    (row,) = host.net.rows("export", "--table", "five-minute")
    assert (row["time"], row["precip_mm"], row["flags"]) == ("2016-06-17T06:00:00Z", 0.2, UNDATED)
    assert len(host.network.store.read("undated_five_minute", "a")) == 2


def test_a_refused_command_is_not_sent_again(host):
    setup = wheat_setup()
    host.commands.place("a", setup.encode())
    host.ingest.receive(
        "a", messages.seal_json(messages.REPLY, {"order": setup.id, "refused": "no"})
    )
    assert len(host.ingest.receive("a", batch(0, []).encode())) == 1
    assert "no" in (host.net.path / "stations/a/setup.refused.txt").read_text()


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.integers(0, 8), st.integers(0, 300), st.integers(0, 40), st.binary(max_size=12), st.data()
)
def test_any_bytes_with_a_good_checksum_are_answered_or_refused(host, kind, at, cut, junk, data):
    whole = [messages.unseal(batch(0, [rain(0), rain(1)]).encode())[1], FIVE_MINUTE.text()]
    body = data.draw(st.sampled_from([*whole, b'{"order":1,"refused":"x"}', b"[" * 2000]))
    try:
        answers = host.ingest.receive("a", messages.seal(kind, body[:at] + junk + body[at + cut :]))
    except ProtocolError:
        return
    assert [messages.unseal(one)[0] for one in answers] == [messages.ACK] * (kind == messages.BATCH)


def test_many_stations_share_one_write_and_a_repeat_in_it_counts_once(host, monkeypatch):
    layout = messages.seal(messages.LAYOUT, FIVE_MINUTE.text())
    sent = [("b", layout), ("far", layout), ("a", b"noise")]
    for station in ("a", "b", "far", "A"):
        sent.append((station, batch(0, [rain(0)], log=station.lower().encode().ljust(8)).encode()))
    writes, write = [], host.network.store.write
    monkeypatch.setattr(
        host.network.store,
        "write",
        lambda *given, **more: (writes.append(given[0]), write(*given, **more)),
    )
    host.ingest.receive_all(received := [Message(*one) for one in sent])
    assert [bool(one.fault) for one in received] == [False, False, True] + [False] * 4
    assert [(one.delivery.settled, one.delivery.stored) for one in received[3:]] == [
        *[(1, 1)] * 3,
        (1, 0),
    ]
    assert [len(points) for points in writes if points] == [3]


def test_a_batch_that_the_store_refuses_holds_up_no_other(host):
    store, odd = host.network.store, Layout("odd", 300, [("precip_mm", "u16", 2)])
    if isinstance(store, InfluxStore):
        store._server.write(['logged_odd,station=z precip_mm="text" 1466000000000000000'])
    else:
        store._db.execute("CREATE VIEW logged_odd AS SELECT 1")
    received = [
        Message("b", messages.seal(messages.LAYOUT, odd.text())),
        Message("b", batch(0, [rain(0)], log=b"second..", layout=odd).encode()),
        Message("a", batch(0, [rain(0)]).encode()),
    ]
    host.ingest.receive_all(received)
    assert isinstance(received[1].fault, Refused) and not received[1].answers
    assert received[2].delivery.settled == 1 and len(store.metadata(catalog.ACK_WATERMARK)) == 1


@settings(max_examples=60)
@given(st.lists(st.sampled_from(["u8", "u16", "i16", "i32"]), min_size=1, max_size=6), st.data())
def test_a_batch_is_decoded_as_the_protocol_decodes_each_record(kinds, data):
    layout = Layout("t", 60, [(f"c{at}", kind, at) for at, kind in enumerate(kinds)])
    numbers = st.sampled_from([-(2**31) + 1, -32767, -1, 0, 254, 255, 65534, 2**31 - 1])
    values = st.dictionaries(st.sampled_from([name for name, _, _ in layout.columns]), numbers)
    one = st.builds(Record, st.integers(0, 2**32 - 1), values, st.integers(0, 255), numbers)
    sent = batch(7, data.draw(st.lists(one, max_size=4)), layout=layout)
    first, size = data.draw(st.integers(5, 9)), record_size(layout)
    found = decode_records(sent, layout, first)
    assert list(found.sequence) == list(range(max(7, first), 7 + len(sent.records) // size))
    for at, number in enumerate(found.sequence.tolist()):
        due = decode_record(sent.records[(number - 7) * size :][:size], layout, LOG, number)
        row = {
            name: column[at] for name, column in found.fields.items() if column[at] == column[at]
        }
        real = {name: value / 10 ** int(name[1]) for name, value in due.values.items()}
        assert row == real | {"flags": due.flags, "boot": due.boot, "interval_s": 60}
        assert found.time_s[at] == due.time_s

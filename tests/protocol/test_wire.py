"""The bytes of layouts, records and messages, and their agreement with the manual."""

import re
from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stubble.core.days import day_number
from stubble_protocol import ProtocolError, days, messages
from stubble_protocol.layout import Layout, parse_layout
from stubble_protocol.record import Record, decode_record, encode_record, record_size
from stubble_protocol.setup import Setup
from stubble_protocol.tables import BUDGET, CLOCK, DAILY, HEALTH
from stubble_protocol.variables import VARIABLES
from tests.support import FIVE_MINUTE, ROOT, day, on_micropython, wheat_setup

LOG = bytes(range(1, 9))
MANUAL = ROOT / "docs/protocol.md"
RAIN = Layout("rain", 300, [("air_temp_c", "i16", 2), ("precip_mm", "u16", 2)])


def test_the_manuals_worked_example_is_what_the_code_sends():
    record = encode_record(Record(1467504000, {"air_temp_c": -10}, boot=1), RAIN, LOG, 7)
    sent = [
        messages.seal(messages.LAYOUT, RAIN.text()),
        messages.Batch(LOG, 1, RAIN.signature, (0, 5), 7, 7, record).encode(),
        messages.Ack(LOG, 1, messages.ACK_OK, 8, 1467504001000).encode(),
    ]
    blocks = re.findall(r"```hex\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    assert [bytes.fromhex(re.sub("#.*", "", block)) for block in blocks] == sent


def test_the_manual_gives_every_variable_and_built_in_layout():
    manual = MANUAL.read_text()
    for name, one in VARIABLES.items():
        row = next(
            line for line in manual.splitlines() if line.startswith("|") and f"`{name}`" in line
        )
        assert f"| {one.decimals} | {one.low} to {one.high} |" in row
    for layout in (FIVE_MINUTE, DAILY, BUDGET, HEALTH, CLOCK):
        assert layout.text().decode() in manual


def test_micropython_makes_the_same_bytes(tmp_path, needs_micropython):
    values = {"air_temp_c": -4500, "air_temp_min_c": -10, "precip_mm": 70000, "samples": 30}
    made = on_micropython(
        tmp_path,
        """
        from stubble_protocol import layout, messages, record
        layout, log = layout.parse_layout(GIVEN[0].encode()), bytes(range(1, 9))
        data = record.encode_record(record.Record(4_000_000_000, GIVEN[1]), layout, log, 5)
        answer(messages.Batch(log, 9, layout.signature, (2, 3), 4, 5, data).encode().hex())
        """,
        [FIVE_MINUTE.text().decode(), values],
    )
    data = encode_record(Record(4_000_000_000, values), FIVE_MINUTE, LOG, 5)
    assert made == messages.Batch(LOG, 9, FIVE_MINUTE.signature, (2, 3), 4, 5, data).encode().hex()
    del values["precip_mm"]  # It does not fit, so it is missing and not cut to 4464.
    assert decode_record(data, FIVE_MINUTE, LOG, 5).values == values


def test_a_five_minute_record_is_34_bytes():
    assert record_size(FIVE_MINUTE) == 34


def test_every_flipped_bit_is_refused():
    record = encode_record(Record(1000, {"precip_mm": 200}), RAIN, LOG, 0)
    message = messages.seal(messages.BATCH, record)
    for data, decode in (
        (record, lambda x: decode_record(x, RAIN, LOG, 0)),
        (message, messages.unseal),
    ):
        decode(data)
        for bit in range(len(data) * 8):
            with pytest.raises(ProtocolError):
                decode((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))


def test_a_record_cannot_pass_for_another():
    record = encode_record(Record(1000, {"precip_mm": 200}), RAIN, LOG, 0)
    swapped = Layout("rain", 300, RAIN.columns[::-1])
    for name in ((RAIN, LOG, 1), (RAIN, bytes(8), 0), (swapped, LOG, 0)):
        with pytest.raises(ProtocolError):
            decode_record(record, *name)


def test_a_newer_version_is_refused(monkeypatch):
    monkeypatch.setattr(messages, "VERSION", 2)
    newer = messages.seal(messages.BATCH, b"")
    monkeypatch.undo()
    with pytest.raises(ProtocolError, match="version 2"):
        messages.unseal(newer)


@pytest.mark.parametrize(
    "text",
    [
        b"",
        b"t 300\n",
        b"t 300\na i16 2",
        b"t 0300\na i16 2\n",
        b"t 300\na f32 2\n",
        b"t 300\na i16 2\na i16 2\n",
        b"t 300\ntime i16 2\n",
        b't 300\na"b i16 2\n',
        b"t,x=1 300\na i16 2\n",
        b"t 300\n\xff i16 2\n",
    ],
)
def test_a_bad_layout_is_refused(text):
    with pytest.raises(ProtocolError):
        parse_layout(text)


@given(st.binary(max_size=80))
def test_decoders_either_read_the_bytes_whole_or_refuse_them(data):
    for kind, decode in (
        (messages.BATCH, messages.decode_batch),
        (messages.ACK, messages.decode_ack),
    ):
        try:
            assert decode(data).encode() == messages.seal(kind, data)
        except ProtocolError:
            continue


@pytest.mark.parametrize("change", [{"soil_mm": 151}, {"capacity_mm": 1001}, {"stage": 5.1}])
def test_a_setup_past_the_budgets_limits_is_refused(change):
    with pytest.raises(ProtocolError, match="out of range"):
        wheat_setup(**change)


def test_a_cut_setup_is_refused():
    with pytest.raises(ProtocolError):
        Setup(wheat_setup().body[:-1])


@given(st.dates(date(1700, 1, 1), date(2199, 12, 31)))
def test_day_of_year(when):
    assert days.day_of_year(day_number(when)) == when.timetuple().tm_yday


@pytest.mark.parametrize(
    ("ends_hour", "utc", "expected"),
    [
        (0, "2016-06-17T06:00", "2016-06-16"),
        (0, "2016-06-17T06:05", "2016-06-17"),
        (24, "2016-06-17T06:00", "2016-06-16"),
        (8, "2016-06-17T14:00", "2016-06-16"),
        (8, "2016-06-17T14:05", "2016-06-17"),
        (17, "2016-06-16T23:00", "2016-06-16"),
        (17, "2016-06-16T23:05", "2016-06-17"),
    ],
)
def test_an_interval_that_ends_with_the_day_belongs_to_it(ends_hour, utc, expected):
    time_s = int(datetime.fromisoformat(utc).replace(tzinfo=UTC).timestamp())
    assert days.day_of(time_s, days.day_shift_s(-6 * 3600, ends_hour)) == day(expected)

"""Consoles' samples become intervals, whatever the order and the pace at which they come."""

import random
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import StoreError, StubbleError
from stubble.ingest.push import ecowitt, wunderground
from stubble.ingest.push.intervals import build_intervals
from stubble.ingest.push.samples import RAIN_DAY, RAIN_HOUR, RAIN_TOTAL, Conflict, Sample
from stubble.ingest.push.writer import Writer
from stubble.network.folder import Network
from stubble.series.reader import RawReader
from stubble.store.catalog import IMPORTED_INTERVALS
from tests.support import day

HOUR_S, DAY_S, OFFSET_S = 3600, 86400, -6 * 3600
MIDNIGHT_S = day("2021-06-17") * DAY_S - OFFSET_S
NOW_S = MIDNIGHT_S + 9 * DAY_S


def built(times_s, **values):
    """Rows by their seconds from the station's midnight."""
    columns = {
        name: np.broadcast_to(one, len(times_s)).astype(float) for name, one in values.items()
    }
    rows = build_intervals(MIDNIGHT_S + np.array(times_s), columns, OFFSET_S, OFFSET_S)
    return {end_s - MIDNIGHT_S: row for end_s, row in rows.items()}


def rain(times_s, daily, **others):
    """Each known amount with its span."""
    rows = built(times_s, air_temp_c=10, **{RAIN_DAY: daily}, **others).items()
    return {
        (at - row["interval_s"], at): row["precip_mm"] for at, row in rows if "precip_mm" in row
    }


def test_five_minutes_of_samples_give_means_extremes_and_a_vector_direction():
    rows = built(
        [60, 180, 300, 316],
        air_temp_c=[-1, 0, 4, 9],
        wind_m_s=[2, 2, 2, 0],
        wind_gust_m_s=[3, 7, np.nan, 0],
        wind_dir_deg=[355, 5, 15, 90],
    )
    assert rows[300] == {
        "interval_s": 300,
        "air_temp_c": 1,
        "air_temp_max_c": 4,
        "air_temp_min_c": -1,
        "wind_m_s": 2,
        "wind_gust_m_s": 7,
        "wind_dir_deg": 5,
    }
    assert "wind_dir_deg" not in rows[600] and "precip_mm" not in rows[600]


@pytest.mark.parametrize("reset_s", [0, -HOUR_S, 5 * HOUR_S], ids=["standard", "daylight", "other"])
@pytest.mark.parametrize("every_s", [16, 60, 300, 420, 1800])
@pytest.mark.parametrize("has_total", [False, True])
def test_steady_rain_is_counted_once_through_midnight(reset_s, every_s, has_total):
    times_s = np.arange(-4 * HOUR_S, 8 * HOUR_S, every_s)
    total = 50 + np.arange(len(times_s)) * 0.254
    daily = total - np.where(times_s > reset_s, total[times_s <= reset_s][-1], 45)
    amounts = rain(times_s, daily, **{RAIN_TOTAL: total if has_total else np.nan})
    assert sum(amounts.values()) == pytest.approx(total[-1] - 50)
    spans = list(amounts)
    assert [end for _, end in spans[:-1]] == [start for start, _ in spans[1:]]


@pytest.mark.parametrize(
    ("daily", "total", "mm"),
    [
        ([9, 9.5, 0, 0.5], None, 1),  # the owner clears it
        ([3, 0, 3, 3.5], None, 0.5),  # the console restarts
        ([9, 8.9, 9, 9.5], None, 0.5),
        ([0.5, 0, 0.5, 1], [70, 70, 70, 70.5], 0.5),
        ([1, 1.5, 2, 2.5], [70, 70.5, 400, 400.5], 1.5),  # a yearly total is typed in
        ([1, 1.5, 2, 2.5], [70, 70.5, 0.5, 1], 1.5),
        ([1, np.nan, 2, 2.5], [70, 70.5, 71, 71.5], 1.5),
    ],
)
def test_a_reset_or_a_glitch_at_noon_adds_no_rain(daily, total, mm):
    amounts = rain(12 * HOUR_S + np.arange(1, 5) * 60, daily, **{RAIN_TOTAL: total or np.nan})
    assert list(amounts.values()) == [pytest.approx(mm)]


def test_the_past_hour_shows_a_reset_that_an_archive_record_has_made_up():
    amounts = rain([-600, -300, 0, 300], [0, 1, 2, 2], **{RAIN_HOUR: [0, 1, 3, 3]})
    assert list(amounts.values()) == [1, 2, 0]
    assert list(rain([-600, -300, 0], [0, 1, 2], **{RAIN_HOUR: [0, 1, 2]}).values()) == [1, 1]


def test_the_rain_of_a_gap_spans_it_and_stays_in_its_own_day():
    assert rain([3540, 3600, 10860, 10920], [1, 1, 7, 7.5]) == {
        (3300, 3600): 0,
        (3600, 10800): 6,
        (10800, 11100): 0.5,
    }
    night = [-10860, -10800, 7260, 7320]
    for after in (2, 6):  # less than before, or more
        known = {(-11100, -10800): 0, (0, 7200): after, (7200, 7500): 0}
        assert rain(night, [4, 4, after, after]) == known
        total = {RAIN_TOTAL: [50, 50, 59, 59]}
        assert rain(night, [4, 4, after, after], **total) == known | {(-10800, 0): 9 - after}
    assert sum(rain(night, np.nan, **total).values()) == 0, "its day is not known"


def test_an_archive_record_stands_for_its_own_pace_and_not_for_a_gap():
    rows = built([900, 1800, 2700, 6300, 7200], air_temp_c=5)
    assert [row["interval_s"] for row in rows.values()] == [300, 900, 900, 300, 900]


def read(protocol, text, **columns):
    given = dict(one.split("=") for one in f"dateutc=2021-6-17 06:00:00&{text}".split("&"))
    return protocol.read(given, columns, NOW_S)


def test_an_upload_is_made_metric_and_what_is_not_taken_is_named():
    text = "tempf=-4&indoortempf=70&humidity=140&windspeedmph=10&dailyrainin=.5&yearlyrainin=-9999"
    text += "&baromin=30&absbaromin=29&soiltemp2f=50&soilmoisture=31&leafwetness=9&dewptf=nan"
    sample = read(wunderground, text, soiltemp2f="soil_temp_5cm_c", soilmoisture="air_temp_c")
    assert (sample.time_s, sample.values) == (
        MIDNIGHT_S,
        {"air_temp_c": -20, "wind_m_s": 4.4704, RAIN_DAY: 12.7, "pressure_hpa": 982.0531}
        | {"soil_temp_5cm_c": 10, "leaf_wetness_pct": 9},
    )
    assert set(sample.not_taken) == {"indoortempf", "humidity", "baromin", "soilmoisture"}
    weewx = read(wunderground, "softwaretype=weewx-5&tempf=1&leafwetness=9&rainin=1")
    assert set(weewx.not_taken) == {"leafwetness", "rainin"}


def test_ecowitt_gives_one_gauge_and_the_worst_battery():
    piezo = "tempinf=70&drain_piezo=1&yrain_piezo=2&wh65batt=0&wh90batt=2.3"
    assert read(ecowitt, piezo).values == {RAIN_DAY: 25.4, RAIN_TOTAL: 50.8, "battery_low": 1}
    both = read(ecowitt, piezo + "&dailyrainin=0&wh90batt=3.0")
    assert both.values == {RAIN_DAY: 0, "battery_low": 0} and "drain_piezo" in both.not_taken


@pytest.mark.parametrize(
    "stamp", ["", "17/06/2021", "2021-02-30 00:00:00", "2000-01-01 00:05:00", "2031-01-01 00:00:00"]
)
def test_a_sample_with_no_credible_time_is_refused(stamp):
    with pytest.raises(StubbleError, match="dateutc"):
        read(wunderground, f"tempf=50&dateutc={stamp}")


@contextmanager
def writing(net, station="a"):
    with Network(net.path) as network:
        one = network.stations.get(station)
        yield Writer(network.store, network.settings, one, lambda *_: None), network.store


def current(store, station):
    rows = RawReader(store).rows(IMPORTED_INTERVALS, station).set_index("time_s")
    return {
        at: row.drop(["sequence", "rank", "simulated"]).dropna().to_dict()
        for at, row in rows.iterrows()
    }


@pytest.mark.parametrize("seed", range(3))
def test_any_order_with_repeats_gives_the_same_intervals_and_changes_no_row(net, seed):
    chance = random.Random(seed)
    waits_s = chance.choices([16, 60, 300, 1800, 9000], [5, 5, 3, 2, 1], k=40)
    times_s = np.cumsum(waits_s) - sum(waits_s) // 2
    total = np.cumsum(chance.choices([0, 0.25], k=40)) + 20
    daily = total - np.where(times_s > 0, total[times_s <= 0][-1], 15)
    values = {"air_temp_c": np.arange(40.0), RAIN_DAY: daily} | (
        {RAIN_TOTAL: total} if seed else {}
    )
    with writing(net) as (writer, store):
        seen = pd.DataFrame()
        for count, at in enumerate(chance.sample([*range(40), *range(0, 40, 4)], 50)):
            readings = {name: one[at] for name, one in values.items()}
            writer.add_sample(Sample(MIDNIGHT_S + int(times_s[at]), readings))
            seen = store.read(IMPORTED_INTERVALS, "a") if count == 25 else seen
        writer.build(writer.unbuilt())
        whole = built(times_s, **values)
        assert current(store, "a") == {MIDNIGHT_S + at: row for at, row in whole.items()}
        assert len(seen.merge(store.read(IMPORTED_INTERVALS, "a"))) == len(seen) > 0


def test_a_failure_at_any_write_loses_and_doubles_nothing(any_net, monkeypatch):
    samples = [Sample(MIDNIGHT_S + 9000 + 200 * at, {RAIN_DAY: at / 2}) for at in range(6)]
    with writing(any_net) as (writer, store):
        write, left = store._write, iter([True, False, True, True, False] * 99)

        def failing(points, metadata, spans):
            if next(left):
                return write(points, metadata, spans)
            write(points, [], spans)  # as on InfluxDB, which stores the rows first
            raise StoreError("killed")

        monkeypatch.setattr(store, "_write", failing)
        while samples:
            try:
                writer.add_sample(samples[0])
                samples.pop(0)
            except StoreError:
                continue
        monkeypatch.undo()
        writer.build(writer.unbuilt())
        assert sum(row["precip_mm"] for row in current(store, "a").values()) == 2.5
        with pytest.raises(Conflict):
            writer.add_sample(Sample(MIDNIGHT_S + 9000, {RAIN_DAY: 7}))

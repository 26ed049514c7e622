"""Alerts for stations that are pushed, watched or typed in."""

from datetime import date

import numpy as np
import pytest

from stubble.ingest.manual_entry import store_observed_day
from stubble.network.folder import Network
from stubble.series.last_reports import latest_reports
from stubble.store import catalog
from stubble.store.base import LOGGED, Points
from tests.host.service.test_alerts import DAY_S, hook, rig  # noqa: F401
from tests.support import plain_days

# ruff: noqa: F811


def add(rig, source, count, every_s=300, station="a", **values):
    rig.now_s += every_s * count
    times_s = rig.now_s - every_s * np.arange(count)[::-1]
    values = {"interval_s": every_s, "air_temp_c": 3 + times_s // every_s % 3 / 10} | values
    fields = {name: np.broadcast_to(one, count).astype(float) for name, one in values.items()}
    with Network(rig.net.path) as network:
        if source not in catalog.read_sources(network.store):
            network.store.write([], catalog.sources_metadata(network.store, {source: False}))
        rows = Points(catalog.IMPORTED_INTERVALS, station, source, times_s, 0 * times_s, fields)
        network.store.write([rows], moves=LOGGED)
    return rig


@pytest.mark.parametrize(
    ("source", "every_s", "battery"),
    [("push-console-a", 300, {"battery_low": 1}), ("watch-1", 3600, {"battery_v": 11.2})],
)
def test_frost_a_low_battery_and_silence_are_told(rig, source, every_s, battery):
    add(rig, source, 2, every_s, air_temp_c=[-1, -1.5], **battery).now_s += every_s - 300
    assert sorted(rig.look()) == ["a battery started", "a frost started"]
    assert rig.look(4 * 3600) == ["a silent started"]
    assert sorted(add(rig, source, 9, every_s, **battery).look()) == [
        "a frost ended",
        "a silent ended",
    ]


def test_a_consoles_sensor_that_stops_is_told(rig):
    assert add(rig, "push-console-a", 3, rh_pct=[50, 51, 52]).look() == []
    assert add(rig, "push-console-a", 13).look() == ["a sensor started"]


def test_a_slower_table_of_the_same_logger_is_no_failed_sensor(rig):
    add(rig, "watch-hourly", 3, 3600, air_temp_c=np.nan, rh_pct=[50, 51, 52], battery_v=12.6)
    assert add(rig, "watch-five", 14).look() == []
    with Network(rig.net.path) as network:
        reports = latest_reports(network.store, network.stations, network.settings.service)
    assert reports["a"].battery_v == 12.6


def test_an_import_an_archive_and_a_closed_station_raise_nothing(rig):
    cold = {"air_temp_c": [-1, -1.5], "battery_v": 11.2}
    add(rig, "watch-1", 2, **cold).now_s += 31 * DAY_S
    rig.net.load("id,latitude,longitude,closed\nc,50.1,-100.3,2021-06-20\n")
    add(add(rig, "import-1", 2, station="b", **cold), "watch-2", 2, station="c", **cold)
    assert rig.look() == rig.look(DAY_S) == []


def test_an_observer_falls_silent_after_three_days(rig):
    def enter(when):
        with Network(rig.net.path) as network:
            store_observed_day(network, network.stations.get("a"), when, {"precip_mm": 0}, "obi")

    enter(date(2021, 5, 31))
    rig.net.load(plain_days("b", "2021-05-01", "2021-05-31"))
    assert rig.look() == rig.look(3 * DAY_S) == []
    assert rig.look(DAY_S) == ["a silent started"]
    assert rig.look(40 * DAY_S) == []
    enter(date(2021, 7, 12))
    assert rig.look() == ["a silent ended"]

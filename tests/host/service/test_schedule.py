"""The service's parts, in this process."""

import json
import threading
import time
from datetime import datetime
from http.client import HTTPConnection

import numpy as np
import pytest
from fastapi import FastAPI

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.client import Broker
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.logins import HOST, MAX_PACKET_BYTES, Logins
from stubble.ingest.mqtt.republish import json_messages
from stubble.network.folder import Network
from stubble.series.last_reports import latest_reports
from stubble.service import dead_letters, jobs, receiver, sockets, web
from stubble.service.monitor import Monitor
from stubble.service.schedule import Job, Schedule, daily, weekly
from stubble.store import catalog
from stubble.store.base import Points
from stubble_protocol import messages
from stubble_sim.fleet import Fleet, Logger
from tests.support import plain_days
from tests.system.serving import eventually, guarded_broker


def at(text):
    return int(datetime.fromisoformat(text + "-06:00").timestamp())


def check(net, listed, now_s, monitor=None):
    Schedule(net.path, listed, monitor or Monitor(), threading.Event()).check(now_s)


def report(net, station, time_s, simulated=False, **values):
    with Network(net.path) as network:
        values |= {"flags": 0, "interval_s": 300}
        fields = {name: np.array([value], float) for name, value in values.items()}
        source = f"log-{station}"
        row = Points(
            "logged_five_minute", station, source, np.array([time_s]), np.array([0]), fields
        )
        network.store.write([row], catalog.sources_metadata(network.store, {source: simulated}))


def test_jobs_run_once_when_due_and_make_up_what_was_missed(any_net):
    ran = []
    listed = [
        Job("day", daily, lambda _, due_s: ran.append(("day", due_s)) or []),
        Job("week", weekly, lambda _, due_s: ran.append(("week", due_s)) or [], catch_up=2),
    ]

    def after(now):
        ran.clear()
        check(any_net, listed, at(now))
        return ran

    monday = at("2021-06-07T06:00")
    assert after("2021-06-08T05:59") == [("day", monday), ("week", monday)]
    assert after("2021-06-08T05:59") == []
    assert after("2021-06-08T06:00") == [("day", at("2021-06-08T06:00"))]
    assert after("2021-06-30T12:00") == [
        ("day", at("2021-06-30T06:00")),
        ("week", at("2021-06-21T06:00")),
        ("week", at("2021-06-28T06:00")),
    ]
    assert after("2021-06-07T07:00") == [("day", monday), ("week", monday)], "the clock was wrong"


def test_a_job_that_fails_shows_is_tried_again_and_stops_no_other(net):
    faults, ran, monitor = [KeyError(), StubbleError("no mail")], [], Monitor()

    def shaky(*_):
        if faults:
            raise faults.pop()
        return []

    listed = [Job("shaky", daily, shaky), Job("sound", daily, lambda *_: ran.append(1) or [])]
    schedule = Schedule(net.path, listed, monitor, threading.Event())
    for minutes, works in ((0, False), (1, False), (2, False), (10, False), (20, True)):
        schedule.check(at("2021-06-08T07:00") + 60 * minutes)
        assert (monitor.check()["shaky"], ran) == (works, [1])


def test_after_a_start_jobs_wait_for_the_stations_backlogs(net):
    ran = []
    listed = [Job("day", daily, lambda *_: ran.append(1) or [])]
    for heard, runs in (("2021-06-01T00:00", []), ("2021-06-08T06:05", [1])):
        report(net, "a", at(heard), air_temp_c=5)
        check(net, listed, at("2021-06-08T07:00"))
        assert ran == runs


def test_the_daily_run_leaves_a_dated_state_for_each_logger_that_is_heard(net):
    now_s = int(time.time())
    for station, age_s, battery_v in (("a", 60, 12.6), ("b", 9 * 86400, 11.7)):
        net.ok("station", "add", station)
        report(net, station, now_s - age_s, simulated=True, battery_v=battery_v, air_temp_c=5)
    check(net, jobs.JOBS, now_s, monitor := Monitor())
    assert all(monitor.check()[job.name] for job in jobs.JOBS)
    orders = PendingCommands(net.path / "stations")
    assert [list(orders.current(one)) for one in ("a", "b", "far")] == [[messages.SETUP], [], []]
    with Network(net.path) as network:
        found = {
            key: (one.silent, one.low_battery)
            for key, one in latest_reports(
                network.store, network.stations, network.settings.service
            ).items()
        }
    assert found == {"a": (False, False), "b": (True, True)}


def test_the_weekly_issue_is_of_the_week_to_sunday_if_that_has_weather(net, monkeypatch):
    published = []

    def publish(_network, week_ending, reissue):
        published.append((str(week_ending), reissue))
        return None, False

    monkeypatch.setattr("stubble.render.issue.publish.publish", publish)
    net.load(plain_days("a", "2021-05-01", "2021-06-06"))
    for now in ("2021-06-07T06:00", "2021-06-14T06:00"):
        check(net, jobs.JOBS[-1:], at(now))
    assert published == [("2021-06-06", False)]


def test_ingest_goes_on_beside_a_busy_job_and_page_a_flood_and_a_faulty_message(net, monkeypatch):
    stopping, monitor, busy = threading.Event(), Monitor(), set()

    def spin(*given):
        busy.add(len(given))
        while not stopping.is_set():
            pass
        return []

    monkeypatch.setattr(web, "_dashboard", lambda *_: app)
    (app := FastAPI()).get("/")(lambda: spin())

    def unapplied(_self, station, _ids):
        return {"a": [], "far": []}[station]

    monkeypatch.setattr(PendingCommands, "unapplied", unapplied)
    Logins(net.path).update({HOST: "word"})
    stations = [Logger(name, number) for number, name in enumerate(("a", "b", "far"))]
    for one in stations:
        one.write(70)
    with guarded_broker(net.path) as port, Network(net.path) as network:
        broker = Broker("127.0.0.1", port, None, HOST, "word")
        ingest = receiver.Receiver(network, broker, monitor, stopping)
        for _ in range(1100):
            ingest._enqueue("stranger", b"x")
        listening = sockets.listen("127.0.0.1", 0, "the web", "")
        visitor = HTTPConnection(*listening.getsockname())
        parts = (
            ingest,
            Schedule(net.path, [Job("slow", daily, spin)], monitor, stopping),
            web.Web(net.path, listening, monitor, stopping, lambda *_: None),
        )
        try:
            for part in parts:
                part.start()
            visitor.request("GET", "/")
            eventually(lambda: len(busy) == 2)
            with Fleet(broker, stations, patience_s=0.5) as fleet:
                fleet.deliver(60, until=lambda: fleet.settled == 140)
        finally:
            stopping.set()
            for part in parts:
                part.join()
    assert [one.settled for one in stations] == [70, 0, 70]
    assert b'outcome="too_fast"} 0.0' not in monitor.metrics()


def test_what_is_set_aside_has_a_cap(tmp_path):
    kept = dead_letters.DeadLetters(tmp_path)
    for _ in range(400):
        kept.keep("x" * 60_000, bytes(60_000), "too long")
    assert (
        dead_letters.FILE_BYTES
        < sum(one.stat().st_size for one in tmp_path.iterdir())
        < 2.1 * 2**20
    )


def test_the_widest_table_is_republished_within_the_limit_and_missing_is_null():
    fields = {f"c{at:031}": np.full(30, -2147483647 / 10**9 / 7e4) for at in range(64)}
    fields |= {"flags": np.zeros(30), "boot": np.zeros(30), "nan": np.full(30, np.nan)}
    block = Points("logged_soil_probe", "a", "log-1", np.arange(30), np.arange(30), fields)
    topics, payloads = zip(*json_messages("A" * 64, block), strict=True)
    assert set(topics) == {f"stubble/{'A' * 64}/soil-probe/json"}
    assert max(map(len, payloads)) < MAX_PACKET_BYTES - 200
    rows = [row for one in payloads for row in json.loads(one, parse_constant=pytest.fail)]
    assert [(row["sequence"], row["nan"]) for row in rows] == [(at, None) for at in range(30)]

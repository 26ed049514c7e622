"""What pages answer from while loggers' records wait, and who is served when many ask."""

import shutil
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from stubble.series.kept import FOLDER
from stubble.web import kept_flags, queues, results
from stubble.web.site import Site
from tests.host.web.web_kit import (
    LAST_DAY,
    SPIKE_DAY,
    add_users,
    log_records,
    make_network,
    served,
    words,
)
from tests.support import plain_days

WARMTH = 15 + 5 * np.sin(np.arange(288) / 46)


@pytest.fixture(autouse=True)
def catch_up_only_when_told(monkeypatch):
    monkeypatch.setattr(Site, "start", lambda _: None)


def log_day(folder, station, day, warmth=WARMTH):
    end_s = int(pd.Timestamp(day).timestamp()) + 30 * 3600
    log_records(folder, station, end_s, 288, air_temp_c=warmth)


def with_loggers(folder):
    """A logger's first record adds a source, which counts as an edit."""
    for station in "abc":
        log_day(folder, station, "2021-06-01")
    folder.ok("quality")
    return folder


def test_pages_lag_and_say_so_after_a_start_too_but_not_behind_a_person(tmp_path, store_address):
    folder = with_loggers(make_network(tmp_path / "net", "--store", store_address))
    token = add_users(folder)["ops"]
    with served(folder) as web:
        before = web.get("/api/v1/bulletin")
        assert "x-as-of" not in before.headers and "are as of" not in words(web.get("/"))
        for station in "abc":
            log_day(folder, station, "2021-06-21")
        assert "x-as-of" in web.get("/api/v1/bulletin").headers
        assert "a minute or so ago" in words(web.get("/"))
    with served(folder) as web:
        lagging = web.get("/api/v1/bulletin")
        assert lagging.json() == before.json()
        assert 0 <= time.time() - pd.Timestamp(lagging.headers["x-as-of"]).timestamp() < 600
        assert "are as of" in words(web.get("/stations/a"))
        assert "x-as-of" in web.get("/api/v1/stations/a/days").headers
        for raw in ("latest", "stations/a/series/five-minute?to=2021-06-21"):
            assert "x-as-of" not in web.get(f"/api/v1/{raw}").headers

        web.app.state.site.catch_up()
        current = web.get("/api/v1/bulletin")
        assert "x-as-of" not in current.headers and "are as of" not in words(web.get("/"))
        assert current.json() == folder.rows("bulletin", "--crop", "wheat", "--date", "2021-06-21")

        log_day(folder, "b", "2021-06-22")
        web.put("/api/v1/stations/a/days/2021-06-22", json={"precip_mm": 7}, headers=token)
        typed = web.get("/api/v1/stations/a/days?from=2021-06-22")
        assert "x-as-of" not in typed.headers and typed.json()[0]["precip_mm"] == 7


def test_the_age_that_a_page_states_moves_on(tmp_path, monkeypatch):
    folder = with_loggers(make_network(tmp_path / "net"))
    log_day(folder, "a", "2021-06-21")
    with served(folder) as web:
        assert "a minute or so ago" in words(web.get("/bulletin"))
        later_s = time.time() + 3 * 3600
        monkeypatch.setattr(time, "time", lambda: later_s)
        assert "3 hours ago" in words(web.get("/bulletin"))


def test_stray_rows_set_no_date_and_links_step_over_a_gap(net):
    net.load(plain_days("a", "2021-03-01", LAST_DAY))
    net.load("station,date,tmax_c,tmin_c\n" + "a,1800-06-01,20,5\na,2099-06-01,20,5\n")
    net.load(plain_days("a", "1890-01-01", "1890-12-31"))
    with served(net) as web:
        assert "On 20 Jun 2021" in words(web.get("/"))
        assert {one["date"] for one in web.rows("/flags") if one["check"] == "stray"} == {
            "1800-06-01",
            "2099-06-01",
        }
        assert "date=1890-12-31" in web.get("/?date=2021-03-02").text
        assert "date=2021-03-01" in web.get("/stations/a?date=1890-12-31").text
        refused = web.get("/api/v1/bulletin?date=1950-06-01")
        assert "to 31 Dec 1890 and from 1 Mar 2021" in refused.json()["detail"]


def test_flags_are_the_commands_and_only_changed_years_are_read(tmp_path, monkeypatch):
    folder = make_network(tmp_path / "net")
    token, spiked = add_users(folder)["ops"], WARMTH.copy()
    folder.load(plain_days("a", "2016-01-01", "2016-12-31"))
    spiked[100] = 80
    log_day(folder, "a", "2016-07-01", spiked)
    read, flagged_values = [], kept_flags.flagged_values

    def watched(read_path, scope):
        read.append(scope.first.year)
        return flagged_values(read_path, scope)

    def years_read():
        read.clear()
        expected = folder.rows("quality", "--all")
        with served(folder) as web:
            assert web.rows("/flags?decided=true") == expected
            own = [one for one in expected if (one["station"], one["date"]) == ("a", SPIKE_DAY)]
            assert own == web.rows(f"/flags?decided=true&station=A&from={SPIKE_DAY}&to={SPIKE_DAY}")
        return read

    monkeypatch.setattr(kept_flags, "flagged_values", watched)
    assert years_read() == [2016, 2021]
    assert years_read() == []
    with served(folder) as web:
        decision = {"station": "a", "variable": "tmax_c", "when": SPIKE_DAY, "action": "reject"}
        assert web.post("/api/v1/decisions", json=decision | {"why": "x"}, headers=token).is_success
    assert years_read() == [2021]
    spiked[100] = 85  # which leaves its day as it was
    log_day(folder, "a", "2016-07-01", spiked)
    assert years_read() == [2016]
    shutil.rmtree(folder.path / FOLDER)
    assert years_read() == [2016, 2021]


def test_a_crowd_is_refused_while_the_front_page_and_operators_are_served(tmp_path, monkeypatch):
    folder = make_network(tmp_path / "net")
    token, go_on, report = add_users(folder)["ops"], threading.Event(), results.report

    def slow_in_spring(inputs, name, options):
        assert dict(options).get("when", date.max) >= date(2021, 6, 1) or go_on.wait(60)
        return report(inputs, name, options)

    monkeypatch.setattr(results, "report", slow_in_spring)
    monkeypatch.setattr(queues, "MOST_HELD", 8)
    with served(folder) as web, ThreadPoolExecutor(20) as pool:

        def ask(number, address):
            path = f"/api/v1/bulletin?date={date(2021, 4, 1) + timedelta(days=number)}"
            return pool.submit(web.get, path, headers={"X-Forwarded-For": f"192.0.2.{address}"})

        def refusals(asked, count):
            done = as_completed(asked)
            answers = [next(done).result() for _ in range(count)]
            return {(one.status_code, one.headers["retry-after"]) for one in answers}

        greedy = [ask(number, 0) for number in range(queues.MOST_FROM_ONE_ADDRESS + 1)]
        assert refusals(greedy, 1) == {(503, "5")}
        crowd = [ask(10 + number, 1 + number) for number in range(6)]
        assert refusals(crowd, 4) == {(503, "5")}
        for path in ("/", "/stations/a", "/login?next=/review"):
            assert web.get(path).status_code == 200
        assert web.get("/api/v1/bulletin?date=2021-06-05", headers=token).status_code == 200
        go_on.set()
        assert Counter(one.result().status_code for one in greedy + crowd) == {200: 8, 503: 5}
        assert ask(30, 0).result().status_code == 200

"""What the pages and the API show, and how soon."""

import html
import io
import re
import threading
import time
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from stubble.network.folder import Network
from stubble.products.crop_water import crop_water
from stubble.render.wording import sentence
from stubble.web import charts, results
from tests.host.web.web_kit import (
    LAST_DAY,
    QUOTES,
    SCRIPT,
    SPIKE_DAY,
    add_users,
    last_scan_s,
    log_records,
    make_network,
    served,
    words,
)
from tests.support import WHEAT, Folder, plain_days


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = make_network(tmp_path_factory.mktemp("web") / "net")
    folder.tokens = add_users(folder)
    return folder


@pytest.fixture(scope="module")
def web(folder):
    """For tests that change nothing."""
    with served(folder) as client:
        yield client


def test_the_api_gives_what_the_commands_give(web, folder):
    week = f"?crop=wheat&date={LAST_DAY}"
    command = "bulletin", "--crop", "wheat", "--date", LAST_DAY
    assert web.rows("/bulletin" + week) == web.rows("/bulletin") == folder.rows(*command)
    assert web.rows("/stations/A/series/daily?from=2021-06-17") == folder.rows(
        "export", "--station", "a", "--from", "2021-06-17"
    )
    assert web.rows("/stations/A") == web.rows("/stations")[0]
    filled = web.rows(f"/stations/a/days?from={SPIKE_DAY}&to={SPIKE_DAY}")
    assert [one["estimated"] for one in filled] == ["tmax_c:neighbours"]
    assert 20 < filled[0]["tmax_c"] < 26
    last = web.rows("/stations/a/run")[-1]
    assert last["soil_mm"] == pytest.approx(web.rows("/bulletin")[1]["soil_mm"], abs=0.06)


def test_pages_of_a_table_join_up(web):
    whole, pages = web.rows("/stations/a/days"), []
    address = "/api/v1/stations/a/days?per_page=50"
    while address:
        pages.append(answer := web.get(address))
        address = answer.links.get("next", {}).get("url")
    assert [row for page in pages for row in page.json()] == whole
    assert (len(pages), answer.headers["x-total-count"]) == (3, "112")
    assert web.rows("/stations/a/days?page=2") == []


def test_openapi_describes_the_tables_truly(web):
    spec = web.get("/openapi.json").json()
    kinds = {"string": str, "number": (int, float), "boolean": bool}
    for path in ("/stations", "/bulletin", "/outlook", "/flags"):
        content = spec["paths"]["/api/v1" + path]["get"]["responses"]["200"]["content"]
        name = content["application/json"]["schema"]["items"]["$ref"].split("/")[-1]
        row = web.rows(path)[0]
        for column, described in spec["components"]["schemas"][name]["properties"].items():
            kind = kinds[described["anyOf"][0]["type"]]
            assert row[column] is None or isinstance(row[column], kind), (path, column)
    assert all(path in web.get("/api").text for path in spec["paths"])


def test_an_archive_opens_on_its_last_week_with_silence_and_estimates_marked(web):
    assert "On 20 Jun 2021" in words(web.get("/")) and "1 of 4" in words(web.get("/"))
    statuses = {one["id"]: one["status"] for one in web.rows("/stations")}
    assert statuses == {"a": "reporting", "b": "reporting", "c": "reporting", "d": "silent"}
    assert "last reported on 10 Jun 2021" in words(web.get("/stations/d"))
    assert "Precipitation, estimated" in words(web.get("/stations/d"))
    assert ", estimated" not in words(web.get("/stations/c"))
    rows = web.get("/bulletin").text.split('scope="row"')[1:]
    assert ['class="estimate" title' in row for row in rows] == [False, True, False, True]
    assert "Simulated" not in words(web.get("/"))


@pytest.mark.parametrize("path", ["/", "/bulletin", "/outlook", "/review", "/stations/b"])
def test_a_name_stays_text(web, path):
    answer = web.get(path)
    assert "<script" not in answer.text and SCRIPT in words(answer)
    assert path == "/stations/b" or QUOTES in words(answer)


def test_a_download_is_named_and_safe_in_a_spreadsheet(web):
    answer = web.get("/downloads/bulletin.csv")
    assert answer.headers["content-disposition"].endswith('"bulletin-wheat-2021-06-20.csv"')
    assert set(pd.read_csv(io.StringIO(answer.text))["name"]) == {
        "Alpha",
        SCRIPT,
        QUOTES,
        "'=Delta",
    }


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/bulletin?date=June", 422, "'June' is not a date like"),
        ("/bulletin?date=0001-01-01", 422, "outside the years"),
        ("/bulletin?date=1999-01-01", 404, "the record runs from 1 Mar 2021"),
        ("/bulletin?crop=%3Cb%3E", 404, "no crop '<b>'"),
        ("/stations/%00/days", 404, "no station"),
        ("/stations/a/series/x%22y", 400, "No table"),
        ("/stations/a/series/five-minute?from=2020-01-01&to=2021-01-01", 400, "at most 92 days"),
        ("/flags?from=2021-02-01&to=2021-01-01", 400, "is after"),
        ("/stations?per_page=0", 422, "per_page"),
        ("/stations?page=" + "9" * 30, 422, "page"),
        ("/decisions", 401, "needs a token"),
    ],
)
def test_a_bad_request_is_told_why(web, path, status, cause):
    answer = web.get("/api/v1" + path)
    assert answer.status_code == status and cause in answer.json()["detail"]


def test_a_bad_address_gets_a_plain_page(web):
    for path in ("/stations/%3Cb%3E", "/maps?field=x", "/?date=x", "/issues/../1/%2e%2e", "/%ff"):
        answer = web.get(path)
        assert answer.is_client_error and 'role="alert"' in answer.text and "<b>" not in answer.text
    assert web.head("/").status_code == 200


def test_a_typed_day_with_a_mistyped_year_is_said_not_to_be_used(tmp_path):
    folder = make_network(tmp_path / "net")
    token = add_users(folder)["ops"]
    with served(folder) as web:
        for when, is_stray in (("2012-06-21", True), ("2021-06-21", False)):
            web.cookies.clear()
            put = web.put(f"/api/v1/stations/b/days/{when}", json={"precip_mm": 4}, headers=token)
            assert ("It is not used" in put.json()["done"]) == is_stray
            web.log_in("obi")
            web.submit("/observe/day", station="a", date=when, precip_mm="4")
            receipt = web.get(f"/observe?station=a&saved={when}").text
            assert ("It is not used" in receipt, "Thank you" in receipt) == (is_stray, not is_stray)


def test_a_bad_entry_is_refused_in_words_and_kept_in_the_form(web, folder):
    web.log_in("obi")
    for fields, cause in (
        ({"tmax_c": "hot"}, "'hot' is not a number"),
        ({"precip_mm": "1,013"}, "is not a number"),
        ({"tmax_c": "95"}, "High 95 is outside"),
        ({"tmax_c": "5", "tmin_c": "9"}, "minimum temperature is above"),
        ({"precip_mm": "1", "date": "2190-01-01"}, "in the future"),
        ({"gauge_days": "3"}, "gauge gathered"),
        ({}, "No value"),
    ):
        answer = web.submit("/observe/day", **{"station": "a", "date": LAST_DAY} | fields)
        assert answer.status_code == 400 and cause in html.unescape(answer.text)
        assert all(f'value="{typed}"' in answer.text for typed in fields.values())
    web.cookies.clear()
    for body in ("{", "[" * 5000, '{"tmax_c": NaN}', '{"tmax_c": true}', '{"tmax": 1}', "\udc80"):
        headers = folder.tokens["ops"] | {"Content-Type": "application/json"}
        content = body.encode(errors="surrogateescape")
        answer = web.put(f"/api/v1/stations/a/days/{LAST_DAY}", content=content, headers=headers)
        assert answer.is_client_error and answer.json()["detail"]


def test_changes_show_on_the_next_request_from_wherever_they_come(tmp_path, store_address):
    folder = make_network(tmp_path / "net", "--store", store_address)
    token = add_users(folder)["ops"]
    with served(folder) as web:

        def alpha():
            return web.rows(f"/bulletin?date={LAST_DAY}")[1]

        before = alpha()
        web.put(f"/api/v1/stations/a/days/{LAST_DAY}", json={"precip_mm": 7}, headers=token)
        planting = {"crop": "Wheat", "date": "2021-05-02"}
        web.post("/api/v1/stations/a/plantings", json=planting, headers=token)
        assert (alpha()["precip_mm"], alpha()["planted"]) == (before["precip_mm"] + 7, "2021-05-02")

        folder.load(f"station,date,precip_mm\na,{LAST_DAY},9\n")
        assert alpha()["precip_mm"] == before["precip_mm"] + 9
        stations = folder.path / "stations.csv"
        stations.write_text(stations.read_text().replace("Alpha", "Aleph"))
        assert alpha()["name"] == "Aleph"
        stations.write_text(stations.read_text().replace("50.2", "north"))
        answer = web.get("/")
        assert answer.status_code == 503 and "stations.csv, line 3" in answer.text
        assert str(tmp_path) not in answer.text


def test_a_page_is_made_once_and_a_slow_one_holds_up_nothing(folder, monkeypatch):
    loads, go_on, load = [], threading.Event(), results.report

    def slow_load(inputs, name, options):
        loads.extend([name] * (name == "bulletin"))
        assert go_on.wait(60)
        return load(inputs, name, options)

    monkeypatch.setattr(results, "report", slow_load)
    probe = SimpleNamespace(health=lambda: (False, {"store": "away"}), metrics=lambda: b"up 1\n")
    with served(folder, probe) as web:
        visitors = [threading.Thread(target=web.get, args=("/bulletin",)) for _ in range(3)]
        for one in visitors:
            one.start()
        while not loads:
            time.sleep(0.01)
        health = web.get("/healthz")
        assert (health.status_code, health.json()) == (503, {"store": "away"})
        assert web.get("/metrics").text == "up 1\n"
        folder.ok("token", "add", "needs-the-lock")
        go_on.set()
        for one in visitors:
            one.join()
        with Network(folder.path) as network:
            network.store.write([], [], moves="logged")
        web.app.state.site.catch_up()
        assert len(loads) == 1
        monkeypatch.setattr(web.app.state.site, "open", None)
        assert "Alpha" in words(web.get("/bulletin"))


def test_a_new_network_explains_itself_and_follows_its_first_logger(tmp_path):
    folder, now_s = Folder(tmp_path / "net"), last_scan_s()
    with served(folder) as web:
        assert "stubble station add" in words(web.get("/"))
        assert (web.rows("/stations"), web.rows("/latest"), web.rows("/flags")) == ([], [], [])
        folder.load("id,latitude,longitude\nx,50,-100\ny,50.1,-100\n")
        for path in ("/", "/bulletin", "/outlook", "/maps"):
            assert "stubble import" in words(web.get(path))
        assert web.get("/api/v1/bulletin").status_code == 404
        assert "has not reported yet" in words(web.get("/stations/x"))

        log_records(folder, "x", now_s - 300, 3, True, air_temp_c=12.3, battery_v=11.2)
        log_records(folder, "y", now_s - 4 * 3600, 3, air_temp_c=5)
        page = words(web.get("/stations/x"))
        assert all(one in page for one in ("Weather now", "12.3 °C", "Low 11.20 V", "Simulated."))
        assert "Rain, 24 h, at least" in page
        assert [one["status"] for one in web.rows("/stations")] == ["reporting", "silent"]
        assert web.get("/api/v1/latest").headers["x-simulated"] == "true"
        log_records(folder, "x", now_s, 1, True, air_temp_c=12.9)
        assert "12.9 °C" in words(web.get("/stations/x"))


def test_the_models_take_up_logged_days_and_a_station_falls_silent(net, monkeypatch):
    today_s = (last_scan_s() - 6 * 3600) // 86400 * 86400 + 6 * 3600
    dates = pd.to_datetime([today_s - days * 86400 for days in (9, 2, 1)], unit="s").date
    net.load(plain_days("a", dates[0], dates[1]))
    warmth = 10 + 5 * np.sin(np.arange(288) / 46)
    log_records(net, "a", today_s - 86400, 1, air_temp_c=10)
    with served(net) as web:
        assert web.get("/api/v1/bulletin").headers["x-week-ending"] == str(dates[1])
        log_records(net, "a", today_s, 288, air_temp_c=warmth)
        log_records(net, "a", last_scan_s() + 300, 1, air_temp_c=10)
        web.app.state.site.catch_up()
        assert web.get("/api/v1/bulletin").headers["x-week-ending"] == str(dates[2])
        assert web.rows("/stations")[0]["status"] == "reporting"
        later_s = time.time() + 4 * 3600
        monkeypatch.setattr(time, "time", lambda: later_s)
        assert web.rows("/stations")[0]["status"] == "silent"


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({}, "The wheat has enough water."),
        ({"stress_mm": -10}, "The wheat is short of water."),
        ({"stress_mm": -9}, "The wheat is a little short of water."),
        ({"soil_pct": 39}, "The wheat has enough water for now, but little in reserve."),
        ({"soil_pct": np.nan}, "Too much weather is missing to tell."),
        ({"stage": 5, "stress_mm": -10, "soil_pct": 20}, "The wheat is ripe. The soil is dry."),
        ({"planted": date(2021, 7, 2)}, "The wheat is not sown yet. The soil is moist."),
    ],
)
def test_the_plain_answer(changes, headline):
    crop = WHEAT.model_copy(update={"name": "wheat"})
    row = {"soil_pct": 80, "et_mm": 30, "stress_mm": 0, "stage": 3, "planted": date(2021, 5, 1)}
    rows = pd.DataFrame([row | changes | {"station": "a"}])
    bulletin = SimpleNamespace(crop=crop, date=date(2021, 7, 1), rows=rows, notices=[])
    assert sentence(crop_water(bulletin=bulletin).rows["headline"][0]) == headline


def test_a_chart_leaves_a_gap_where_records_are_missing():
    x_s, y = np.array([0.0, 300, 600, 900, 1500]), np.array([0, 1, np.nan, 3, 4])
    drawn = charts.chart("T", "°C", (0, 1500), [charts.Series("T", "line", "", x_s, y, 300)])
    assert drawn.paths[0][1] == "M0.00 100.0h.001L20.00 75.0M60.00 25.0h.001M100.00 0.0h.001"
    assert (
        charts.chart("T", "°C", (0, 1), [charts.Series("T", "line", "", x_s, y * np.nan)]) is None
    )


def test_a_stations_page_ranks_the_season_among_past_years(net):
    years = [plain_days("far", f"{year}-01-01", f"{year}-12-31") for year in range(2009, 2022)]
    days = pd.concat(years).query("date <= '2021-06-20'")
    days.loc[days["date"] == "2021-06-10", "precip_mm"] += 30
    net.load(days)
    with served(net) as web:
        assert re.search(r"Among 13 years .* Precip\. 1 92 ", words(web.get("/stations/far")))


def test_a_closed_station_is_listed_but_not_among_the_driest(net):
    net.load(plain_days("a", "2016-01-01", "2021-06-20"))
    net.load(plain_days("far", "2016-01-01", "2020-12-31"))
    with served(net) as web:
        page = words(web.get("/?crop=wheat&date=2021-06-20"))
    driest, rest = page.split("Driest, % of capacity")[1].split("The full bulletin")
    assert "Alpha" in driest and "Far Away" not in driest
    assert re.search(r"Far Away \D*\d+", rest.split("Last report")[1])

"""`stubble fetch`, against a stand-in. Every address here is on loopback."""

import csv
import json
import socket
import threading
import time
from datetime import UTC, datetime
from email.utils import formatdate

import numpy as np
import pytest

from stubble.ingest.providers import http_client
from stubble.network.folder import Network
from stubble.service.jobs import JOBS
from stubble.service.monitor import Monitor
from stubble.service.schedule import Schedule
from stubble.store.base import Metadata
from stubble_sim.services import free_port
from tests.host.ingest.weather_services import Services, air_c, answering, refusal
from tests.host.web.web_kit import served
from tests.support import STATIONS_HEADER, Folder, day, plain_days, shared

NOW_S = datetime(2021, 6, 21, 15, tzinfo=UTC).timestamp()
JUNE = ("--from", "2021-06-01", "--to", "2021-06-10")
FAR = ("reanalysis", "--station", "far", *JUNE)
ID = "5010480"


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """It is 21 June 2021, waits are only noted, and no host but loopback can be reached."""
    noted, look_up = [], socket.getaddrinfo

    def only_loopback(host, *more, **options):
        assert host in ("127.0.0.1", "localhost")
        return look_up(host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(time, "time", lambda: NOW_S)
    monkeypatch.setattr(http_client, "sleep", noted.append)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("STUBBLE_OPEN_METEO_KEY", raising=False)
    return noted


@pytest.fixture
def services():
    with answering(stand_in := Services()) as stand_in.address:
        yield stand_in


def pointed(folder, address, before=""):
    names = ("geomet", "open_meteo_archive", "open_meteo_forecast")
    folder.configure(f"{before}\n[fetch]\n" + "\n".join(f'{one} = "{address}/"' for one in names))
    return folder


@pytest.fixture
def net(net, services):
    return pointed(net, services.address)


def observe(net, services, other_ids=ID, latitude="50.0", precip=("1.0",) * 10):
    """Alpha gets a climate id, and GeoMet ten days of it."""
    net.load(f"id,latitude,longitude,other_ids\na,50.0,-100.0,{other_ids}\n")
    for at, text in enumerate(precip, 1):
        amount, _, flag = text.partition(" ")
        services.observations.append(
            {"x": "-100.0", "y": latitude, "STATION_NAME": "BRANDON A", "CLIMATE_IDENTIFIER": ID}
            | {"LOCAL_DATE": f"2021-06-{at:02} 00:00:00", "MAX_TEMPERATURE": f"{20 + at}"}
            | {"MIN_TEMPERATURE": "9", "TOTAL_PRECIPITATION": amount}
            | {"TOTAL_PRECIPITATION_FLAG": flag}
        )


def test_pages_of_a_real_record_come_out_as_its_import_does(tmp_path, services):
    path = shared("data/daily/eccc-geomet/calgary-cs/climate-daily.csv")
    services.observations = list(csv.DictReader(path.read_text().splitlines()))
    services.most_rows = 700
    imported, fetched = Folder(tmp_path / "imported"), Folder(tmp_path / "fetched")
    imported.ok("import", path)
    pointed(fetched, services.address).load(STATIONS_HEADER + "3031094,Calgary,51.1,-114,,-7,,,\n")
    fetched.ok("fetch", "observations")
    assert services.asked[0]["datetime"] == "1991-01-01/2000-12-31"
    assert "700" in [one["offset"] for one in services.asked]
    rows = fetched.rows("export")
    assert len(rows) > 1900 and rows[-1]["date"] == "2021-06-20"
    assert rows == imported.rows("export", "--to", "2021-06-20")


def test_an_observation_fills_only_what_the_station_lacks(net, services):
    observe(net, services, f"old-name; {ID}", precip=["1.0 E", "1.0 E", "0 C", "8 A", "1"])
    net.load("station,date,tmax_c,tmin_c,precip_mm\na,2021-06-01,15,,4\na,2021-06-05,16,6,0\n")
    out = net.ok("fetch", "observations", *JUNE).out
    assert out == "a: 4 days of observations, 2021-06-01 to 2021-06-04\n"
    filled = net.table("export", "--filled", "--station", "a").fillna({"estimated": ""})
    assert filled["tmax_c"].tolist() == [15, 22, 23, 24, 16]
    assert filled["tmin_c"].tolist() == [9, 9, 9, 9, 6]
    assert filled["precip_mm"].tolist() == [4, 1, 4, 4, 0]
    marks = ["", "precip_mm:archive", "precip_mm:shared", "precip_mm:shared", ""]
    assert filled["estimated"].tolist() == marks
    assert net.ok("fetch", "observations", *JUNE).out == "a: no new observations\n"


def test_a_wrong_or_missing_climate_id_is_named(net, services):
    assert "in the column other_ids" in net.refused("fetch", "observations")
    observe(net, services, latitude="53.0")
    assert f"{ID} is BRANDON A, which is far" in net.refused("fetch", "observations", *JUNE)
    services.observations.clear()
    assert f"none of those days for {ID}" in net.ok("fetch", "observations", *JUNE).err
    assert net.rows("export") == []


@pytest.mark.parametrize(
    ("setting", "ends_h", "wet_mm"),
    [("", 6, {"01": 2, "02": 3, "05": 2}), ("day_ends_hour = 8", 14, {"01": 5, "05": 5})],
)
def test_hours_are_summed_over_the_stations_own_day(tmp_path, services, setting, ends_h, wet_mm):
    assert day("2021-06-02") % 4 == 0, "rain falls either side of the midnight that begins it"
    net = pointed(Folder(tmp_path / "own"), services.address, setting)
    net.load(STATIONS_HEADER + "a,Alpha,50,-100,400,-6,,,\n")
    net.ok("fetch", "reanalysis", "--from", "2021-06-01", "--to", "2021-06-05")
    rows = net.rows("export", "--table", "reanalysis")
    assert {row["date"][-2:]: row["precip_mm"] for row in rows if row["precip_mm"]} == wet_mm
    hours = air_c(day("2021-06-01") * 86400 + 3600 * (ends_h + 1 + np.arange(24)))
    assert (len(rows), rows[0]["tmax_c"], rows[0]["tmin_c"]) == (5, hours.max(), hours.min())
    [asked] = services.asked
    assert [float(asked[one]) for one in ("latitude", "longitude", "elevation")] == [50, -100, 400]


def test_reanalysis_gives_way_to_observations_and_is_nobodys_neighbour(net, services):
    net.load("station,date,tmax_c,tmin_c,precip_mm\nfar,2021-06-03,30,,7\n")
    net.ok("fetch", *FAR)
    net.ok("fetch", "reanalysis", "--station", "a", *JUNE)
    net.load("station,date,tmax_c,tmin_c,precip_mm\nfar,2021-06-04,29,11,1\nb,2021-06-04,19,8,6\n")
    assert len(net.rows("export")) == 3
    filled = net.table("export", "--filled").fillna({"estimated": ""})
    filled = filled.set_index(["station", "date"])
    columns = ["tmax_c", "precip_mm", "estimated"]
    assert list(filled.loc[("far", "2021-06-03"), columns]) == [30, 7, "tmin_c:reanalysis"]
    assert list(filled.loc[("far", "2021-06-04"), columns]) == [29, 1, ""]
    assert "Open-Meteo.com" in filled.loc[("far", "2021-06-05"), "quality"]
    assert filled.loc[("a", "2021-06-04"), "estimated"].count("neighbours") == 3
    assert not filled.loc["b", "estimated"].str.contains("reanalysis|neighbours").any()

    # Nor does it come back from an export as a measurement.
    net.ok("fetch", "forecast")
    for table in ("reanalysis", "forecast"):
        exported = net.ok("export", "--table", table, "--format", "csv").out
        assert f"tmax_c:{table}" in exported and "Open-Meteo.com" in exported
        assert "estimates of tmax_c" in net.load(exported).err
    assert len(net.rows("export")) == 3


def test_a_new_station_gets_normals_and_an_outlook_and_all_is_marked(tmp_path, services):
    net = pointed(Folder(tmp_path / "new"), services.address, "normals_period = [2010, 2020]")
    net.load(STATIONS_HEADER + "a,Alpha,50,-100,400,-6,,,\n")
    outlook = ("outlook", "--crop", "wheat", "--date")
    net.ok("fetch", "reanalysis")
    net.load(plain_days("a", "2021-06-17", "2021-06-20"))
    [before], [earlier] = net.rows(*outlook, "2021-06-20"), net.rows(*outlook, "2021-06-19")
    assert before["years"] == 11 and before["forecast_days"] == 0

    services.asked.clear()
    assert net.ok("fetch").out.splitlines() == [
        "a: no new reanalysis",
        "a: 7 days of forecast, 2021-06-21 to 2021-06-27",
    ]
    assert services.asked[0]["start_date"] == "2021-06-15", "the first day that was not ready"
    [after] = net.rows(*outlook, "2021-06-20")
    assert after["forecast_days"] == 7 and after["soil_mm"] == before["soil_mm"]
    assert all(after[one] > before[one] + 20 for one in ("stress_mm", "stress_p50_mm"))
    assert net.rows(*outlook, "2021-06-19") == [earlier], "it cannot know a later forecast"
    assert net.rows("export")[-1]["date"] == "2021-06-20"

    text = net.ok(*outlook, "2021-06-20")
    assert "as forecast and then normal" in text.out
    assert "forecast of 2021-06-21 (Open-Meteo.com" in text.out + text.err
    bulletin = net.ok("bulletin", "--crop", "wheat", "--date", "2021-06-20", "--format", "json")
    assert "Normals rest on reanalysis" in bulletin.err
    assert json.loads(bulletin.out)[0]["estimated_days"] > 0
    for notes in (bulletin.err, net.ok("run", "--crop", "wheat", "--from", "2021-06-01").err):
        assert "Reanalysis (Open-Meteo.com, CC BY 4.0) stands in" in notes
    drawn = tmp_path / "soil.geojson"
    net.ok("map", "--crop", "wheat", "--date", "2021-06-20", "-o", str(drawn))
    assert "reanalysis by Open-Meteo.com, CC BY 4.0" in json.loads(drawn.read_text())["credit"]
    with served(net) as client:
        page, past = (client.get(f"/stations/a{one}").text for one in ("", "?date=2021-06-06"))
    assert "On 39 of these days, a weather model" in page
    assert "The forecast of 21 Jun 2021" in page and "with the forecast, then normal" in page
    assert "forecast" not in past.lower()


def test_each_days_first_forecast_is_kept_until_it_is_withdrawn(any_net, services, monkeypatch):
    net, fetch = pointed(any_net, services.address), ("fetch", "forecast", "--station", "a")
    net.configure("forecast_days = 14")

    def kept():
        rows = net.table("export", "--table", "forecast").groupby("issued")["precip_mm"]
        return rows.agg(["size", "max"]).to_numpy().tolist()

    net.ok(*fetch)
    services.forecast_mm = 0.5
    assert net.ok(*fetch).out == "a: no new forecast\n" and kept() == [[14, 24]]
    # The evening of the 22nd there, when it is the 23rd in UTC.
    monkeypatch.setattr(time, "time", lambda: NOW_S + 36 * 3600)
    assert "2021-06-22 to 2021-07-05" in net.ok(*fetch).out and kept() == [[14, 24], [14, 12]]
    source = net.rows("sources")[0]
    assert source["origin"] == "Open-Meteo forecast"
    net.ok("sources", "--withdraw", source["source"])
    assert kept() == [[14, 12]]

    with Network(net.path) as network:
        note = network.store.metadata_value("source", source["source"])
        network.store.write([], [Metadata("source", source["source"], note | {"format": 2})])
    assert "a newer Stubble" in net.refused("export", "--table", "forecast")


@pytest.mark.parametrize(
    ("faults", "waited_s"),
    [
        ([(503, b"<html>", {}), (502, b"", {}), (504, b"[]", {})], [2, 8, 30]),
        ([refusal(429, "Minutely API request limit exceeded.")], [60]),
        ([(429, b"", {"Retry-After": "17"})], [17]),
        ([(503, b"", {"Retry-After": formatdate(NOW_S + 40, usegmt=True)})], [40]),
        ([b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{", b"hello\r\n"], [2, 8]),
    ],
)
def test_a_passing_fault_is_waited_out(net, services, waits, faults, waited_s):
    services.faults = list(faults)
    done = net.ok("fetch", *FAR)
    assert waits == waited_s and done.err.count("trying again") == len(faults)
    assert done.out == "far: 10 days of reanalysis, 2021-06-01 to 2021-06-10\n"


def test_at_the_hours_limit_it_stops_and_later_goes_on_from_there(net, services, waits):
    services.faults = [None, refusal(429, "Hourly API request limit exceeded.")]
    stopped = net.run("fetch", "reanalysis", *JUNE)
    assert (stopped.status, waits, len(services.asked)) == (1, [], 2)
    assert "for b and 1 more station" in stopped.err and "Hourly API" in stopped.err
    assert net.ok("fetch", "reanalysis", *JUNE).out.startswith("a: no new reanalysis\nb: 10 days")
    assert len(services.asked) == 4


def test_one_station_that_is_refused_does_not_stop_the_rest(net, services, monkeypatch):
    monkeypatch.setenv("STUBBLE_OPEN_METEO_KEY", "s3cret")
    services.faults = [refusal(400, "No data for\x1b[2J s3cret")]
    done = net.run("fetch", "forecast")
    assert (done.status, done.out.count("7 days")) == (1, 2)
    assert done.err.endswith("it answered 400 (No data for [2J the key)\n")
    assert [one["apikey"] for one in services.asked] == ["s3cret"] * 3


def swap(old, new):
    return lambda body: body.replace(old.encode(), new.encode(), 1)


BAD_ANSWERS = [
    ("reanalysis", [(200, b"<html>Sign in</html>", {})], "its body: Invalid JSON"),
    ("reanalysis", [swap("b0C", "b0F")], "hourly_units.temperature_2m"),
    ("reanalysis", [swap("[0.0, ", "[")], "a value for each hour"),
    ("reanalysis", [swap("[0.0, ", "[-999, ")], "hourly.precipitation"),
    ("reanalysis", [swap("[0.0, ", "[NaN, ")], "hourly.precipitation"),
    ("reanalysis", [(301, b"", {"Location": "/v1/archive"})], "redirects are not followed"),
    ("reanalysis", [(200, b" " * 70_000, {})], "its answer is over"),
    ("observations", [(200, b"<html>\n</html>", {})], "is not CSV with the columns"),
    ("observations", [swap(",21,", ",warm,")], "climate-daily, line 2"),
    ("observations", [swap(",21,", ",")], "does not match the header"),
    ("observations", [swap(ID, "5010481")], "not asked for"),
    (
        "observations",
        [None, *[(500, b'{"description": "query error"}', {})] * 4],
        "query error",
    ),
]


def test_a_bad_answer_is_named_and_none_of_it_stored(net, services, monkeypatch):
    monkeypatch.setattr(http_client, "MAX_BYTES", 50_000)
    observe(net, services)
    for part, faults, cause in BAD_ANSWERS:
        services.faults = list(faults)
        done = net.run("fetch", part, "--station", "a", *JUNE)
        assert (done.status, done.out) == (1, "") and cause in done.err.splitlines()[-1], cause
    assert net.rows("sources") == []


def test_a_server_that_ignores_the_offset_is_not_asked_for_ever(net, services):
    observe(net, services)
    pages = []
    services.faults = [lambda body: pages.append(body) or pages[0]] * 3
    assert "has them twice" in net.refused("fetch", "observations", *JUNE)


def test_a_service_that_is_down_or_mute_is_tried_four_times(tmp_path, waits, monkeypatch):
    monkeypatch.setattr(http_client, "TIMEOUT_S", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for port, cause in ((free_port(), "refused"), (mute.getsockname()[1], "did not answer")):
            net = pointed(Folder(tmp_path / str(port)), f"http://127.0.0.1:{port}")
            net.load(STATIONS_HEADER + "a,Alpha,50,-100,,-6,,,\nb,Beta,51,-100,,-6,,,\n")
            done = net.run("fetch", "forecast")
            assert done.status == 1 and cause in done.err.splitlines()[-1]
    assert waits == [2, 8, 30] * 2


def test_a_mistake_asks_nothing(net, services):
    assert "no station 'z'" in net.refused("fetch", "--station", "z")
    assert "after today" in net.refused("fetch", "--from", "2021-07-01")
    assert "always from today" in net.refused("fetch", "forecast", *JUNE)
    assert net.run("fetch", "weather").status == 2
    assert "no new" in net.ok("fetch", "--from", "1900-01-01", "--to", "1939-12-31").out
    settings = net.path / "stubble.toml"
    settings.write_text(settings.read_text().replace('\ngeomet = "http://', '\ngeomet = "'))
    assert "should be an address like" in net.refused("fetch")
    assert services.asked == []


def test_the_service_fetches_daily_only_when_told_and_tries_again_only_for_an_outage(net, services):
    job = [one for one in JOBS if one.name == "fetch"]
    schedule = Schedule(net.path, job, monitor := Monitor(), threading.Event())
    schedule.check(NOW_S)
    assert services.asked == []
    net.configure('daily = ["forecast"]')
    services.faults = [None, refusal(429, "Hourly limit"), refusal(400, "No data")]
    for after_s, asked, works in ((0, 2, False), (600, 4, True), (1200, 4, True)):
        schedule.check(NOW_S + after_s)
        assert (len(services.asked), monitor.check()["fetch"]) == (asked, works)
    assert set(net.table("export", "--table", "forecast")["station"]) == {"a", "far"}

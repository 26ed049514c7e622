"""The routes that take pushes, and the station that they make."""

import logging
import time

import pytest

from stubble.core.times import iso_time
from stubble.web import pushes
from tests.host.web.web_kit import last_scan_s, served, words
from tests.support import Folder

UPLOAD = "/weatherstation/updateweatherstation.php"
ROW = {"time": "2021-06-01T00:05:00Z", "interval_s": 300, "precip_mm": 1.5, "air_temp_c": 9}


def stamp(time_s):
    return iso_time(time_s).replace("T", " ")[:-1]


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    net = Folder(tmp_path_factory.mktemp("pushes") / "net")
    net.load("id,latitude,longitude\na,50,-100\nb,50.2,-100\nc,50.1,-100.3\n")
    net.configure('[web]\npublic = false\n[push.columns.B]\nsoilmoisture1 = "soil_vwc_20cm_pct"')
    tokens = {one: net.ok("token", "add", one, "--station", one).out.strip() for one in "abc"}
    tokens["ops"] = net.ok("token", "add", "ops").out.strip()
    with served(net) as client:
        client.net, client.tokens = net, tokens
        client.as_ = {one: {"Authorization": f"Bearer {token}"} for one, token in tokens.items()}
        yield client


def upload(web, **changes):
    usual = {"ID": "A", "PASSWORD": web.tokens["a"], "dateutc": "now", "tempf": 50}
    return web.get(UPLOAD, params=usual | changes)


def send(web, *rows):
    return web.post("/api/v1/stations/c/intervals", json=rows, headers=web.as_["c"])


def test_a_console_on_a_private_network_is_a_station(web):
    for at in range(11):
        form = {"PASSKEY": "X", "dateutc": stamp(last_scan_s() - 600 + 60 * at), "tempf": 68}
        form |= {"dailyrainin": at / 100, "soilmoisture1": 31, "soilmoisture2": 9, "wh65batt": 1}
        answer = web.post(f"/push/ecowitt/{web.tokens['b']}", data=form)
        assert (answer.text, answer.headers["cache-control"]) == ("success\n", "no-store")
    [row] = [one for one in web.rows("/latest", headers=web.as_["ops"]) if one["station"] == "b"]
    assert (row["air_temp_c"], row["precip_mm"], row["soil_vwc_20cm_pct"]) == (20, 1.27, 31)
    status = web.rows("/stations/b", headers=web.as_["ops"])
    assert (status["status"], status["low_battery"]) == ("reporting", True)
    page = words(web.get("/stations/b", headers=web.as_["ops"]))
    for part in ("Weather now", "20.0", "Air temperature", "[push.columns]): soilmoisture2."):
        assert part in page
    assert "Low battery" in words(web.get("/", headers=web.as_["ops"]))


def test_a_token_writes_for_its_own_station_and_is_never_repeated(web, caplog):
    caplog.set_level(logging.INFO, "stubble")
    token = web.tokens["a"]
    answers = {
        "own": (200, upload(web, **{token: 1})),
        "other": (403, upload(web, ID="b")),
        "operator's": (403, upload(web, PASSWORD=web.tokens["ops"])),
        "swapped": (401, upload(web, ID=token, PASSWORD="a")),
        "time": (400, upload(web, dateutc=token)),
        "no reading": (400, upload(web, tempf=token)),
        "no question mark": (404, web.get(f"{UPLOAD}ID=a&PASSWORD={token}")),
        "other path": (400, web.get(f"/?ID=a&PASSWORD={token}")),
        "misspelt": (400, web.post(f"/ecowitt/{token}")),
        "method": (405, web.get(f"/push/ecowitt/{token}")),
        "no station": (403, web.post(f"/push/ecowitt/{web.tokens['ops']}")),
        "large": (413, web.post(f"/push/ecowitt/{token}", content="x" * 20_000)),
        "json": (403, web.post("/api/v1/stations/c/intervals", json=[ROW], headers=web.as_["a"])),
    }
    for case, (status, answer) in answers.items():
        assert answer.status_code == status, case
        assert token not in answer.text + str(answer.headers), case
    assert "refused for a: dateutc" in caplog.text
    ours = " ".join(one.getMessage() for one in caplog.records if one.name.startswith("stubble"))
    stored = b"".join(path.read_bytes() for path in web.net.path.rglob("*") if path.is_file())
    assert token.lower() not in ours.lower() and token.lower().encode() not in stored.lower()


def test_json_rows_are_stored_once_and_may_be_corrected(web):
    def exported():
        return web.net.rows("export", "--table", "five-minute", "--station", "c")

    later = ROW | {"time": "2021-05-31T18:10:00-06:00"}
    assert send(web, ROW, later).json()["stored"] == 2
    assert send(web, later, ROW).json()["repeated"] == 2
    assert send(web, {"time": ROW["time"], "precip_mm": 0.5}).json()["replaced"] == 1
    assert [(one["precip_mm"], one["air_temp_c"]) for one in exported()] == [(0.5, 9), (1.5, 9)]
    hourly = [{"time": f"2021-06-02T0{at}:00Z", "precip_mm": 0} for at in range(3)]
    assert "3600 s" in send(web, *hourly).json()["warnings"][0]
    before = exported()
    for change, status, cause in (
        ({"time": "2021-06-01T00:30:00"}, 400, "Row 2: time"),
        ({"time": iso_time(time.time() + 7200)}, 400, "future"),
        ({"precip_in": 1}, 400, "precip_in"),
        ({"air_temp_c": 288}, 400, "check the unit"),
        ({"precip_mm": "1"}, 400, "number"),
        ({"station": "a"}, 400, "station is not c"),
        ({"time": "2021-06-01T01:00:00Z", "interval_s": 3600}, 409, "overlap"),
    ):
        answer = send(web, ROW | {"time": "2021-06-03T00:00:00Z"}, ROW | change)
        assert answer.status_code == status and cause in answer.json()["detail"]
    assert send(web, *[{}] * 5001).status_code == 400
    assert exported() == before


def test_a_station_that_sends_too_fast_holds_up_only_itself(web, monkeypatch):
    monkeypatch.setattr(pushes, "SAMPLE_RATE", (2, 0.001))
    answers = [upload(web) for _ in range(3)]
    assert [one.status_code for one in answers] == [200, 200, 429]
    assert "retry-after" in answers[-1].headers
    other = upload(web, ID="b", PASSWORD=web.tokens["b"], dateutc=stamp(last_scan_s() - 9000))
    assert other.status_code == 200


def test_a_console_goes_on_under_its_old_id_after_a_renaming(net):
    token = net.ok("token", "add", "console", "--station", "a").out.strip()
    net.configure('[push.columns.a]\nsoiltempf = "soil_temp_5cm_c"')
    for minutes in ((0, 1, 2), (3, 4, 5)):
        with served(net) as web:
            for at in minutes:
                query = {"ID": "a", "PASSWORD": token, "dateutc": f"2021-06-01 18:0{at}:00"}
                readings = {"dailyrainin": at / 10, "soiltempf": 32 + 9 * at}
                assert web.get(UPLOAD, params=query | readings).status_code == 200
        if minutes[0] == 0:
            net.ok("station", "rename", "a", "alpha")
    _, row = net.rows("export", "--table", "five-minute", "--station", "alpha")
    assert (row["precip_mm"], row["soil_temp_5cm_c"]) == (12.7, 15)


def test_the_log_names_the_station_of_refused_json(web, caplog):
    row = ROW | {"precip_in": 1}
    web.post("/api/v1/stations/b/intervals", json=[row], headers=web.as_["b"])
    assert "refused for b: row 1" in caplog.text

"""A station's dates, its log of changes, decisions on a span, and renaming."""

import contextlib
import itertools
import re

import pytest
from fastapi.testclient import TestClient

from stubble.core import files
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest, Message
from stubble.ingest.mqtt.logins import Logins
from stubble.ingest.mqtt.running_service import holding_service_lock
from stubble.loggers.folder import StationFolder
from stubble.network.folder import Network
from stubble.service import renaming
from stubble.store import influx_http
from stubble.web.accounts import read_accounts
from stubble.web.app import create_app
from stubble_protocol import messages
from tests.host.ingest.test_ingest import batch, rain
from tests.host.series.live_kit import log
from tests.support import FIVE_MINUTE, STATIONS, Folder, day, plain_days

WHY = "--why", "test"


def network_at(path, *options):
    net = Folder(path / "net", *options)
    net.load(STATIONS)
    net.load(plain_days("a", "2021-05-01", "2021-07-31"))
    net.load(plain_days("b", "2021-06-01", "2021-06-30", 1).assign(soil_vwc_20cm_pct=30))
    return net


@pytest.fixture
def net(tmp_path):
    return network_at(tmp_path)


def test_the_optional_columns_are_checked_and_written_only_if_used(net):
    path = net.path / "stations.csv"
    assert "opened" not in path.read_text()
    for column, cell in (("opened", "1965"), ("timezone", "CST"), ("timezone", "Mars/Olympus")):
        said = net.refused("import", net.file(f"id,{column}\na,{cell}\n"))
        assert f"line 2: {column} '{cell}' is not a" in said
    assert "before opened" in net.refused(
        "import", net.file("id,opened,closed\na,2021-01-02,2021-01-01\n")
    )
    # Before these columns had a meaning, they could hold anything.
    path.write_text("id,latitude,longitude,opened\na,50,-100,1965\n")
    assert "it is not used" in net.load("id,timezone\na,America/Winnipeg\n").err
    assert path.read_text().endswith(",1965,America/Winnipeg\n")


def test_a_station_is_listed_and_filled_only_within_its_dates(net):
    def listed(command, when):
        return [one["station"] for one in net.rows(command, "--crop", "wheat", "--date", when)]

    def status():
        return client.get("/api/v1/stations/b").json()["status"]

    with TestClient(create_app(net.path)) as client:
        assert status() == "silent" and "b" in listed("bulletin", "2021-07-25")
    before = net.rows("run", "--crop", "wheat", "--station", "b", "--from", "2021-06-01")[:30]
    net.load("id,opened,closed\nb,2021-06-01,2021-06-30\n")
    dates = "2021-05-31", "2021-06-01", "2021-06-30", "2021-07-01"
    assert ["b" in listed("bulletin", one) for one in dates] == [False, True, True, False]
    assert listed("outlook", "2021-07-01") == ["a", "far"]
    assert "Béta" not in net.ok("bulletin", "--crop", "wheat", "--date", "2021-07-25").out
    assert net.rows("run", "--crop", "wheat", "--station", "b") == before
    dates = net.table("export", "--filled", "--station", "b")["date"]
    assert (dates.iloc[0], dates.iloc[-1]) == ("2021-06-01", "2021-06-30")
    with TestClient(create_app(net.path)) as client:
        page = client.get("/stations/b").text
        assert status() == "closed" and 'value="2021-06-30"' in page and "Silent" not in page
        for path in ("/", "/stations/b?date=2021-07-20", "/stations/b?date=2021-05-20"):
            assert client.get(path).status_code == 200


def test_a_date_on_which_no_station_is_open_says_so(net):
    net.load("id,closed\na,2021-06-01\nb,2021-06-01\nfar,2021-06-01\n")
    assert "No station is open" in net.refused(
        "bulletin", "--crop", "wheat", "--date", "2021-07-25"
    )
    with TestClient(create_app(net.path)) as client:
        assert [client.get(one).status_code for one in ("/", "/bulletin")] == [200] * 2


def test_the_log_is_listed_and_marked_on_the_charts_that_it_bears_on(net):
    note = "station", "note", "B", "--date"
    net.ok(
        *note, "2021-06-20", "--kind", "sensor", "--variable", "air_temp_c", "<b>new</b>, shaded"
    )
    net.ok(*note, "2021-06-10", "--kind", "move", "=40 m east")
    assert "is not one of move" in net.refused(*note, "2021-06-10", "--kind", "x", "y")
    assert [(one["date"], one["note"]) for one in net.rows("station", "history", "b")] == [
        ("2021-06-10", "=40 m east"),
        ("2021-06-20", "<b>new</b>, shaded"),
    ]
    with TestClient(create_app(net.path)) as client:
        page = client.get("/stations/b?date=2021-06-30").text
    figures = re.findall(r"<figcaption>(.*?) <small>(.*?)</figure>", page, re.S)
    marks = {title: body.count('class="mark"') for title, body in figures}
    assert marks["Daily temperature"] == 2 and marks["Daily precipitation"] == 1
    assert marks["Soil water, measured"] == 1 and "Soil water, modelled" in marks
    assert "<b>new" not in page and "&lt;b&gt;new" in page


def test_one_decision_corrects_a_span_and_the_checks_still_apply(net):
    net.load("station,date,tmax_c\na,2021-07-12,69\n")
    span = "--station", "a", "--from", "2021-07-10", "--to", "2021-07-14"
    raw = net.table("export", *span)["tmax_c"]
    subject = "--variable", "tmax_c", *WHY
    net.ok("quality", "reject", *subject, "--station", "a", "--date", "2021-07-13")
    said = net.ok("quality", "correct", *subject, *span, "--multiply", 0.9, "--add", 1).out
    assert "4 values" in said and {one["revision"] for one in net.rows("quality", "history")} == {
        1,
        2,
    }
    used = net.table("export", "--filled", *span)["tmax_c"]
    assert used[[0, 1, 4]].tolist() == pytest.approx(0.9 * raw[[0, 1, 4]] + 1)
    assert used[[2, 3]].isna().all()
    assert "not a possible" in net.refused("quality", "correct", *subject, *span, "--add", 200)
    assert "not both" in net.refused(
        "quality", "correct", *subject, *span, "--add", 1, "--value", 1
    )
    net.ok("quality", "undo", *subject, *span)
    assert net.table("export", "--filled", *span)["tmax_c"][0] == raw[0]


def test_dates_select_every_interval_of_their_days(net):
    with Network(net.path) as network:
        log(network.store, "far", day("2021-06-01") * 86400 + 8 * 3600, 96)
    hours = "export", "--table", "checked-hours", "--station", "far"
    before = net.table(*hours)["air_temp_c"]
    span = "--station", "far", "--from", "2021-06-02", "--to", "2021-06-03"
    net.ok("quality", "correct", "--variable", "air_temp_c", *span, "--add", -1.5, *WHY)
    change = (net.table(*hours)["air_temp_c"] - before).round(3)
    assert change.tolist() == [0] * 24 + [-1.5] * 48 + [0] * 24


def send(net, first, count):
    """Send records as the logger of b does, and give the number that it is told are settled."""
    with Network(net.path) as network:
        ingest = Ingest(network.store, network.stations, PendingCommands(net.path / "stations"))
        if not first:
            ingest.receive("b", messages.seal(messages.LAYOUT, FIVE_MINUTE.text()))
        sent = batch(first, [rain(first + at) for at in range(count)])
        ingest.receive_all([message := Message("b", sent.encode())])
        return message.delivery.settled


def furnished(path, *options):
    net = network_at(path, *options)
    net.load("station,crop,date\nb,wheat,2021-06-03\n")
    net.ok("station", "add", "b")
    net.ok("station", "note", "b", "--date", "2021-06-10", "mown")
    net.ok("token", "add", "phone", "--station", "b")
    net.ok(
        "quality", "reject", "--station", "b", "--variable", "tmin_c", "--date", "2021-06-09", *WHY
    )
    net.configure('[model]\nstations = { B = "vsmb" }\n[alerts]\nignore = ["b"]')
    assert send(net, 0, 3) == 3
    return net


def record(net, station):
    """All that is known of a station, without its id."""
    commands = (
        ("export", "--filled", "--station", station),
        ("export", "--table", "five-minute", "--station", station),
        ("run", "--crop", "wheat", "--station", station),
        ("quality", "history", "--station", station),
        ("station", "history", station),
    )
    tables = [net.table(*one) for one in commands]
    assert all(set(one["station"]) == {station} for one in tables)
    assert read_accounts(net.path).tokens["phone"].stations == (station,)
    return [one.drop(columns="station").to_csv() for one in tables]


def test_a_renamed_station_keeps_its_record_and_its_logger(tmp_path, store_address):
    net = furnished(tmp_path, "--store", store_address)
    before = record(net, "b")
    net.ok("station", "rename", "B", "Birch")
    assert (
        record(net, "Birch") == before and "Birch,wheat" in (net.path / "plantings.csv").read_text()
    )
    with Network(net.path) as network:
        folder = StationFolder(network, network.stations.get("birch"))
        assert Logins(net.path).allows(folder.logger_id, folder.passwords().broker)
        assert folder.logger_id == "b" and not network.settings.alerts.watches("birch", "frost")
        assert not any("b" in network.store.stations(one) for one in network.store.tables())
    assert send(net, 2, 3) == 5 and net.rows("sources")[-1]["origin"] == "birch"
    assert net.table("export", "--table", "five-minute")["precip_mm"].tolist() == [2] * 5
    net.load("station,date,tmax_c\nb,2021-07-01,25\n")
    days = "export", "--filled", "--station", "birch", "--from", "2021-07-01"
    assert net.rows(*days)[0]["tmax_c"] == 25
    # A source's spans are renamed too, or what is kept would outlive its withdrawal.
    net.ok("sources", "--withdraw", net.rows("sources")[1]["source"])
    assert "soil_vwc_20cm_pct" not in net.table("export", "--filled", "--station", "birch")


def test_a_renamed_station_keeps_its_mapping_and_its_observers_old_address(net):
    mapping = net.file('[columns]\nHot = "tmax_c"\n[units]\nHot = "F"\n', "map.toml")
    net.load("Date,Hot\n2021-07-01,77\n", "--station", "b", "--mapping", mapping)
    token = re.search(r"stubble_\S+", net.ok("token", "add", "phone", "--station", "b").out)[0]
    net.ok("station", "rename", "b", "birch")
    net.load("Date,Hot\n2021-07-02,68\n", "--station", "b")
    net.load("Date,Hot\n2021-07-03,59\n", "--station", "birch")
    with TestClient(create_app(net.path), headers={"Authorization": f"Bearer {token}"}) as client:
        assert client.put("/api/v1/stations/b/days/2021-07-04", json={"tmax_c": 10}).is_success
    days = net.table("export", "--station", "birch", "--from", "2021-07-01")
    assert days["tmax_c"].tolist() == [25, 20, 15, 10]


def test_a_renaming_that_cannot_be_done_changes_nothing(net):
    net.ok("station", "rename", "b", "birch")
    before = (net.path / "stations.csv").read_text()
    for new, cause in (
        ("far", "id of station far"),
        ("b", "id of station birch"),
        ("a/b", "1 to 64"),
    ):
        assert cause in net.refused("station", "rename", "a", new)
    with holding_service_lock(net.path):
        assert "stop `stubble serve`" in net.refused("station", "rename", "a", "ash")
    assert (net.path / "stations.csv").read_text() == before and net.rows("sources")


class Killed(BaseException):
    pass


def test_a_renaming_that_is_killed_again_and_again_loses_nothing(
    tmp_path, store_address, monkeypatch
):
    net = furnished(tmp_path, "--store", store_address)
    before = record(net, "b")
    points = (files, "replace"), (renaming, "save_accounts"), (influx_http.Server, "write")
    for kills in itertools.count(1):
        calls = itertools.count(-kills)

        def dying(method, calls=calls):
            def call(*arguments, **options):
                if next(calls) == 0:
                    raise Killed
                return method(*arguments, **options)

            return call

        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            for owner, name in points:
                patch.setattr(owner, name, dying(getattr(owner, name)))
            net.ok("station", "rename", "b", "birch")
            break
        assert "finish it with `stubble station rename b birch`" in net.refused("export")
    assert kills > 3 and record(net, "birch") == before and send(net, 3, 1) == 4

"""Alerts, from stored records to a mail server and a webhook on loopback."""

import email
import email.policy
import hmac
import json
import socket
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from aiosmtpd.controller import Controller

from stubble.core.errors import StoreError
from stubble.network.folder import Network
from stubble.products.alerts import METADATA_KIND
from stubble.service.alerts import webhook
from stubble.service.alerts.ledger import Ledger
from stubble.service.alerts.watch import Watch
from stubble.service.jobs import check_soil
from stubble.service.monitor import Monitor
from stubble.store import catalog
from stubble.store.base import Metadata, Points
from stubble_protocol.record import MAINTENANCE
from stubble_sim.servers import Host
from stubble_sim.services import free_port
from tests.host.ingest.weather_services import answering
from tests.host.web.web_kit import QUOTES, SCRIPT, last_scan_s, log_records, served
from tests.support import day, plain_days
from tests.system.serving import eventually

DAY_S = 86400
START_S = day("2021-06-01") * DAY_S
WELL = {"air_temp_c": 3.0, "rh_pct": 60.0, "battery_v": 12.8}


class Hook:
    def __init__(self):
        self.requests, self.answer = [], (204, b"", {})

    def __call__(self, request):
        answer = self.answer
        if answer[0] == 204:
            self.requests.append(request)
        return answer

    def take(self):
        taken, self.requests = self.requests, []
        return [alert for one in taken for alert in json.loads(one.body)["alerts"]]


class Mailbox:
    def __init__(self):
        self.envelopes, self.refused = [], set()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.refused:
            return "450 mailbox busy"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.envelopes.append(envelope)
        return "250 OK"

    def messages(self):
        parse = email.message_from_bytes
        return [parse(one.content, policy=email.policy.default) for one in self.envelopes]


class Rig:
    """A network that tells a hook, with a clock of its own."""

    def __init__(self, net, hook):
        self.net, self.hook, self.now_s, self.mail_port = net, hook, START_S, free_port()
        net.configure(f'[mail]\nhost = "127.0.0.1"\nport = {self.mail_port}\nsecurity = "none"')
        net.configure(f'sender = "a@example.org"\n[alerts]\nwebhook = "{hook.address}/in?k=s3cret"')
        self.restart()

    def restart(self):
        self.monitor = Monitor()
        self.watch = Watch(self.net.path, self.monitor, threading.Event())

    def log(self, count, stations=("a",), **values):
        """That many more records. Readings wander a little, as a live sensor's do."""
        self.now_s += 300 * count
        wander = (self.now_s // 300 - np.arange(count)[::-1]) % 3 / 10
        well = {name: value + wander for name, value in WELL.items()}
        for station in stations:
            log_records(self.net, station, self.now_s, count, **well | values)
        return self

    def look(self, later_s=0):
        """What the hook is told."""
        self.now_s += later_s
        assert self.watch.check(self.now_s)
        self.told = self.hook.take()
        return [f"{one['station']} {one['kind']} {one['event']}" for one in self.told]

    def once(self):
        """The same, where neither a second look nor a restart may tell it again."""
        events, told = self.look(), self.told
        assert self.look() == []
        self.restart()
        assert self.look() == []
        self.told = told
        return events

    def judge(self, date):
        self.now_s = (day(date) + 1) * DAY_S + 12 * 3600
        with Network(self.net.path) as network:
            list(check_soil(network, self.now_s))
        return self.once()

    @contextmanager
    def mail_server(self):
        server = Controller(Mailbox(), "127.0.0.1", self.mail_port)
        server.start()
        try:
            yield server.handler
        finally:
            server.stop()


@pytest.fixture
def hook():
    with answering(hook := Hook()) as hook.address:
        yield hook


@pytest.fixture
def rig(net, hook):
    return Rig(net, hook)


def test_frost_is_told_once_as_it_starts_and_once_as_it_ends(any_net, hook):
    rig = Rig(any_net, hook)
    assert rig.log(1, air_temp_c=-0.5).look() == [], "one reading may be a spike"
    assert rig.log(1, air_temp_c=-1).once() == ["a frost started"]
    [started], [row] = rig.told, any_net.rows("alerts")
    assert (row["name"], row["value"], row["since"]) == ("Alpha", -1, "2021-06-01T00:10:00Z")
    assert rig.log(12, air_temp_c=[-2.5, *[0.5, -0.1] * 2, *[0.5] * 7]).look() == []
    assert rig.log(4).look() == [], "twenty minutes are no thaw"
    assert rig.log(4).once() == ["a frost ended"]
    [ended] = rig.told
    assert ended["id"] == started["id"] and "The lowest was -2.5 °C" in ended["end_message"]
    assert any_net.rows("alerts") == []
    assert rig.log(2, air_temp_c=-1).look() == ["a frost started"]
    assert rig.told[0]["id"] != started["id"]


def test_no_frost_is_told_from_a_backlog_a_wild_value_or_another_month(rig):
    assert rig.log(6, air_temp_c=-3).look(later_s=3600) == []
    assert rig.log(2, air_temp_c=-99).look() == []
    rig.net.configure("frost_months = [6]")
    assert rig.log(6, air_temp_c=-3).look() == [], "it is still 31 May there"
    assert rig.log(48, air_temp_c=-3).look() == ["a frost started"]


def test_a_battery_must_last_a_night_before_it_is_well(rig):
    assert rig.log(6).log(1, battery_v=11.5).look() == []
    assert rig.log(1, battery_v=11.5).once() == ["a battery started"]
    assert rig.log(140).look() == []
    assert rig.log(12, battery_v=11.7).look() == []
    assert rig.log(290).once() == ["a battery ended"]
    assert rig.log(6, battery_v=0).look() == [], "it runs on the mains"


def test_a_sensor_fails_by_giving_nothing_or_nonsense(rig):
    assert rig.log(12).look() == [], "those that it never had are not fitted"
    assert rig.log(24, rh_pct=np.nan, flags=MAINTENANCE).look() == []
    assert rig.log(11, rh_pct=np.nan).look() == []
    assert rig.log(3, rh_pct=250).once() == ["a sensor started"]
    assert (rig.told[0]["subject"], rig.told[0]["since"]) == ("rh_pct", "2021-06-01T01:00:00Z")
    assert rig.log(4).look() == []
    assert rig.log(8).once() == ["a sensor ended"]


def test_a_stuck_thermometer_stays_failed_and_is_no_frost(rig):
    rig.log(100).log(300, air_temp_c=-1)
    assert rig.once() == ["a sensor started"] and rig.told[0]["subject"] == "air_temp_c"
    assert rig.log(5 * 288, air_temp_c=-1).look() == []
    assert rig.log(12).look() == ["a sensor ended"]


def test_a_thermometer_that_stuck_ten_days_ago_is_found_at_the_first_look(rig):
    rig.log(100).log(10 * 288, air_temp_c=-1)
    assert rig.once() == ["a sensor started"] and rig.told[0]["subject"] == "air_temp_c"


def test_a_silence_counts_only_once_the_host_has_listened(rig):
    assert rig.log(3, ("a", "b")).look() == []
    assert rig.log(35, ("b",)).look() == []
    assert rig.log(2, ("b",)).once() == ["a silent started"]
    # The host is down for a day. Nobody is blamed for that, and the open alert stands.
    rig.restart()
    assert rig.look(later_s=DAY_S) == []
    assert rig.log(2, ("b",)).look() == rig.log(12, ("b",)).look() == []
    assert rig.log(1).once() == ["a silent ended"]


def test_dry_soil_is_told_once_and_ends_with_rain(rig):
    days = plain_days("far", "2021-04-01", "2021-07-20").assign(precip_mm=0.0)
    rig.net.load(days)
    assert rig.judge("2021-04-01") == []
    assert rig.judge("2021-07-19") == ["far soil started"]
    [row] = rig.net.rows("run", "--crop", "wheat", "--station", "far", "--from", "2021-07-19")[:1]
    assert rig.told[0]["value"] == round(row["soil_pct"], 1) < 30
    assert rig.judge("2021-07-20") == rig.judge("2021-08-20") == []
    rig.net.load(
        plain_days("far", "2021-07-21", "2021-07-25").assign(precip_mm=[20, 21, 22, 23, 24])
    )
    assert rig.judge("2021-07-25") == ["far soil ended"]


def test_a_budget_has_drifted_when_it_is_apart_two_days_running(rig):
    rig.net.configure('kinds = ["drift"]')
    rig.net.load(plain_days("a", "2021-04-01", "2021-06-20"))
    host = rig.net.table("run", "--crop", "wheat", "--station", "a", "--from", "2021-06-10")[:7]
    days = pd.to_datetime(host["date"]).to_numpy("M8[D]").astype(int)
    own_mm = host["soil_mm"].to_numpy() + np.array([0, 12, 12, 7, 7, 1, 1])
    fields = {"soil_mm": own_mm, "flags": np.zeros(7)}
    rows = Points("logged_station_budget", "a", "log-a", (days + 1) * DAY_S + 21600, days, fields)
    with Network(rig.net.path) as network:
        network.store.write([rows], catalog.sources_metadata(network.store, {"log-a": False}))
    assert rig.judge("2021-06-11") == []
    assert rig.judge("2021-06-12") == ["a drift started"] and rig.told[0]["value"] == 12
    assert rig.judge("2021-06-14") == []
    assert rig.judge("2021-06-16") == ["a drift ended"]


def test_what_is_no_longer_watched_ends(rig):
    assert len(rig.log(2, ("a", "b", "far"), air_temp_c=-1).look()) == 3
    rig.net.configure('ignore = ["A"]')
    assert rig.log(1, air_temp_c=-1).once() == ["a frost ended"]
    rig.net.ok("sources", "--withdraw", catalog.log_source(b"b"))
    assert rig.look() == ["b frost ended"]
    path = rig.net.path / "stations.csv"
    path.write_text(path.read_text().partition("far,")[0])
    assert rig.look() == ["far frost ended"]


def test_a_slip_in_the_list_or_in_one_program_hides_no_frost(rig):
    rig.look()
    (rig.net.path / "stations.csv").write_text("id,latitude\na,north\n")
    (folder := rig.net.path / "stations/b").mkdir(parents=True)
    (folder / "program.toml").write_text("nonsense")
    assert rig.log(2, ("a", "b"), air_temp_c=-1).look() == ["a frost started", "b frost started"]
    assert not rig.monitor.check()["alerts"]


def test_names_stay_text_in_mail_and_a_night_of_frost_is_one_message(rig):
    name = f"{SCRIPT} {QUOTES} Réseau =?utf-8?q?=0ABcc:_x@example.org?="
    row = {"id": "a", "name": f"{name}\r\nBcc: y@example.org", "latitude": 50, "longitude": -100}
    rig.net.load(pd.DataFrame([row]))
    rig.net.configure('recipients = ["One@example.org", "two@example.org", "one@example.org"]')
    with rig.mail_server() as mailbox:
        rig.log(2, air_temp_c=-1).once()
        assert rig.told[0]["name"].startswith(name)
        rig.log(2, ("b", "far"), simulated=True, air_temp_c=-1).once()
        rig.log(8).once()
    started, both, ended = mailbox.messages()
    for envelope, message in zip(mailbox.envelopes, mailbox.messages(), strict=True):
        assert envelope.rcpt_tos == ["one@example.org", "two@example.org"]
        assert envelope.content.isascii() and "Bcc" not in message
    assert started["Subject"].startswith(f"Frost at {SCRIPT} {QUOTES} Réseau = ?utf-8")
    assert started["Subject"].endswith("Bcc: y@example.org")
    assert name in started.get_content()
    assert "2021-05-31 18:10 UTC-6  The air was at -1.0 °C." in started.get_content()
    assert both["Subject"] == "SIMULATED: Alerts started: 2 frost"
    assert ended["Subject"].startswith(f"Ended: Frost at {SCRIPT}")


def test_a_mail_server_that_is_down_is_told_later_and_nobody_twice(rig, caplog):
    rig.net.configure('recipients = ["one@example.org", "two@example.org"]')
    assert rig.log(2, air_temp_c=-1).look() == ["a frost started"]
    assert not rig.monitor.check()["alerts"] and "Connection refused" in caplog.text
    with rig.mail_server() as mailbox:
        assert rig.look(later_s=60) == mailbox.envelopes == [], "it waits before it tries again"
        mailbox.refused = {"two@example.org"}
        rig.look(later_s=60)
        assert "refused two@example.org (450" in caplog.text
        mailbox.refused = set()
        rig.restart()
        assert rig.once() == [] and rig.monitor.check()["alerts"]
    assert [one.rcpt_tos for one in mailbox.envelopes] == [["one@example.org"], ["two@example.org"]]


def test_a_hook_that_was_down_hears_of_start_and_end_together(rig, caplog):
    rig.net.configure('recipients = ["one@example.org"]')
    rig.hook.answer = 500, b"", {}
    with rig.mail_server() as mailbox:
        assert rig.log(2, air_temp_c=-1).look() == rig.log(8).look() == []
        assert "it answered 500" in caplog.text and "s3cret" not in caplog.text
        rig.hook.answer = 204, b"", {}
        rig.restart()
        assert rig.once() == ["a frost ended"] and "-1.0 °C" in rig.told[0]["message"]
    assert len(mailbox.envelopes) == 2
    with Network(rig.net.path) as network:
        assert Ledger(network.store).all() == []


def test_what_was_sent_but_could_not_be_noted_is_not_sent_again(rig, monkeypatch):
    save = Ledger.save

    def full_once_sent(ledger):
        if rig.hook.requests:
            raise StoreError("the disk is full")
        save(ledger)

    rig.log(2, air_temp_c=-1)
    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "save", full_once_sent)
        assert not rig.watch.check(rig.now_s) and not rig.watch.check(rig.now_s)
    assert rig.once() == ["a frost started"]


def test_a_test_is_signed_and_says_what_failed(rig, monkeypatch):
    monkeypatch.setenv(webhook.SECRET_VARIABLE, "key")
    assert rig.net.ok("alerts", "test").out == "A test went to the webhook.\n"
    [request] = rig.hook.requests
    signature = hmac.digest(b"key", request.body, "sha256").hex()
    assert request.headers["X-Stubble-Signature"] == f"sha256={signature}"
    assert request.path == "/in?k=s3cret" and json.loads(request.body)["format"] == 1
    for answer, cause in (((302, b"", {"Location": "/"}), "redirects"), (b"hi\r\n", "not HTTP")):
        rig.hook.answer = answer
        assert cause in rig.net.refused("alerts", "test")
    rig.hook.answer = 204, b"", {}
    rig.net.configure('recipients = ["one@example.org"]')
    assert "went to the webhook, but no mail went by" in rig.net.refused("alerts", "test")


def test_a_hook_that_is_missing_wrong_away_or_mute_gets_one_message(net, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.05)
    settings = (net.path / "stubble.toml").read_text()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        for address, cause in (
            ("", "nobody is told"),
            ("127.0.0.1/in", "should be an address like"),
            (f"http://127.0.0.1:{free_port()}", "Connection refused"),
            (f"http://127.0.0.1:{mute.getsockname()[1]}", "did not answer"),
        ):
            (net.path / "stubble.toml").write_text(f'{settings}[alerts]\nwebhook = "{address}"')
            assert cause in net.refused("alerts", "test")


def test_a_newer_format_is_refused(net):
    with Network(net.path) as network:
        network.store.write([], [Metadata(METADATA_KIND, "a/frost/", {"format": 2})])
    assert "format 2" in net.refused("alerts")


def test_the_dashboard_shows_an_alert_for_just_as_long_as_it_is_open(rig):
    rig.net.load(f"id,name,latitude,longitude\na,{SCRIPT},50,-100\n")
    rig.log(2, air_temp_c=-1)
    with served(rig.net) as client:

        def pages():
            return [client.get(one).text for one in ("/", "/stations/a", "/stations/b")]

        assert not any("Open alerts" in one for one in pages())
        rig.look()
        front, own, other = pages()
        assert '<strong>Frost</strong> at <a href="/stations/a">&lt;script&gt;' in front
        assert "The air was at -1.0 °C." in own and "since 31 May 2021, 18:10" in own
        assert "Open alerts" not in other and SCRIPT not in front + own
        rig.log(8).look()
        assert not any("Open alerts" in one for one in pages())


def test_the_service_tells_once_though_it_is_killed(rig):
    rig.net.configure("every_s = 1\n[service]\nweekly_issue = false")
    log_records(rig.net, "a", last_scan_s() - 300, 2, air_temp_c=-1)

    def is_noted():
        with Network(rig.net.path) as network:
            return any(one.told for one in Ledger(network.store).all())

    with Host(rig.net.path, "--broker-port", "0") as host:
        eventually(is_noted)
        host.kill()
        assert [one["station"] for one in rig.hook.take()] == ["a"]
        log_records(rig.net, "b", int(time.time()), 2, air_temp_c=-1)
        host.start()
        assert [one["station"] for one in eventually(rig.hook.take)] == ["b"]

"""Logins, topic rules and limits: the same on the embedded broker and on Mosquitto."""

import contextlib
import socket
import tomllib
import types

import pytest

from stubble.ingest.mqtt.logins import HOST, MAX_PACKET_BYTES, READER, Logins
from stubble.ingest.mqtt.rate_limit import TokenBucket
from stubble_sim.services import free_port
from tests.servers import start_configured_mosquitto
from tests.support import STATIONS, Folder
from tests.system.serving import Client, guarded_broker


def password_of(net, station):
    return tomllib.loads((net.path / f"stations/{station}/passwords.toml").read_text())["broker"]


@pytest.fixture(scope="module", params=["embedded", "mosquitto"])
def running(request, tmp_path_factory):
    port = free_port()
    net = Folder(tmp_path_factory.mktemp("rules") / "net", "--broker", f"mqtt://127.0.0.1:{port}")
    net.load(STATIONS)
    for station in "ab":
        net.ok("station", "add", station)
    net.passwords = {one: password_of(net, one) for one in "ab"}
    net.passwords[READER] = net.ok("broker", "reader").out.strip()
    net.ok("broker", "config")
    net.passwords[HOST] = Logins(net.path).host_password()
    if request.param == "embedded":
        broker = guarded_broker(net.path)
    else:
        broker = start_configured_mosquitto(net.path / "mosquitto/mosquitto.conf", port)
    with broker as entered:
        net.port = entered if request.param == "embedded" else port
        yield net


@pytest.fixture
def log_in(running):
    made = []

    def client(user, password=None, **options):
        made.append(Client(running.port, user, password or running.passwords.get(user), **options))
        return made[-1]

    yield client
    for one in made:
        one.mqtt.disconnect()


def test_only_the_right_password_logs_in_and_a_wrong_one_ends_nobodys_session(running, log_in):
    real = log_in("a", client_id="board").subscribe("stubble/a/down")
    strangers = [
        log_in(None),
        log_in("far", "anything"),
        log_in(HOST, running.passwords["a"]),
        log_in("a", running.passwords["b"], client_id="board"),
    ]
    assert not any(one.accepted for one in strangers)
    log_in(HOST).subscribe().publish("stubble/a/down", b"end")
    assert real.until(b"end") == []


def test_a_station_cannot_publish_as_another_or_forge_an_answer(log_in):
    host = log_in(HOST).subscribe("stubble/#")
    victim = log_in("b").subscribe("stubble/b/down")
    dying = log_in("a", will=("stubble/b/down", b"will"))
    if dying.accepted:
        dying.mqtt.socket().shutdown(socket.SHUT_RDWR)
    for user in (READER, "a"):
        forger = log_in(user).subscribe()
        for topic in ("b/up", "B/up", "b/down", "a/down", "a/five-minute/json", "a/../b/up"):
            forger.publish(f"stubble/{topic}", b"forged")
    forger.publish("stubble/a/up", b"own")
    assert host.until(b"own") == []
    host.publish("stubble/b/down", b"real")
    assert victim.until(b"real") == []


def test_each_hears_only_its_own(log_in):
    nosy = log_in("a").subscribe("#", "stubble/+/down", "stubble/b/down", "stubble/a/down")
    reader = log_in(READER).subscribe("#")
    host = log_in(HOST).subscribe()
    for topic in ("b/down", "b/up", "b/health/json", "a/down", "a/health/json"):
        host.publish(f"stubble/{topic}", topic.encode())
    assert nosy.until(b"a/down") == []
    assert reader.until(b"a/health/json") == [b"b/health/json"]


def test_a_packet_past_the_limit_ends_the_connection_and_nothing_is_retained(log_in):
    large, keeper = log_in("a").subscribe(), log_in("b").subscribe()
    keeper.mqtt.publish("stubble/b/up", b"kept", retain=True)
    large.mqtt.publish("stubble/a/up", bytes(MAX_PACKET_BYTES))
    assert large.closed.wait(30)
    log_in("b").subscribe().publish("stubble/b/up", b"flush")
    host = log_in(HOST).subscribe("stubble/+/up")
    log_in("a").subscribe().publish("stubble/a/up", b"end")
    assert set(host.until(b"end")) <= {b"flush"}


@pytest.mark.parametrize(
    "sent", [b"GET / HTTP/1.1\r\n\r\n" * 9, b"\x10\xff\xff\xff\x7f", b"\x10\x01x"]
)
def test_what_is_not_mqtt_is_disconnected(running, log_in, sent):
    with socket.create_connection(("127.0.0.1", running.port), 30) as stranger:
        stranger.sendall(sent)
        with contextlib.suppress(ConnectionResetError):
            assert stranger.recv(100) == b""
    assert log_in("a").accepted


@pytest.mark.parametrize("running", ["mosquitto"], indirect=True)
def test_the_simulator_runs_under_the_rules(running, needs_micropython):
    sim = "sim", "--from", "2021-06-01", "--to", "2021-06-01", "--station"
    assert "Audit passed" in running.ok(*sim, "a").out
    assert "far has no password" in running.refused(*sim, "far")


def test_a_released_network_is_told_what_its_upgrade_needs(tmp_path):
    net = Folder(tmp_path / "net", "--broker", "mqtt://127.0.0.1:1")
    net.load(STATIONS)
    for station, text in (("a", 'broker = "typed long ago"\n'), ("b", 'wifi = "only"\n')):
        (net.path / "stations" / station).mkdir(parents=True)
        (net.path / "stations" / station / "passwords.toml").write_text(text)
    logins = Logins(net.path)
    logins.update({"retired": "old"})
    said = net.ok("broker", "config").err
    assert "until `station install`: b." in said and "logins are gone: retired." in said
    assert logins.allows("a", "typed long ago") and not logins.allows("retired", "old")
    assert "typed" not in logins.path.read_text()
    for path in (*(net.path / "secrets").iterdir(), *(net.path / "mosquitto").iterdir()):
        assert path.stat().st_mode & 0o077 == 0

    # The operator keeps only the hash.
    (net.path / "stations/a/passwords.toml").unlink()
    net.ok("station", "add", "a", "--name", "Renamed")
    assert logins.allows("a", "typed long ago")


def test_the_rate_limit_is_a_burst_and_then_a_rate(monkeypatch):
    monkeypatch.setattr(
        "stubble.ingest.mqtt.rate_limit.time", clock := types.SimpleNamespace(monotonic=int)
    )
    bucket = TokenBucket(burst=5, per_second=2)
    assert sum(bucket.take() for _ in range(9)) == 5
    clock.monotonic = lambda: 1.5
    assert sum(bucket.take() for _ in range(9)) == 3

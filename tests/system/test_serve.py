"""`stubble serve`, as a process."""

import json
import os
import random
import re
import resource
import signal
import tempfile
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from stubble.ingest.mqtt.client import Broker
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.logins import READER
from stubble.ingest.mqtt.running_service import embedded_broker
from stubble.network.folder import Network
from stubble.service import dead_letters
from stubble_protocol.messages import DEFAULT_TOPIC_ROOT
from stubble_sim.fleet import Audit, Fleet, audit, loggers, stations_text
from stubble_sim.practice_board import PracticeBoard
from stubble_sim.running import audit_summary
from stubble_sim.servers import Host
from stubble_sim.services import free_port
from stubble_sim.simulation import Simulation
from stubble_sim.virtual_board import VirtualBoard
from tests.servers import (
    make_certificates,
    start_configured_mosquitto,
    start_influxdb,
    start_mosquitto,
)
from tests.support import STATIONS, Folder, lacking
from tests.system.runs import plans_for, records
from tests.system.serving import Client, eventually

KILLS = int(os.environ.get("STUBBLE_TEST_KILLS", "1"))


def assert_whole(net, stations):
    with Network(net.path) as network:
        written = sum(one.logged for one in stations)
        assert audit(network.store, stations) == Audit(written, lost=0, doubled=0, wrong=0)


def metric(host, name):
    return float(re.search(rf"\nstubble_{re.escape(name)} (\S+)", host.get("/metrics")[1])[1])


def listing(net, stations):
    (net.path / "stations.csv").write_text(stations_text(stations))
    return stations


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """All embedded, and with TLS for the stations."""
    folder = tmp_path_factory.mktemp("served")
    make_certificates(folder)
    net = Folder(folder / "net")
    net.broker_port, net.authority = free_port(), folder / "trusted.pem"
    net.configure(
        f'broker_authority = "../trusted.pem"\n[service]\n'
        f'broker_address = "mqtts://localhost:{net.broker_port}"\n'
        'broker_certificate = "../broker.pem"\nbroker_key = "../broker.key"'
    )
    with Host(net.path) as net.host:
        net.host.await_health()
        yield net
        net.host.process.send_signal(signal.SIGTERM)
        assert net.host.process.wait(30) == 0


def test_it_stores_republishes_follows_the_list_and_resends_after_a_restore(served, tmp_path):
    net, host, stations = served, served.host, loggers(3, 40)
    password = net.ok("broker", "reader").out.strip()
    reader = Client(net.broker_port, READER, password, authority=net.authority)
    reader.subscribe("stubble/s0/five-minute/json")
    listing(net, stations[:2])
    with Fleet(embedded_broker(net.path), stations, patience_s=0.3) as fleet:
        assert not fleet.deliver(60, until=lambda: fleet.settled == 80)
        assert metric(host, 'messages_total{outcome="unusable"}') > 0
        entry = json.loads((net.path / dead_letters.FILE).read_text().splitlines()[-1])
        assert entry["cause"] == "the station is not in stations.csv"

        listing(net, stations)
        assert fleet.deliver(60)
        assert metric(host, "records_stored_total") == 120
        heard = []
        while len(heard) < 40:
            heard += json.loads(reader.heard.get(timeout=30)[1])
        exported = net.rows("export", "--table", "five-minute", "--station", "s0")
        for name in ("station", "time", "air_temp_c", "precip_mm", "simulated"):
            assert [row[name] for row in heard] == [row[name] for row in exported]

        net.ok("backup", tmp_path / "older")
        (net.path / "stations.csv").write_text("id,latitude\ns0,north\n")
        host.await_health("stations.csv")
        assert json.loads(host.get("/healthz")[1])["status"] == "degraded"
        for one in stations:
            one.write(100)
        with disk_full(host.process):
            assert not fleet.deliver(60, until=lambda: host.get("/healthz")[0] == 503)
            assert fleet.settled == 120
        assert fleet.deliver(60), "the last good list is still in use"

        net.ok("restore", tmp_path / "older")
        assert len(net.rows("export", "--table", "five-minute")) == 120
        for one in stations:
            one.write(1)
        assert fleet.deliver(60)
    assert_whole(net, stations)
    host.await_health()


def test_a_board_gets_its_password_and_answers_the_technician_through_it(
    served, tmp_path, needs_micropython
):
    served.ok("station", "add", "Board", "--latitude", 50, "--longitude", -100)
    with PracticeBoard(tmp_path / "board") as board:
        served.ok("station", "install", "board", "--port", board.port)
        served.ok("station", "collect", "board", "--wait", 60)
        assert served.rows("station", "status", "board", "--test-link")[0]["link"] == "ok"
    assert served.rows("export", "--table", "clock", "--station", "board")


def test_mistakes_at_the_start_are_named(served, net):
    assert "running on" in served.refused("serve", "--port", 0)
    taken = served.host.port
    assert f"port {taken}, for the web, is taken" in net.refused("serve", "--port", taken)
    assert "give --broker-port" in net.refused("serve", "--port", 0, "--broker-port", taken)
    assert "workers share InfluxDB" in net.refused("serve", "--worker")
    assert "start `stubble serve`" in net.refused("station", "status", "a")
    net.configure('[service]\nbroker_certificate = "absent.pem"')
    assert "a certificate and its key" in net.refused("serve", "--port", 0)


def test_it_listens_on_loopback_alone(served):
    psutil = pytest.importorskip("psutil")
    sockets = psutil.Process(served.host.process.pid).net_connections()
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}


@contextmanager
def disk_full(process, disk=None):
    """Really, on a small file system. Otherwise the process may not write to any file."""
    if disk:
        with open(disk / "filler", "wb", 0) as filler, pytest.raises(OSError, match="No space"):
            while True:
                filler.write(bytes(4096))
        yield
        (disk / "filler").unlink()
        return
    if not hasattr(resource, "prlimit"):
        lacking("a process's file size cannot be limited here")
    unlimited = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
    yield
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, unlimited)


@pytest.mark.parametrize("store", ["influxdb"] + ["sqlite"] * (KILLS > 1))
def test_nothing_is_lost_to_kills_restarts_or_a_full_disk(tmp_path, store):
    chance = random.Random(5)
    with ExitStack() as stack:
        disk = os.environ.get("STUBBLE_TEST_SMALL_DISK")
        disk = disk and Path(stack.enter_context(tempfile.TemporaryDirectory(dir=disk)))
        broker = stack.enter_context(start_mosquitto())
        options, database = ["--broker", f"mqtt://127.0.0.1:{broker.port}"], None
        if store == "influxdb":
            database = stack.enter_context(start_influxdb(disk or tmp_path))
            options += ["--store", f"http://127.0.0.1:{database.port}/net"]
        net = Folder((tmp_path if database else disk or tmp_path) / "net", *options)
        stations = listing(net, loggers(8, 0))
        host = stack.enter_context(Host(net.path))
        fleet = stack.enter_context(Fleet(Broker("127.0.0.1", broker.port), stations, 0.3))

        def in_mid_flow(act):
            for one in stations:
                one.write(one.settled + 35 * 12 - one.logged)
            goal = fleet.settled + chance.randrange(1, 35 * 8 * 4)
            assert not fleet.deliver(120, until=lambda: fleet.settled >= goal)
            assert fleet.settled >= goal
            timer = threading.Timer(chance.uniform(0, 0.01), act)
            timer.start()
            fleet.deliver(120, until=timer.finished.is_set)
            timer.join()

        def catch_up():
            for one in stations:
                one.write(1)
            assert fleet.deliver(120)
            assert_whole(net, stations)

        for _ in range(KILLS):
            in_mid_flow(host.kill)
            host.start()
        for part, server in {"broker": broker, "store": database}.items() if database else ():
            in_mid_flow(server.kill)
            eventually(lambda part=part: json.loads(host.get("/healthz")[1])["parts"][part] != "ok")
            assert host.get("/healthz")[0] == 503
            server.start()
        catch_up()

        with disk_full((database or host).process, disk):
            for one in stations:
                one.write(3000 if disk else 100)
            dropped = 'messages_total{outcome="store_down"}'
            before = metric(host, dropped)
            assert not fleet.deliver(120, until=lambda: metric(host, dropped) > before + 16)
            assert host.get("/healthz")[0] == 503
        if database:
            # Once a write to its log has failed, InfluxDB 1.6 takes no more until it restarts.
            database.kill()
            database.start()
        catch_up()
        eventually(lambda: host.get("/healthz")[0] == 200)
        print(f"{fleet.settled:,} records, {fleet.resent:,} batches sent again")


class ServedSimulation(Simulation):
    """Its boards call a running service, as real ones do, in place of the simulator's host."""

    def __init__(self, network, plans, folder, broker):
        super().__init__(network, "wheat", plans)
        self.commands = PendingCommands(network.folder / "stations")
        self.boards = [VirtualBoard(plan, folder / plan.station.id, None) for plan in plans]
        for board in self.boards:
            self._equip(board, broker, DEFAULT_TOPIC_ROOT)

    @contextmanager
    def paused(self):
        """Or the boards, whose time is virtual, would be done before a server is back."""
        for board in self.boards:
            board._process.send_signal(signal.SIGSTOP)
        yield
        for board in self.boards:
            board._process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("kind", ["embedded"] + ["mosquitto and influxdb"] * (KILLS > 1))
def test_real_firmware_loses_nothing_to_kills(tmp_path, kind, needs_micropython):
    port, options, others, days = free_port(), [], [], 1 + KILLS // 3
    with ExitStack() as stack:
        if kind != "embedded":
            others.append(stack.enter_context(start_influxdb(tmp_path)))
            store = f"http://127.0.0.1:{others[0].port}/net"
            options = ["--store", store, "--broker", f"mqtt://127.0.0.1:{port}"]
        net = Folder(tmp_path / "net", *options)
        net.load(STATIONS)
        for station in ("a", "b", "far"):
            net.ok("station", "add", station)
        if others:
            net.ok("broker", "config")
            configuration = net.path / "mosquitto/mosquitto.conf"
            others.append(stack.enter_context(start_configured_mosquitto(configuration, port)))
        else:
            net.configure(f"[service]\nbroker_port = {port}")
        host = stack.enter_context(Host(net.path))
        host.await_health()
        network = stack.enter_context(Network(net.path))
        # The service's time is the real one, which a board that has NTP does not take.
        plans = plans_for(network, days, station=None, time_from="ntp", send_every_s=900)
        run = ServedSimulation(network, plans, tmp_path, Broker("127.0.0.1", port))
        victims = [host] * KILLS + others
        random.Random(5).shuffle(victims)
        shares = [0.8 * (at + 1) / (len(victims) + 1) for at in range(len(victims))]

        def watch(done, total):
            if victims and done / total >= shares[-len(victims)]:
                assert metric(host, "records_stored_total") > 0 and done < total
                (victim := victims.pop()).kill()
                with run.paused():
                    victim.start()
                    host.await_health()

        outcome = run.run(watch)
        assert outcome.passed and not victims, outcome
        assert len(records(net)) == 3 * days * 288
    print(audit_summary(outcome))

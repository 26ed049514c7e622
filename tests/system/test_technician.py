"""A technician's commands, against MicroPython on a pseudo-terminal."""

import os
import pty
import select
import subprocess
import threading
import time
import tty

import pytest

from stubble.loggers import installer
from stubble.loggers.cable import Cable
from stubble.network.program.compiler import DEFAULT_PROGRAM
from stubble_protocol import messages
from stubble_sim import micropython
from stubble_sim.practice_board import PracticeBoard
from tests.servers import start_secure_mosquitto
from tests.support import STATIONS, Folder
from tests.system.runs import assert_whole, records

BACKLOG = 2000


@pytest.fixture
def port(tmp_path, needs_micropython):
    with PracticeBoard(tmp_path / "board") as board:
        yield board.port


class LooseCable:
    """A port that leads to another, until so many bytes have passed."""

    def __init__(self, port, pulled_after):
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        self.port = os.ttyname(theirs)
        ends = ours, os.open(port, os.O_RDWR | os.O_NOCTTY)
        threading.Thread(
            target=self._carry, args=(*ends, theirs, pulled_after), daemon=True
        ).start()

    def _carry(self, laptop, board, theirs, left):
        while left > 0 and (ready := select.select([laptop, board], [], [], 30)[0]):
            left -= os.write(board if ready[0] == laptop else laptop, os.read(ready[0], 256))
        for descriptor in (laptop, board, theirs):
            os.close(descriptor)


def status(net, *how):
    return net.rows("station", "status", "a", *how)[0]


def log_a_backlog(port):
    """Through the firmware's own log, as if it had been out for a week."""
    code = f"""
from stubble_protocol.record import Record
from stubble_station.log import Log
table = Log(8).tables["five-minute"]
first_s = {int(time.time()) // 300 * 300 - (BACKLOG + 1) * 300}
for at in range({BACKLOG}):
    feed()
    table.append(Record(first_s + at * 300, {{"precip_mm": 20}}))
"""
    with Cable(port) as cable:
        while not (reply := cable.ask("status"))["scans"]:
            time.sleep(0.5)
        cable.ask("stop", blocks=0, settled=reply["tables"])
        installer.prepare(cable)
        cable.execute(code)
        cable.launch(installer.RESTART)


def test_from_a_blank_board_to_records_in_the_store_with_the_cable_pulled(tmp_path, port):
    net = Folder(tmp_path / "net")
    net.ok("station", "add", "a", "--latitude", 50, "--longitude", -100, "--awc-mm", 200)
    install, collect = (("station", job, "a", "--port") for job in ("install", "collect"))

    cut = net.run(*install, LooseCable(port, 30_000).port)
    assert cut.status == 1 and "run the install again" in cut.err
    net.ok(*install, port)
    first = status(net, "--port", port)
    assert abs(first["clock_error_s"]) < 2 and (first["soil_mm"], first["orders_waiting"]) == (
        100,
        0,
    )
    assert 0 < first["now_air_temp_c"] < 40 and first["link"] == "no broker is set"

    # Cut off in an upgrade, the board goes back to its old firmware by itself.
    log_a_backlog(port)
    assert status(net, "--port", port)["backlog"] > BACKLOG
    assert net.run(*install, LooseCable(port, 40_000).port).status == 1
    after = status(net, "--port", port)
    assert after["reset_cause"] == "watchdog" and after["time"] is None
    net.ok(*install, port)

    cut = net.run(*collect, LooseCable(port, 50_000).port)
    assert cut.status == 1 and "is the cable in?" in cut.err
    assert 0 < len(records(net)) < BACKLOG
    for _ in range(2):
        net.ok(*collect, port)
        assert records(net)["precip_mm"].sum() == pytest.approx(BACKLOG * 0.2)
    assert "watchdog" in set(net.table("export", "--table", "health")["reset_cause"]), (
        "it was dated"
    )
    assert len(net.rows("sources")) == 1, "an upgrade keeps the log"

    net.ok("station", "add", "b", "--latitude", 50, "--longitude", -100)
    assert "is station a, not b" in net.refused("station", "collect", "b", "--port", port)
    assert "is station a, not b. To replace it" in net.refused(
        "station", "install", "b", "--port", port
    )
    assert (
        "Records of a collected" in net.ok("station", "install", "b", "--port", port, "--wipe").err
    )
    assert net.rows("station", "status", "b", "--port", port)[0]["records"] < 10


def test_it_installs_on_the_unix_port_as_that_comes(net, tmp_path, needs_micropython):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    (tmp_path / "flash").mkdir()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), ours)
    environment = os.environ | {"HOME": str(tmp_path)}
    with subprocess.Popen(
        micropython.interpreter(), cwd=tmp_path / "flash", env=environment, **streams
    ) as process:
        try:
            for _ in range(2):
                assert (
                    "desktop" in net.ok("station", "install", "a", "--port", os.ttyname(theirs)).out
                )
            row = status(net, "--port", os.ttyname(theirs))
        finally:
            process.kill()
    assert (row["boots"], row["now_air_temp_c"]) == (2, None)


def test_commands_and_records_by_mqtt_and_none_doubled_after_a_collect(
    tmp_path, port, mosquitto, monkeypatch
):
    net = Folder(tmp_path / "net", "--broker", mosquitto)
    net.load(STATIONS)
    net.ok("station", "install", "a", "--port", port)
    log_a_backlog(port)
    assert net.run("station", "collect", "a", "--port", LooseCable(port, 50_000).port).status == 1
    net.ok("station", "collect", "a", "--wait", 60)
    assert records(net)["precip_mm"].sum() == pytest.approx(BACKLOG * 0.2)
    assert "The clock is set" in net.ok("station", "set-clock", "a").out

    text = DEFAULT_PROGRAM.read_text().replace('"battery_v"', '"supply_v"')
    renamed = net.file(
        text.replace("multiplier = 6 ", "decimals = 1\nlow = 0\nhigh = 20\nmultiplier = 6 "),
        "new.toml",
    )
    planted = time.strftime("%Y-%m-%d", time.gmtime(time.time() - 9 * 86400))
    said = net.ok(
        "station",
        "configure",
        "a",
        "--program",
        renamed,
        "--planted",
        planted,
        "--soil-mm",
        77,
        "--stage",
        1,
    )
    assert said.out == "The station confirms its program.\nThe station confirms its setup.\n"
    row = status(net, "--maintenance", 5)
    assert (row["soil_mm"], row["stage"], row["orders_waiting"], row["link"]) == (77, 1, 0, "ok")
    assert "now_supply_v" in row and row["maintenance_s"] > 280
    assert f"a,wheat,{planted}" in (net.path / "plantings.csv").read_text()

    # A program that this laptop passes, and the board cannot run.
    seal = messages.seal
    monkeypatch.setattr(
        messages, "seal", lambda kind, body: seal(kind, body.replace(b"bme280", b"lidar"))
    )
    assert "refuses it" in net.refused("station", "configure", "a", "--program", DEFAULT_PROGRAM)
    monkeypatch.undo()
    assert status(net)["program_id"] == row["program_id"]
    assert (net.path / "stations/a/program.toml").read_text() == renamed.read_text()
    assert "will be sent whenever" in net.refused("station", "configure", "b", "--wait", 1)


@pytest.fixture
def secure_net(tmp_path, monkeypatch):
    server = start_secure_mosquitto(tmp_path, {"host": "hosts-secret", "a": "right-secret"})
    broker = f"mqtts://localhost:{server.port}"
    net = Folder(tmp_path / "net", "--broker", broker)
    net.broker = broker
    net.configure('broker_authority = "../trusted.pem"\nbroker_user = "host"')
    net.load(STATIONS)
    monkeypatch.setenv("STUBBLE_BROKER_PASSWORD", "hosts-secret")
    monkeypatch.setenv("STUBBLE_STATION_PASSWORD", "right-secret")
    net.ok("station", "add", "a")
    yield net
    server.kill()


def test_tls_and_passwords(secure_net, port, tmp_path, monkeypatch):
    net, printed = secure_net, []

    def link_after_install():
        for job in (("add", "a"), ("install", "a", "--port", port)):
            printed.append(net.ok("station", *job))
        row = status(net, "--port", port, "--test-link")
        printed.append(row)
        assert row["now_air_temp_c"] is not None and row["records"] > 0, "logging goes on"
        return row["link"]

    printed.append(net.ok("station", "install", "a", "--port", port))
    printed.append(net.ok("station", "collect", "a"))
    assert status(net, "--test-link")["link"] == "ok" and net.rows("export", "--table", "clock")

    monkeypatch.setenv("STUBBLE_STATION_PASSWORD", "wrong-secret")
    assert link_after_install() == "the broker refuses the station's password"

    monkeypatch.setenv("STUBBLE_STATION_PASSWORD", "right-secret")
    with (net.path / "stations/a/station.toml").open("a") as file:
        file.write(f'broker = "{net.broker.replace("localhost", "127.0.0.1")}"\n')
    assert "certificate is untrusted, misnamed" in link_after_install()

    (net.path / "stations/a/station.toml").unlink()
    (tmp_path / "trusted.pem").write_bytes((tmp_path / "stranger.pem").read_bytes())
    assert "certificate is untrusted" in link_after_install()
    assert "certificate" in net.refused("station", "status", "a")

    assert "-secret" not in str(printed)
    assert (net.path / "stations/a/passwords.toml").stat().st_mode & 0o077 == 0


def test_a_tls_handshake_delays_no_scan(secure_net, needs_micropython):
    scenario = secure_net.file("days = 1\nlow_power = true\nsend_every_s = 1800\n", "scenario.toml")
    assert (
        "Late scans: 0"
        in secure_net.ok("sim", scenario, "--station", "a", "--from", "2021-06-01").out
    )
    assert_whole(secure_net, days=1)


def test_a_board_on_the_bench_runs_the_same_scenarios_and_audit(net, port):
    sim = ("sim", "--station", "a", "--from", "2021-06-01", "--to", "2021-06-02")
    net.ok(*sim)
    virtual = net.table("export")
    net.ok("sources", "--withdraw", "simulated")
    assert "Audit passed" in net.ok(*sim, "--port", port).out
    assert_whole(net, days=2)
    bench = net.table("export")
    assert bench["simulated"].all()
    for name in ("tmax_c", "tmin_c", "precip_mm"):
        assert bench[name].to_numpy() == pytest.approx(virtual[name], abs=0.011)
    assert "Audit passed" in net.ok(*sim, "--port", port, "--faults", "harsh").out
    time.sleep(2)  # It restarts.
    with Cable(port) as cable:
        installer.prepare(cable)
        assert "bench" not in cable.execute("print(os.listdir())")

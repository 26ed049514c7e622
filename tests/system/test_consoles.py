"""Consoles against the whole service: through kills, and with the real WeeWX."""

import json
import os
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import httpx
import pandas as pd
import pytest

from stubble.core.times import iso_time
from stubble.ingest.push.wunderground import PATH
from stubble_sim.servers import Host
from stubble_sim.services import free_port
from tests.support import day
from tests.system.serving import Client, eventually

# The `bin` folder of an environment that has WeeWX.
WEEWX = os.environ.get("STUBBLE_TEST_WEEWX")
MIDNIGHT_S = day("2021-06-17") * 86400 + 6 * 3600
# Whole, so that no other uploader is loaded.
WEEWX_CONF = """\
WEEWX_ROOT = {root}
version = 5.0.0
[Logging]
    [[root]]
        handlers = console,
[Station]
    latitude = 50
    longitude = -100
    altitude = 400, meter
    station_type = Simulator
[Simulator]
    driver = weewx.drivers.simulator
    mode = generator
    loop_interval = 10
    start = 2021-06-15T22:00
[StdRESTful]
    [[Wunderground]]
        enable = true
        station = a
        password = {token}
        server_url = http://127.0.0.1:{port}{path}
        rapidfire = false
[StdConvert]
    target_unit = US
[StdArchive]
    archive_interval = {every_s}
    record_generation = software
[DataBindings]
    [[wx_binding]]
        database = archive
        table_name = archive
        manager = weewx.manager.DaySummaryManager
        schema = weewx.schemas.wview_extended.schema
[Databases]
    [[archive]]
        database_name = weewx.sdb
        database_type = SQLite
[DatabaseTypes]
    [[SQLite]]
        driver = weedb.sqlite
        SQLITE_ROOT = {root}
[Engine]
    [[Services]]
        process_services = weewx.engine.StdConvert
        archive_services = weewx.engine.StdArchive
        restful_services = weewx.restx.StdWunderground
"""


def intervals(net):
    result = net.run("export", "--table", "five-minute", "--station", "a", "--format", "json")
    return json.loads(result.out) if result.status == 0 else []


def test_what_was_answered_outlives_a_kill_and_new_rows_are_republished(net):
    (net.path / "incoming").mkdir()
    net.configure('[service]\nwatch = ["incoming"]\nwatch_every_s = 1')
    token = net.ok("token", "add", "console", "--station", "a").out.strip()
    password, port = net.ok("broker", "reader").out.strip(), free_port()

    def upload(minutes):
        for at in minutes:
            stamp, tips = iso_time(MIDNIGHT_S + 60 * at), at if at > 0 else at + 50
            query = {"ID": "a", "PASSWORD": token, "dateutc": stamp, "dailyrainin": tips / 100}
            assert web.get(PATH, params=query | {"tempf": 50}).text == "success\n"

    with (
        Host(net.path, "--broker-port", str(port)) as host,
        httpx.Client(base_url=f"http://127.0.0.1:{host.port}", trust_env=False) as web,
    ):
        host.await_health()
        reader = Client(port, "_reader", password).subscribe("stubble/+/five-minute/json")
        lines = [f"b,2021-06-01T00:{at}:00Z,{at},0.2\n" for at in (10, 15, 20)]
        (net.path / "incoming/b.csv").write_text(
            "station,time,air_temp_c,precip_mm\n" + "".join(lines)
        )
        watched = json.loads(reader.heard.get(timeout=30)[1])
        assert [(one["station"], one["air_temp_c"]) for one in watched[:2]] == [
            ("b", 10),
            ("b", 15),
        ]
        upload([*range(-10, 9), 7, 3])
        [first] = json.loads(reader.heard.get(timeout=30)[1])
        assert (first["station"], first["air_temp_c"], first["interval_s"]) == ("a", 10, 300)
        upload([9])
        host.kill()
        host.start()
        eventually(
            lambda: [row["precip_mm"] for row in intervals(net)] == [None, 1.27, 1.27, 1.27, 1.016]
        )


@pytest.mark.skipif(not WEEWX, reason="STUBBLE_TEST_WEEWX is not set")
@pytest.mark.parametrize(("every_s", "zone"), [(300, "America/Winnipeg"), (1800, "Etc/GMT+6")])
def test_what_weewx_uploads_equals_its_own_archive(net, tmp_path, every_s, zone):
    token, last_s = (
        net.ok("token", "add", "weewx", "--station", "a").out.strip(),
        MIDNIGHT_S + 86400,
    )
    conf = tmp_path / "weewx.conf"
    with Host(net.path, "--broker-port", "0") as host:
        facts = {"root": tmp_path, "token": token, "port": host.port, "every_s": every_s}
        conf.write_text(WEEWX_CONF.format(path=PATH, **facts))
        environment = {"TZ": zone, "HOME": str(tmp_path)}
        create = [Path(WEEWX) / "weectl", "database", "create", "--config", conf, "-y"]
        subprocess.run(create, env=environment, check=True)
        command = [Path(WEEWX) / "weewxd", "--config", conf]
        # With no proxy in its environment, it reaches loopback alone.
        with subprocess.Popen(command, env=environment) as weewx:

            def is_done():
                assert weewx.poll() is None
                time.sleep(0.5)
                newest = json.loads(host.get("/api/v1/latest")[1])
                return newest and newest[0]["time"] > iso_time(last_s)

            try:
                eventually(is_done, 300)
            finally:
                weewx.kill()
    with closing(sqlite3.connect(tmp_path / "weewx.sdb")) as db:
        query = "SELECT dateTime, outTemp, rain FROM archive WHERE dateTime <= ? ORDER BY 1"
        theirs = pd.read_sql(query, db, params=[last_s])
    ours = pd.DataFrame(intervals(net)).set_index("time").loc[map(iso_time, theirs["dateTime"])]
    air_c, rain_mm = (theirs["outTemp"].to_numpy() - 32) / 1.8, theirs["rain"].to_numpy() * 25.4
    assert ours["air_temp_c"].to_numpy() == pytest.approx(air_c, abs=0.0501 / 1.8)
    assert ours["precip_mm"].to_numpy()[1:] == pytest.approx(rain_mm[1:], abs=0.001)
    assert rain_mm.sum() > 5 and (ours["interval_s"][1:] == every_s).all()
    [whole] = [one for one in net.rows("export", "--station", "a") if one["date"] == "2021-06-17"]
    assert whole["precip_mm"] == pytest.approx(
        rain_mm[theirs["dateTime"] > MIDNIGHT_S].sum(), abs=0.01
    )

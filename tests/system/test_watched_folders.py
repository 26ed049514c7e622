"""Watched folders in the service: kills, and the alert of a file that cannot be read."""

import json
import logging
import os
import random
import threading
import time

import pandas as pd

from stubble.ingest.mqtt.republish import json_messages
from stubble.ingest.watch.position import read_positions
from stubble.network.folder import Network
from stubble.series.last_reports import latest_reports
from stubble.service.alerts.watch import Watch
from stubble.service.monitor import Monitor
from stubble.service.watched_folders import WatchedFolders
from stubble_sim.servers import Host
from tests.host.ingest.test_watch import Watched, header, records
from tests.host.web.web_kit import add_users, served
from tests.support import Folder, shared
from tests.system.serving import eventually

WHOLE = bool(os.environ.get("STUBBLE_TEST_WHOLE_WATCH"))
STATIONS, ROWS, KILLS = (30, None, 10) if WHOLE else (3, 400, 1)
MORE = [("RH", "%", "Avg"), ("WS_ms_Avg", "meters/second", "Avg"), ("WindDir", "degrees", "WVc")]


def manitoba():
    """The list of stations, and each one's records as the TOA5 file of a logger."""
    folder = shared("data/five-minute/manitoba-2019")
    rows = pd.read_csv(folder / "mawp15.txt", dtype=str)
    sites = pd.read_excel(folder / "2018_Permanent_Stations.xlsx")
    listed, files = "id,latitude,longitude,utc_offset_h\n", {}
    for site in sites[sites["StnID"].astype(str).isin(rows["StnID"])][:STATIONS].itertuples():
        listed += f"{site.StnID},{site.LatDD},{site.LongDD},-6\n"
        own = rows[rows["StnID"] == str(site.StnID)][:ROWS]
        files[f"{site.StnID}_Min15.dat"] = header(site.StnID, more=MORE) + "".join(
            f'"{one.DateTime}:00",{at},{one.Temp},{one.Rain},{one.RH},{one.AvgWS},{one.AvgWD}\r\n'
            for at, one in enumerate(own.itertuples())
        )
    return listed, files


def bytes_read(net):
    with Network(net.path) as network:
        return sum(one.offset for one in read_positions(network.store).values())


def test_files_that_grow_while_the_service_is_killed_give_what_one_import_does(tmp_path):
    (listed, files), chance = manitoba(), random.Random(14)
    net, whole = Folder(tmp_path / "net"), Folder(tmp_path / "whole")
    for one in (net, whole):
        one.load(listed)
    watched, pieces = Watched(net, "watch_every_s = 0.1\nbroker_port = 0"), 3 * (KILLS + 1)
    cuts = {
        name: [0, *sorted(chance.sample(range(len(text)), pieces - 1)), len(text)]
        for name, text in files.items()
    }
    for life in range(KILLS + 1):
        with Host(net.path) as host:
            for piece in range(3 * life, 3 * life + 3):
                before = bytes_read(net)
                for name, text in files.items():
                    watched.add(text[cuts[name][piece] : cuts[name][piece + 1]], name)
                eventually(lambda before=before: bytes_read(net) > before)
                time.sleep(chance.uniform(0, 0.03 * STATIONS))
            if life == KILLS:
                eventually(lambda: bytes_read(net) == sum(map(len, files.values())))
                host.await_health()
            host.process.kill()
    whole.ok("import", watched.folder)
    for table in ("five-minute", "daily"):
        ours, theirs = (one.table("export", "--table", table) for one in (net, whole))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
        assert ours["station"].nunique() == STATIONS and ours["precip_mm"].sum() > 0
    assert len(net.rows("sources")) <= 2 * STATIONS


def test_an_unreadable_file_is_alerted_and_logged_once_until_it_is_mended(net, caplog):
    watched, monitor = Watched(net), Monitor()
    watched.write(header("nobody") + records(1, 5))

    def run_service(polls):
        part = WatchedFolders(net.path, monitor, threading.Event(), lambda *_: None)
        for at in range(polls):
            watched.add(records(5 + at, 6 + at))
            part.check(time.time())
            assert Watch(net.path, monitor, threading.Event()).check(time.time())
        return part

    caplog.set_level(logging.INFO)
    run_service(4)
    (alert,) = net.rows("alerts")
    assert (alert["kind"], alert["subject"]) == ("file", "../incoming/a.dat")
    assert "'nobody'" in alert["message"] and caplog.text.count("'nobody'") == 1
    assert not monitor.check()["watch"]

    logins = add_users(net)
    with served(net) as client:
        assert "incoming/a.dat" in client.get("/", headers=logins["ops"]).text
        assert "incoming/a.dat" not in client.get("/", headers=logins["rea"]).text

    part = run_service(2)
    assert net.rows("alerts") == [alert]
    assert caplog.text.count("Unreadable file (../incoming/a.dat) has") == 1
    watched.write(header() + records(1, 5))
    part.check(time.time())
    assert net.rows("alerts") == [] and monitor.check()["watch"]

    watched.folder.rename(watched.folder.with_name("unmounted"))
    for _ in range(2):
        part.check(time.time())
    assert [one["subject"] for one in net.rows("alerts")] == ["../incoming"]


def test_new_rows_are_republished_once_and_a_correction_is_the_latest_record(net):
    watched, heard = Watched(net), []
    part = WatchedFolders(net.path, Monitor(), threading.Event(), lambda *one: heard.append(one))
    for content, name in (
        (header() + records(1, 17), "a.dat"),
        (header(table="Hourly") + records(1, 5, 60, rain=0.8), "hourly.dat"),
        (header() + records(13, 17, rain=3), "corrected.dat"),
        (header() + records(13, 17, rain=3), "copy.dat"),
    ):
        watched.write(content, name)
        part.check(time.time())
    with Network(net.path) as network:
        latest = latest_reports(network.store, network.stations, network.settings.service)
    assert latest["a"].record["precip_mm"] == 3
    counts = [len(json.loads(text)) for one in heard for _, text in json_messages(*one)]
    assert counts == [16, 4, 4]

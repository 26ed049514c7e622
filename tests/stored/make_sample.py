"""Makes a sample of all that a release stores, on simulated weather. It takes six minutes.

    python -m tests.stored.make_sample tests/stored/COMMIT.tar.xz

Run it once for each release, and never again for an old one.
"""

import json
import os
import shutil
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from unittest import mock

from stubble_protocol import messages
from stubble_sim.practice_board import PracticeBoard
from tests.host.ingest.test_watch import Watched, header, records
from tests.host.web.web_kit import served
from tests.support import STATIONS, Folder, plain_days

LAST_DAY = "2021-06-20"
_TABLES = ("daily", "five-minute", "station-daily", "station-budget", "health")
_QUESTIONS = [*(f"export --table {table}" for table in _TABLES), "sources"]
_ONE_RECORD_S = 320


def make(target):
    os.environ["STUBBLE_STATION_PASSWORD"] = os.environ["STUBBLE_USER_PASSWORD"] = "only a sample"
    other_makers(target / "others")
    net = Folder(target / "network")
    net.load(STATIONS)
    net.load("station,crop,date\na,wheat,2021-05-10\n")
    for station in "ab":
        net.load(plain_days(station, "2021-04-01", "2021-06-19").assign(simulated=True))
    net.ok("sim", "--station", "a", "--from", LAST_DAY, "--to", LAST_DAY)
    questions = _QUESTIONS + (_later_formats(net) if "backup" in net.ok("--help").out else [])
    net.ok("station", "add", "b")

    with tempfile.TemporaryDirectory() as scratch:
        with PracticeBoard(Path(scratch, "board")) as board:
            net.ok("station", "install", "b", "--port", board.port)
            _save(target / "network.json", {one: net.rows(*one.split()) for one in questions})
            net.run("backup", target / "backup.zip")
            time.sleep(_ONE_RECORD_S)
            # Into another network, so that the sample's own has yet to get these records.
            other = Folder(Path(scratch, "other"))
            other.load(STATIONS)
            with mock.patch.object(messages, "unseal", wraps=messages.unseal) as heard:
                other.ok("station", "collect", "b", "--port", board.port)
        shutil.copy(Path(scratch, "board/flash.img"), target)
        sent = dict.fromkeys(bytes(call.args[0]) for call in heard.call_args_list)
        upward = (messages.BATCH, messages.LAYOUT)
        _save(target / "wire.json", [one.hex() for one in sent if one[1] in upward])
        _save(target / "records.json", other.rows("export", "--table", "five-minute"))


def _later_formats(net):
    """Those that the first release lacked. Gives the commands that show them."""
    net.load("station,date,crop,soil_mm\na,2021-06-01,wheat,120\n")
    mapping = net.file('[columns]\nHot = "tmax_c"\n[units]\nHot = "F"\n', "in.toml")
    net.load("Date,Hot\n2021-06-01,77\n", "--station", "far", "--mapping", mapping)
    value = "--station a --date 2021-06-02 --variable tmax_c --value 20 --why sample --who nobody"
    net.ok("quality", "correct", *value.split())
    net.ok("user", "add", "nobody")
    net.ok("token", "add", "nothing", "--role", "reader")
    net.ok("publish", "--date", LAST_DAY, "--crop", "fallow")
    for large in ("png", "pdf", "svg", "geojson"):
        for path in net.path.rglob(f"*.{large}"):
            path.unlink()
    return ["quality history", "user list", "token list"]


def other_makers(target):
    """A made-up watched file and console, a span that was corrected, and a station's history."""
    target.mkdir()
    net = Folder(target / "network")
    net.load(STATIONS)
    net.load(plain_days("far", "2021-06-01", "2021-06-10").assign(simulated=True))
    span = "--station far --from 2021-06-02 --to 2021-06-04 --variable tmax_c --why sample"
    net.ok("quality", "correct", *span.split(), "--add", "-2", "--who", "nobody")
    net.ok("station", "note", "far", "--date", "2021-06-05", "--kind", "move", "40 m east")
    Watched(net).write(header() + records(0, 8)).poll()
    token = net.ok("token", "add", "console", "--station", "b").out.strip()
    push_rain(net, token, range(16))
    net.ok("station", "rename", "far", "distant")
    net.ok("backup", target / "backup.zip")
    questions = (
        "export --table five-minute",
        "export --filled",
        "quality history",
        "station history distant",
    )
    _save(target / "network.json", {one: net.rows(*one.split()) for one in questions})
    _save(target / "token.json", token)


def push_rain(net, token, minutes):
    """A console's samples, with a hundredth of an inch more at each minute."""
    with served(net) as client:
        for minute in minutes:
            sample = {
                "dateutc": f"2021-06-01 18:{minute:02}:00",
                "tempf": 60,
                "dailyrainin": minute / 100,
            }
            query = {"ID": "b", "PASSWORD": token, "action": "updateraw", **sample}
            client.get("/weatherstation/updateweatherstation.php", params=query).raise_for_status()


def _save(path, content):
    path.write_text(json.dumps(content))


def _plain(member):
    member.uname = member.gname = ""
    return None if Path(member.name).name.startswith((".", "in.")) else member


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made:
        make(Path(made))
        with tarfile.open(sys.argv[1], "w:xz") as archive:
            for path in sorted(Path(made).iterdir()):
                archive.add(path, path.name, filter=_plain)

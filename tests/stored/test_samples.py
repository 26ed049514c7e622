"""What each release stored still opens whole. Each archive is named for the commit that made it."""

import json
import shutil
import tarfile
import time
import zipfile
from pathlib import Path

import pytest

from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest
from stubble.ingest.watch.watcher import Watcher
from stubble.network.folder import Network
from stubble_sim.practice_board import PracticeBoard
from tests.host.ingest.test_watch import records
from tests.stored.make_sample import LAST_DAY, push_rain
from tests.support import Folder

ARCHIVES = sorted(Path(__file__).parent.glob("*.tar.xz"))
WITH_OTHER_MAKERS = [one for one in ARCHIVES if one.name[:7] not in ("3242e74", "09c381e")]


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name.partition(".")[0])
def sample(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_begins_with(rows, expected):
    """A later release may add columns."""
    assert len(rows) >= len(expected) > 0
    for row, old in zip(rows, expected, strict=False):
        assert {name: row[name] for name in old} == old


def assert_as_it_was(net, sample):
    for question, expected in json.loads((sample / "network.json").read_text()).items():
        rows = net.rows(*question.split())
        assert len(rows) == len(expected), question
        assert_begins_with(rows, expected)
    alpha = net.rows("bulletin", "--crop", "wheat", "--date", LAST_DAY)[0]
    assert alpha["planted"] == "2021-05-10" and 0 < alpha["soil_mm"] < 200


def assert_has_the_boards_records(net, sample):
    rows = net.rows("export", "--table", "five-minute", "--station", "b")
    assert_begins_with(rows, json.loads((sample / "records.json").read_text()))


def test_the_folder_and_its_store_open(sample):
    net = Folder.existing(sample / "network")
    assert_as_it_was(net, sample)
    assert len(net.rows("issues")) == len(list(net.path.glob("issues/*/*/manifest.json")))


def test_the_backup_is_restored(sample, store_address):
    if not (sample / "backup.zip").exists():
        Folder.existing(sample / "network").ok("backup", sample / "backup.zip")
    net = Folder(sample / "restored", "--store", store_address)
    net.ok("restore", sample / "backup.zip")
    assert_as_it_was(net, sample)


def test_the_messages_are_stored(sample):
    net = Folder.existing(sample / "network")
    with Network(net.path) as network:
        ingest = Ingest(network.store, network.stations, PendingCommands(net.path / "stations"))
        for message in json.loads((sample / "wire.json").read_text()):
            ingest.receive("b", bytes.fromhex(message))
    assert_has_the_boards_records(net, sample)


@pytest.mark.usefixtures("needs_micropython")
def test_new_firmware_reads_the_flash(sample):
    net = Folder.existing(sample / "network")
    (sample / "board").mkdir()
    shutil.move(sample / "flash.img", sample / "board")
    with PracticeBoard(sample / "board") as board:
        net.ok("station", "install", "b", "--port", board.port)
        assert not net.rows("export", "--table", "five-minute", "--station", "b")
        net.ok("station", "collect", "b", "--port", board.port)
    assert_has_the_boards_records(net, sample)


@pytest.mark.parametrize("restored", [False, True])
@pytest.mark.parametrize("sample", WITH_OTHER_MAKERS, indirect=True, ids=lambda path: path.name[:7])
def test_a_watched_file_and_a_console_go_on_where_they_were(sample, restored):
    others = sample / "others"
    net = Folder.existing(others / "network")
    if restored:
        net = Folder(others / "restored")
        net.ok("restore", others / "backup.zip")
    for question, expected in json.loads((others / "network.json").read_text()).items():
        rows = net.rows(*question.split())
        assert len(rows) == len(expected), question
        assert_begins_with(rows, expected)
    with (others / "incoming/a.dat").open("a", newline="") as file:
        file.write(records(8, 10))
    with Network(net.path) as network:
        assert Watcher().poll(network, time.time()).new_rows == 2
    push_rain(net, json.loads((others / "token.json").read_text()), range(16, 31))
    rain_mm = net.table("export", "--table", "five-minute").groupby("station")["precip_mm"].sum()
    assert rain_mm.to_dict() == pytest.approx({"a": 10 * 0.2, "b": 30 * 0.254})


def test_a_newer_backup_is_refused(net):
    file = net.path.parent / "newer.zip"
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("stubble-backup.json", '{"format": 2}')
    assert "this Stubble reads format 1" in net.refused("restore", file)

import json
import random
import threading
import zipfile

import numpy as np
import pytest

from stubble.core.errors import StoreError
from stubble.ingest.mqtt.commands import PendingCommands
from stubble.ingest.mqtt.ingest import Ingest
from stubble.network.folder import Network
from stubble.service import archive
from stubble.store import catalog, influx
from stubble.store.base import Metadata
from stubble_protocol import messages
from stubble_protocol.record import record_size
from stubble_sim.fleet import LAYOUT, Audit, Logger, audit
from tests.support import STATIONS, Folder, plain_days, stubble

ASKED = [
    ("export", "--table", "five-minute"),
    ("export", "--table", "daily", "--filled"),
    ("bulletin", "--crop", "wheat", "--date", "2021-06-06"),
    ("sources",),
]


def answers(net):
    return [net.ok(*one, "--format", "csv").out for one in ASKED]


def send(ingest, logger, count):
    """One batch, from where the station believes that the host is."""
    logger.write(max(0, logger.settled + count - logger.logged))
    records = logger.log[logger.settled * record_size(LAYOUT) :][: count * record_size(LAYOUT)]
    head = logger.log_id, 0, LAYOUT.signature, (0, 0), logger.settled, logger.settled
    ingest.receive(logger.id, messages.seal(messages.LAYOUT, LAYOUT.text()))
    answer = ingest.receive(logger.id, messages.Batch(*head, records).encode())[-1]
    logger.settled = messages.decode_ack(messages.unseal(answer)[1]).watermark


def ingest_of(network):
    return Ingest(network.store, network.stations, PendingCommands(network.folder / "stations"))


def test_a_backup_under_load_gives_the_same_results_in_the_other_store(
    any_net, tmp_path, influxdb, request
):
    net, logger, enough = any_net, Logger("a", 1), threading.Event()
    net.load(plain_days("b", "2020-10-01", "2021-06-06"))
    value = "--station", "b", "--variable", "tmax_c", "--date", "2021-06-02"
    net.ok("quality", "reject", *value, "--why", "a test")
    net.ok("station", "add", "a")
    odd = Metadata("a later kind", 'a,b "c" =1', {"kept": [1, None]})

    def load():
        with Network(net.path) as network:
            network.store.write([], [odd])
            ingest = ingest_of(network)
            while not enough.is_set():
                send(ingest, logger, 3)

    (thread := threading.Thread(target=load)).start()
    while thread.is_alive() and not (acknowledged := logger.settled):
        enough.wait(0.01)
    net.ok("backup", tmp_path / "loaded")
    enough.set()
    thread.join()
    assert (tmp_path / "loaded").stat().st_mode & 0o077 == 0

    is_sqlite = (net.path / "store.sqlite").exists()
    address = request.getfixturevalue("influx_address") if is_sqlite else "embedded"
    other = Folder(tmp_path / "other", "--store", address)
    other.ok("restore", tmp_path / "loaded")
    assert (other.path / "store.sqlite").exists() != is_sqlite
    assert (other.path / "stations/a/passwords.toml").stat().st_mode & 0o077 == 0
    with Network(other.path) as network:
        assert network.store.metadata_value(odd.kind, odd.key) == odd.value
        (watermark,) = network.store.metadata(catalog.ACK_WATERMARK).values()
        assert acknowledged <= watermark["settled"] < logger.settled
        cut = Logger("a", 1)
        cut.write(watermark["settled"])
        assert audit(network.store, [cut]) == Audit(cut.logged, 0, 0, 0)
        # The station carries on, and is sent back for what the backup missed.
        ingest = ingest_of(network)
        send(ingest, logger, 0)
        while left := logger.logged - logger.settled:
            send(ingest, logger, min(35, left))
    assert answers(other) == answers(net)


def test_a_restore_replaces_all_keeps_what_was_there_and_outruns_a_write(any_net, tmp_path):
    net, logger = any_net, Logger("a", 1)
    with Network(net.path) as network:
        ingest, write = ingest_of(network), network.store.write
        send(ingest, logger, 10)
        net.ok("backup", tmp_path / "older")
        send(ingest, logger, 10)
        net.load(plain_days("b", "2021-06-01", "2021-06-06"))

        def overtaken(*given):
            del network.store.write
            assert "is saved in" in net.ok("restore", tmp_path / "older").err
            write(*given)

        network.store.write = overtaken
        send(ingest, logger, 10)
        send(ingest, logger, 0)
        assert logger.settled == 10 and catalog.IMPORTED_DAYS not in network.store.tables()
        send(ingest, logger, 20)
        assert audit(network.store, [logger]) == Audit(30, 0, 0, 0)
    net.ok("restore", *(net.path / "backups").iterdir())
    assert len(net.rows("export", "--table", "daily", "--station", "b")) == 6


def test_a_restore_into_influxdb_that_is_cut_off_is_not_read(
    backup, tmp_path, influx_address, monkeypatch
):
    net = Folder(tmp_path / "net", "--store", influx_address)

    def fail(_):
        raise StoreError("it went away")

    with monkeypatch.context() as patch:
        patch.setattr(influx, "point_lines", fail)
        assert "went away" in net.refused("restore", backup)
    assert "run it again" in net.refused("sources")
    net.ok("restore", backup)
    assert len(net.rows("export")) == 6


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    net = Folder(tmp_path_factory.mktemp("backed") / "net")
    net.load(STATIONS)
    net.load(plain_days("b", "2021-06-01", "2021-06-06"))
    for name in ("first.zip", "second.zip", "second.zip"):
        net.ok("backup", net.path / name)
    assert "not an earlier backup" in net.refused("backup", net.path / "stations.csv")
    assert not [one for one in zipfile.ZipFile(net.path / name).namelist() if ".zip" in one]
    return net.path / name


def block(table="imported_days", field="tmax_c", rows=1, values=(0, 0, 1)):
    head = json.dumps([table, "a", "import-1", [field], rows]).encode()
    return head + b"\n" + np.array(values, "<f8").tobytes()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("files/../outside", b"x", "the path"),
        ("files//absolute", b"x", "the path"),
        ("files/store.sqlite", b"x", "the path"),
        ("files/.git/hooks/pre-commit", b"x", "the path"),
        ("files/linked/outside", b"x", "has a folder of this name"),
        ("files/stubble.toml", b"store = 5", "in its stubble.toml, line 1"),
        (archive.MANIFEST, b'{"format": 2}', "this Stubble reads format 1"),
        (archive.METADATA, b'["store", "restoring", true]', "a metadata key"),
        (
            archive.METADATA,
            b'["mark", "a/log-1/t", {"settled": "x", "lost": 0}]',
            "an ack watermark",
        ),
        (archive.METADATA, b'["layout", "a/1", "nonsense"]', "damaged"),
        (archive.METADATA, b"[" * 100_000, "damaged"),
        (archive.SERIES, block(table="notes"), "a name"),
        (archive.SERIES, block(field='x=1 0\nnotes,key=a value="1"'), "a name"),
        (archive.SERIES, block(field="Source"), "a column's name"),
        (archive.SERIES, block(rows=10**12), "the size of a block"),
        (archive.SERIES, block(values=(0, 0)), "a value"),
        (archive.SERIES, block(values=(1e300, 0, 1)), "a time"),
    ],
    ids=lambda one: one[:24] if isinstance(one, str) else "",
)
def test_a_hostile_backup_changes_nothing(backup, tmp_path, name, content, cause):
    with zipfile.ZipFile(backup) as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        members = {one: good.read(one) for one in good.namelist()} | {name: content}
        if name != archive.MANIFEST:
            members[archive.MANIFEST] = json.dumps({"format": 1, "files": len(members) - 3})
        for member in members.items():
            bad.writestr(*member)
    net = Folder(tmp_path / "net")
    (net.path / "linked").symlink_to(tmp_path)

    def files():
        found = [one for one in tmp_path.rglob("*") if one.is_file() and one.name != ".lock"]
        return {one: one.read_bytes() for one in found}

    before = files()
    assert cause in net.refused("restore", tmp_path / "bad")
    assert files() == before


def test_a_damaged_backup_is_refused_or_is_right(backup, tmp_path):
    good, chance = backup.read_bytes(), random.Random(1)
    expected = stubble("-C", backup.parent, "export").out
    refusals = 0
    for turn in range(10):
        at = chance.randrange(len(good))
        damaged = good[:at] + (bytes([good[at] ^ 0x41]) + good[at + 1 :]) * (turn > 1)
        (tmp_path / "bad").write_bytes(damaged)
        done = stubble("-C", folder := tmp_path / str(turn), "restore", tmp_path / "bad")
        if done.status:
            refusals += 1
            assert done.err.count("\n") == 1 and not folder.exists()
        else:
            assert stubble("-C", folder, "export").out == expected
    assert refusals > 5

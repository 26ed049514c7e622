"""A long export is read and printed in parts, and comes out as if it had been one."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import StoreError
from stubble.network.folder import Network
from stubble.products import spool
from stubble.products.export import export
from stubble.render.layouts import write_report
from stubble.render.table_files import rows_text
from stubble.series import stored_parts
from stubble.series.read_path import ReadPath
from stubble.store import catalog
from stubble.store.base import Points
from stubble.store.sqlite import SqliteStore
from tests.support import day, plain_days

DAY_S = 86400
START_S = day("2021-06-01") * DAY_S
LOGGED = catalog.logged_table("five-minute")


def put(folder, table, source, days, every_s, sequence=None, station="a", **fields):
    """Store rows over a span of days after `START_S`. A value is the middle of random ones."""
    time_s = START_S + np.arange(int(days[0] * DAY_S), int(days[1] * DAY_S), every_s) + every_s
    random = np.random.default_rng(len(time_s))
    columns = {"interval_s": np.full(len(time_s), float(every_s))} if sequence is None else {}
    for name, value in fields.items():
        spread = 0 if name in ("flags", "boot", "samples") else 1
        columns[name] = (value + spread * random.random(len(time_s))).round(2)
    numbers = np.full(len(time_s), sequence or 0)
    with Network(folder.path) as network:
        sources = catalog.sources_metadata(network.store, {source: False})
        network.store.write([Points(table, station, source, time_s, numbers, columns)], sources)


def awkward(net):
    """Sources that overlap across midnights, and sensors and columns that come and go."""
    imported, own = catalog.IMPORTED_INTERVALS, {"flags": 0, "boot": 1}
    put(net, LOGGED, "log-1", (0, 2), 300, air_temp_c=9, precip_mm=0, samples=5, **own)
    put(net, LOGGED, "log-1", (2, 2.1), 300, air_temp_c=-20, samples=4.5, added_v=1234, **own)
    put(net, imported, "import-1", (0.3, 1.3), 21600, precip_mm=3)
    put(net, imported, "import-2", (0.7, 1.2), 43200, precip_mm=7)
    put(net, imported, "import-3", (3.9, 4.1), 60, precip_mm=0, wind_m_s=3, wind_dir_deg=90)
    put(net, imported, "import-4", (11.9, 12.1), 60, air_temp_c=9, wind_dir_deg=200)
    put(net, imported, "import-5", (20, 22), 3600, wind_m_s=3)
    put(net, imported, "import-5", (20, 22), 3600, station="b", wind_m_s=3)
    put(net, catalog.logged_table("health"), "log-1", (0, 3), 3600, battery_v=12, **own)
    for lead in (0, 3):
        put(net, catalog.FORECAST_DAYS, f"fetch-{lead}", (0, 6), DAY_S, lead, tmax_c=20)


@pytest.mark.parametrize(
    ("table", "options", "least"),
    [
        ("five-minute", ("--format", "csv"), 800),
        ("five-minute", ("--to", "2021-06-13"), 700),
        ("daily", ("--format", "json"), 6),
        ("health", (), 72),
        ("forecast", ("--from", "2021-06-04"), 8),
    ],
)
def test_small_parts_print_as_one_does(any_net, monkeypatch, table, options, least):
    awkward(any_net)
    with monkeypatch.context() as whole:
        whole.setattr(stored_parts.StoredParts, "_end_s", lambda *_: 2**62)
        expected = any_net.ok("export", "--table", table, *options).out
    assert len(expected.splitlines()) >= least
    monkeypatch.setattr(stored_parts, "_ROWS", 1)
    monkeypatch.setitem(stored_parts._DAYS_OF, catalog.FORECAST_DAYS, 2)
    monkeypatch.setattr(spool, "_ROWS_AT_A_TIME", 1)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    assert any_net.ok("export", "--table", table, *options).out == expected


def test_rows_just_outside_the_dates_are_no_rows(net):
    awkward(net)
    assert net.ok("export", "--table", "health", "--from", "2021-06-05").err == "No rows.\n"


def test_filled_days_come_by_station_and_begin_with_its_record(net):
    net.load(plain_days("a", "2019-06-01", "2021-06-01"))
    net.load(plain_days("far", "2020-03-01", "2021-06-01"))
    rows = net.table("export", "--filled")
    assert rows["station"].is_monotonic_increasing
    for station, first in (("a", "2019-06-01"), ("far", "2020-03-01")):
        dates = pd.date_range(first, "2021-06-01").strftime("%Y-%m-%d")
        assert rows["date"][rows["station"] == station].tolist() == dates.tolist()


def test_a_caller_can_have_all_the_rows_once_the_network_is_closed(net, monkeypatch):
    monkeypatch.setattr(spool, "_ROWS_AT_A_TIME", 1)
    awkward(net)
    with Network(net.path) as network:
        report = export(ReadPath.of(network), table="five-minute")
    assert len(list(report.parts())) > 1
    assert rows_text(report.rows, "text") == net.ok("export", "--table", "five-minute").out


def test_memory_does_not_grow_with_the_rows(net, monkeypatch, tmp_path):
    monkeypatch.setattr(stored_parts, "_ROWS", 1000)
    monkeypatch.setattr(spool, "_ROWS_AT_A_TIME", 1000)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    put(net, LOGGED, "log-1", (0, 6), 300, air_temp_c=9)
    put(net, LOGGED, "log-2", (0, 60), 300, station="b", air_temp_c=9)

    def peak(station):
        with Network(net.path) as network, (tmp_path / "out").open("w") as out:
            tracemalloc.start()
            report = export(ReadPath.of(network), table="five-minute", station=station)
            write_report("export", report, "csv", out)
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return most

    assert peak("b") < 2 * peak("a")


def test_a_store_that_fails_midway_prints_no_rows(net, monkeypatch):
    awkward(net)
    read = SqliteStore._read

    def failing(self, table, station, *rest):
        if station == "b":
            raise StoreError("disk I/O error")
        return read(self, table, station, *rest)

    monkeypatch.setattr(SqliteStore, "_read", failing)
    assert "disk I/O error" in net.refused("export", "--table", "five-minute")


def test_a_temporary_folder_that_cannot_be_written_is_named_as_the_cause(net, monkeypatch):
    awkward(net)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    monkeypatch.setattr(spool.tempfile, "tempdir", str(net.path / "gone"))
    assert "set TMPDIR" in net.refused("export")


def test_a_closed_pipe_gives_one_message(net):
    put(net, LOGGED, "log-1", (0, 20), 300, air_temp_c=9)
    command = [sys.executable, "-c", "from stubble.cli import main; main()", "-C", net.path]
    command += ["export", "--table", "five-minute"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"station")
        process.stdout.close()
        assert process.stderr.read() == b"stubble: the output is cut short: broken pipe\n"
    assert process.returncode == 1

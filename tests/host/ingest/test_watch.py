"""Watched folders give what one import of the finished files gives, however those were written."""

import gzip
import io
import os
import random
import struct
import time
import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from stubble.core.errors import StoreError
from stubble.ingest.watch import following, growing_file, tail
from stubble.ingest.watch.watcher import Watcher
from stubble.network.folder import Network
from stubble.store.sqlite import SqliteStore
from tests.support import STATIONS, Folder

PIECES = int(os.environ.get("STUBBLE_TEST_WATCH_PIECES", "4"))


def header(station="a", table="Min15", more=()):
    columns = [("AirTC_Avg", "Deg C", "Avg"), ("Rain_mm_Tot", "mm", "Tot"), *more]
    rows = zip(("TIMESTAMP", "TS", ""), ("RECORD", "RN", ""), *columns, strict=True)
    first = ("TOA5", station, "CR1000", "1", "Std.32", "CPU:met.CR1", "7", table)
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in (first, *rows))


def records(first, last, minutes=15, rain=0.2, more=""):
    start = pd.Timestamp("2021-06-01")
    return "".join(
        f'"{start + pd.Timedelta(minutes=minutes * at)}",{at},{10 + at % 7}.25,{rain}{more}\r\n'
        for at in range(first, last)
    )


class Watched:
    """A network that watches a folder."""

    def __init__(self, net, settings=""):
        self.net, self.folder, self.watcher = net, net.path.parent / "incoming", Watcher()
        self.folder.mkdir()
        net.configure(f'[service]\nwatch = ["../incoming"]\n{settings}')

    def write(self, content, name="a.dat", mode="wb"):
        with (self.folder / name).open(mode) as file:
            file.write(content.encode() if isinstance(content, str) else content)
        return self

    def add(self, content, name="a.dat"):
        return self.write(content, name, "ab")

    def look(self, later_s=0):
        with Network(self.net.path) as network:
            return self.watcher.poll(network, time.time() + later_s)

    def poll(self, later_s=0):
        done = self.look(later_s)
        assert not done.faults and not done.doubtful, self.look(later_s).faults
        return done.new_rows

    def faults(self):
        self.look()
        return {name.rpartition("/")[2]: cause for name, cause in self.look().faults.items()}

    def rain(self):
        return exported(self.net)["precip_mm"].round(3).tolist()

    def sources(self):
        return [row["source"] for row in self.net.rows("sources")]

    def assert_as_imported(self, stations=STATIONS):
        other = Folder(self.net.path.parent / "imported")
        other.load(stations)
        other.ok("import", self.folder)
        pd.testing.assert_frame_equal(exported(self.net), exported(other))


def exported(net):
    return net.table("export", "--table", "five-minute")


@pytest.fixture
def watched(net):
    return Watched(net)


@pytest.fixture
def little_context(monkeypatch):
    """Short files are read as long ones are."""
    monkeypatch.setattr(tail, "CONTEXT_LINES", 12)
    monkeypatch.setattr(following, "_ALWAYS_CHECKED_BYTES", 0)
    monkeypatch.setattr(growing_file, "_END_BYTES", 64)


def grow(watched, content, pieces, name="a.dat"):
    cuts = [0, *sorted(random.Random(1).sample(range(len(content)), pieces - 1)), len(content)]
    for first, last in pairwise(cuts):
        watched.add(content[first:last], name).look()
    watched.poll()


def test_a_file_cut_anywhere_with_restarts_and_a_change_of_rate(watched, little_context):
    content = header() + records(1, 25, 5) + records(9, 30) + records(40, 50)
    for at in (30, 170, len(header()) + 20, len(header()) + 50, *range(500, 2400, 431)):
        watched.write(content[:at]).poll()
        watched.watcher = Watcher()
    watched.write(content).poll()
    watched.assert_as_imported()
    assert len(watched.rain()) == 55 and len(watched.sources()) <= 4


def test_only_the_ends_of_a_long_file_are_read_and_sources_do_not_multiply(watched, monkeypatch):
    monkeypatch.setattr(growing_file, "STEP_BYTES", 150_000)
    assert watched.write(header() + records(1, 12_000)).poll() == 11_999
    read, sizes = growing_file.GrowingFile.read, []

    def counting(*arguments):
        sizes.append(len(content := read(*arguments)))
        return content

    monkeypatch.setattr(growing_file.GrowingFile, "read", counting)
    assert watched.poll() == 0 and not sizes
    for at in range(12_000, 12_003):
        watched.watcher, sizes[:] = Watcher(), []
        assert watched.add(records(at, at + 1)).poll() == 1
        assert sum(sizes) < (watched.folder / "a.dat").stat().st_size / 5
    (source,) = watched.sources()
    assert source.startswith("watch-")


def test_a_half_written_number_is_never_stored(watched):
    watched.write(header() + records(1, 5) + records(5, 6, rain=12.5)[:-5])
    assert watched.poll(later_s=9000) == 4
    assert watched.add("2.5\r\n").poll() == 1
    assert watched.rain() == [0.2] * 4 + [12.5]


def test_a_sheet_with_no_last_line_end_is_taken_once_it_is_left_alone(watched):
    watched.write("station,date,precip_mm\na,2021-06-01,1\na,2021-06-02,2", "sheet.csv")
    assert [watched.poll(), watched.poll(), watched.poll(later_s=61)] == [1, 0, 1]
    watched.add("5\n", "sheet.csv").poll()
    assert watched.net.table("export")["precip_mm"].tolist() == [1, 25]


def test_a_lone_record_at_midnight_waits_for_the_next_to_show_that_it_is_no_day(watched):
    assert watched.write(header(table="Table1") + records(0, 1)).poll() == 0
    assert watched.add(records(1, 2)).poll() == 2
    watched.assert_as_imported()
    watched.write(header("b") + records(3, 4), "b.dat")
    assert [watched.poll(), watched.poll(later_s=7300)] == [0, 1]


def test_rotation_with_a_new_header_loses_no_row_and_undoes_no_correction(watched):
    watched.write(header() + records(1, 9)).poll()
    watched.write(header() + records(1, 5, rain=1), "corrected.dat").poll()
    watched.add(records(9, 11))
    (watched.folder / "a.dat").rename(watched.folder / "a.dat.backup")
    watched.write(header(more=[("RH", "%", "Smp")]) + records(11, 15, more=",55"))
    os.utime(watched.folder / "a.dat", (1, 1))  # So that it is read before its former self.
    assert watched.poll() == 6
    assert watched.rain() == [1] * 4 + [0.2] * 10
    assert exported(watched.net)["rh_pct"].count() == 4


def test_a_header_that_changes_within_a_file(watched, little_context):
    watched.write(header() + records(1, 30)).poll()
    new = header(more=[("RH", "%", "Smp")])
    watched.add(records(30, 32) + new[:100]).poll()
    watched.add(new[100:] + records(32, 60, more=",55")).poll()
    assert watched.add(records(60, 61, more=",56")).poll() == 1
    rows = exported(watched.net)
    assert len(rows) == 60 and rows["rh_pct"].dropna().tolist() == [55] * 28 + [56]


def test_cut_short_replaced_and_rewritten_in_place(watched, little_context):
    watched.write(header() + records(1, 41)).poll()
    assert watched.write(header() + records(1, 20)).poll() == 0
    assert watched.write("").poll() == 0
    assert watched.write(header() + records(35, 61)).poll() == 20

    def with_one(rain, last):
        return header() + records(35, 40) + records(40, 41, rain=rain) + records(41, last)

    assert watched.write(with_one(0.4, 61)).poll() == 1
    # Changed in the middle while it also grew: only the daily check of every byte can tell.
    assert watched.write(with_one(0.6, 62)).poll() == 1
    assert watched.poll(later_s=90_000) == 1
    assert watched.rain() == [0.2] * 39 + [0.6] + [0.2] * 21


def test_corrections_stand_as_the_file_grows_and_share_their_sources(any_net):
    watched = Watched(any_net)
    watched.write(header() + records(1, 13)).poll()
    for at in (1, 5, 9):
        assert watched.write(header() + records(at, at + 4, rain=at), f"{at}.dat").poll() == 4
        assert watched.add(records(12 + at, 16 + at)).poll() == 4
    assert watched.write(header() + records(1, 5), "back.dat").poll() == 4
    assert watched.rain() == [0.2] * 4 + [5] * 4 + [9] * 4 + [0.2] * 12
    assert len(watched.sources()) == 3


@pytest.mark.parametrize("hourly_first", [False, True])
def test_an_hourly_table_only_fills_the_gaps_of_a_finer_one(watched, hourly_first):
    fine, hourly = [header() + records(1, 17), records(17, 25), records(29, 37)], []
    for first, last in ((1, 3), (3, 7), (7, 10)):
        hourly.append(header(table="Hourly") * (first == 1) + records(first, last, 60, 0.8))
    for pair in zip(fine, hourly, strict=True):
        for content, name in list(zip(pair, "ab", strict=True))[:: -1 if hourly_first else 1]:
            watched.add(content, f"{name}.dat").poll()
    watched.assert_as_imported()
    assert sum(watched.rain()) == pytest.approx(7.2) and len(watched.sources()) == 2


def test_a_manual_import_of_the_same_file_doubles_nothing(watched):
    path = watched.write(header() + records(1, 9)).folder / "a.dat"
    watched.net.ok("import", path)
    assert watched.poll() == 0
    assert watched.add(records(9, 13)).poll() == 4
    watched.add(records(13, 17)).net.ok("import", path)
    assert watched.poll() == 0
    watched.net.load(header() + records(9, 13, rain=3))
    assert watched.add(records(17, 19)).poll() == 2
    assert watched.write(header() + records(1, 11, rain=1), "later.dat").poll() == 10
    assert watched.rain() == [1] * 10 + [3] * 2 + [0.2] * 6


def test_a_withdrawn_source_stays_so_and_new_rows_go_elsewhere(watched):
    watched.write(header() + records(1, 9)).poll()
    watched.net.ok("sources", "--withdraw", watched.sources()[0])
    watched.add(records(9, 11, rain=1)).poll()
    assert watched.rain() == [1, 1]


def test_a_failed_write_and_a_restore_leave_the_position_with_the_rows(watched, monkeypatch):
    watched.write(header() + records(1, 9)).poll()
    watched.net.ok("backup", backup := watched.folder.parent / "backup")

    def fail(*_):
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(SqliteStore, "_insert", fail)
        watched.add(records(9, 13)).poll()
    assert watched.poll() == 4
    watched.net.ok("restore", backup)
    assert len(watched.rain()) == 8
    assert watched.poll() == 4
    watched.assert_as_imported()


def test_a_restore_never_shortens_a_watched_file_in_the_networks_own_folder(net, tmp_path):
    path = net.path / "incoming/a.dat"
    path.parent.mkdir()
    path.write_text("old")
    net.ok("backup", tmp_path / "before")
    net.configure('[service]\nwatch = ["incoming"]')
    net.ok("backup", tmp_path / "after")
    assert "a.dat" not in "".join(zipfile.ZipFile(tmp_path / "after").namelist())
    path.write_text("old and new")
    net.ok("restore", tmp_path / "before")
    assert path.read_text() == "old and new"


def test_gzip_workbooks_and_utf16_are_read_whole_when_they_change(watched):
    for last in (5, 9):
        sheet = io.BytesIO()
        days = {"station": "far", "date": pd.date_range("2021-06-02", periods=last - 1)}
        pd.DataFrame(days | {"precip_mm": 1}).to_excel(sheet, index=False)
        watched.write(sheet.getvalue(), "far.xlsx")
        watched.write((header("b") + records(1, last)).encode("utf-16"), "b.dat")
        zipped = gzip.compress((header() + records(1, last)).encode())
        assert watched.write(zipped[:-9], "a.gz").look().doubtful == {"../incoming/a.gz"}
        assert watched.write(zipped, "a.gz").poll() == 4
    watched.assert_as_imported()
    assert watched.net.table("export", "--station", "far")["precip_mm"].sum() == 8


def test_a_fault_names_its_line_in_the_file_and_stops_no_other(watched, little_context):
    days = pd.date_range("2021-01-01", periods=60)
    good = "station,date,precip_mm\n" + "".join(f"b,{one:%F},1\n" for one in days)
    watched.write(good, "b.csv").poll()
    watched.add("b,2021-03-02,wet\n", "b.csv").write(b"\x01\x02\xff\n" * 9, "junk.dat")
    watched.write(header("nobody") + records(1, 5), "c.dat").write(header() + records(1, 5))
    watched.write("?", "a_Status.dat").write("?\n", ".hidden")
    faults = watched.faults()
    assert faults.keys() == {"b.csv", "junk.dat", "c.dat"} and len(watched.rain()) == 4
    assert faults["b.csv"].startswith("line 62: ") and "'nobody'" in faults["c.dat"]

    watched.write(good + "b,2021-03-02,2\n", "b.csv")
    watched.net.ok("station", "add", "nobody", "--latitude", 50, "--longitude", -99)
    (watched.folder / "junk.dat").unlink()
    assert watched.poll() == 5


def test_a_remembered_mapping_and_a_station_from_the_settings(net, little_context):
    watched = Watched(net, 'watch_stations = { "Yard*" = "b" }')
    lines = [f"101,2021,152,{at // 4}{at % 4 * 15:02},{at}.5,{at % 3}\n" for at in range(1, 60)]
    mapping = net.file(
        'format = 1\n[columns]\n101-5 = "rh_pct"\n101-6 = "precip_mm"\n[rain]\n101-6 = "amount"\n',
        "mapping.toml",
    )
    net.load("".join(lines[:5]), "--mapping", mapping, "--station", "b")
    grow(watched, "".join(lines), 6, "yard.dat")
    rows = exported(net)
    assert set(rows["station"]) == {"b"} and rows["precip_mm"].tolist() == [1, 2, 0] * 19 + [1, 2]


def test_dates_that_a_few_lines_leave_in_doubt_are_settled_by_more(watched, little_context):
    times = pd.date_range("2021-05-31 01:00", periods=70, freq="h")
    lines = [f"a,{one:%d/%m/%Y %H:%M},{at % 9}\n" for at, one in enumerate(times)]
    watched.write("Station,Time,Air temperature (C)\n" + "".join(lines[:60]), "a.csv").poll()
    assert watched.add("".join(lines[60:]), "a.csv").poll() == 10
    watched.assert_as_imported()


def showers_mm(count):
    chance = np.random.default_rng(3)
    is_wet = np.repeat(chance.random(count // 6 + 1) < 0.3, 6)[:count]
    return np.where(is_wet & (np.arange(count) > 0), chance.integers(0, 9, count) * 0.2, 0).round(1)


@pytest.mark.parametrize(
    ("title", "is_daily"), [("Rain counter", False), ("Daily rain", True), ("Rain", True)]
)
def test_a_growing_rain_counter(watched, little_context, title, is_daily):
    times = pd.date_range("2021-06-01 01:00", periods=24 * 7, freq="h")
    rain_mm = pd.Series(showers_mm(len(times)))
    # The running counter is reset once, on the fourth day.
    periods = np.arange(len(times)) // 24 if is_daily else np.arange(len(times)) > 80
    totals_mm = rain_mm.groupby(periods).cumsum().round(1)
    table = pd.DataFrame({"Station": "a", "Time": times, f"{title} (mm)": totals_mm})
    grow(watched, table.to_csv(index=False), PIECES, "a.csv")
    watched.assert_as_imported()
    assert sum(watched.rain()) == pytest.approx(rain_mm.sum())


@pytest.mark.parametrize("night", ["2021-03-14", "2021-11-07"])
def test_a_file_in_clock_time_that_grows_through_a_change_of_the_clocks(
    tmp_path, little_context, night
):
    stations = "id,latitude,longitude,utc_offset_h,timezone\na,50,-100,-6,America/Winnipeg\n"
    watched = Watched(Folder(tmp_path / "net"))
    watched.net.load(stations)
    times = pd.date_range(f"{night} 02:00Z", periods=20, freq="30min")
    lines = [
        f'"{one:%F %T}",{at},5,{at % 4}\r\n'
        for at, one in enumerate(times.tz_convert("America/Winnipeg"))
    ]
    for piece in (header() + "".join(lines[:7]), *lines[7:14], "".join(lines[14:])):
        watched.add(piece).poll()
    watched.assert_as_imported(stations)
    assert pd.to_datetime(exported(watched.net)["time"]).tolist() == times.tolist()


def test_several_stations_in_one_file_with_gaps_and_a_long_silence(watched, little_context):
    chance, lines = random.Random(5), ["Station,Time,Rain counter (mm)\n"]
    for at, time_of in enumerate(pd.date_range("2021-06-01 01:00", periods=40, freq="30min")):
        for station in ("a", "b", "far"):
            if at < 5 or (chance.random() > 0.15 and not (station == "b" and 15 < at < 30)):
                lines.append(f"{station},{time_of},{at // 3}\n")
    grow(watched, "".join(lines), PIECES, "all.csv")
    watched.assert_as_imported()


def test_a_daily_table_and_a_binary_one_that_grow(watched):
    days = header(table="Daily") + records(1, 9, minutes=1440, rain=2)
    binary = (
        b'"TOB1","b","CR1000","1","Std.32","CPU:met.CR1","7","Min15"\r\n'
        b'"SECONDS","NANOSECONDS","Rain_mm_Tot"\r\n"SECONDS","NANOSECONDS","mm"\r\n'
        b'"","","Tot"\r\n"ULONG","ULONG","IEEE4"\r\n'
    ) + b"".join(struct.pack("<IIf", 990_000_000 + 900 * at, 0, 0.5) for at in range(20))
    grow(watched, days, 4)
    grow(watched, binary, PIECES, "b.dat")
    assert watched.rain() == [0.5] * 20
    assert watched.net.table("export", "--station", "a")["precip_mm"].tolist() == [2] * 8

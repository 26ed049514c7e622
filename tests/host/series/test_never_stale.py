"""Whatever happens to a network, what is kept gives the answers of a fresh computation.

STUBBLE_TEST_STALE_SEEDS=20 runs more histories. A failure names its seed and its steps.
"""

import contextlib
import itertools
import os
import shutil
import time

import numpy as np
import pandas as pd
import pytest

from stubble.core.days import date_of
from stubble.network.folder import Network
from stubble.series import kept, kept_days
from stubble.series.read_path import ReadPath
from stubble.store import influx_http
from stubble.store.base import Store
from stubble.store.sqlite import SqliteStore
from tests.host.series.live_kit import IDS, NEIGHBOURS, log, made_up_days
from tests.support import Folder, day

SEEDS = range(int(os.environ.get("STUBBLE_TEST_STALE_SEEDS", 1)))
FIRST, LAST = day("2018-03-01"), day("2021-12-20")
# Every place where something durable is read or written.
KILL_POINTS = (
    *((kept.Kept, name) for name in ("get", "put")),
    *((SqliteStore, name) for name in ("read", "_insert", "metadata")),
    *((influx_http.Server, name) for name in ("write", "query")),
    (Store, "version"),
)


class Killed(BaseException):
    pass


class History:
    """A network of four neighbours, of which `d` has a logger, and things that may befall it."""

    def __init__(self, folder, seed, monkeypatch):
        self.net, self.random, self.monkeypatch = folder, np.random.default_rng(seed), monkeypatch
        self.today, self.settings = LAST + 1, (folder.path / "stubble.toml").read_text()
        monkeypatch.setattr(time, "time", lambda: self.today * 86400 + 20 * 3600.0)
        monkeypatch.setattr(kept_days, "_SAVE_EVERY_S", 0)
        folder.load(NEIGHBOURS)
        days = made_up_days(date_of(FIRST), date_of(LAST))
        logged = (days["station"] == "d") & (days["date"] >= "2020-10-01")
        folder.load(days[~logged & (self.random.random(len(days)) > 0.03)])
        self.log(day("2020-12-15"), 24 * 30)
        self.log(LAST - 20, 24 * 21)
        self.backup = folder.path.parent / "backup.zip"
        folder.ok("backup", self.backup)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def some_day(self):
        """Often near a year's end or the present, where spans are cut."""
        near = self.pick(self.today - 10, day("2021-01-01"), int(self.random.integers(FIRST, LAST)))
        return near + int(self.random.integers(-8, 8))

    def log(self, first_day, count, station="d", **values):
        with Network(self.net.path) as network:
            log(network.store, station, first_day * 86400 + 7 * 3600, count, **values)

    def load(self, days):
        self.net.run("import", self.net.file(days))

    def days(self, count, station):
        first = self.some_day()
        return made_up_days(date_of(first), date_of(first + count - 1), station)

    def new_days(self):
        count = self.pick(1, 6, 45)
        self.today += count
        self.log(self.today - count, 24 * min(count, 6))
        self.load(made_up_days(date_of(self.today - count), date_of(self.today - 1), "abc"))

    def clock_advances(self):
        self.today += self.pick(3, 400)

    def late_records(self):
        self.log(self.some_day(), self.pick(1, 30, 200), self.pick("c", "d"), precip_mm=0.2)

    def stuck_logger(self):
        source = self.pick("log-1", "log-2")
        self.log(
            self.some_day(),
            self.pick(20, 26, 240),
            self.pick("b", "d"),
            source=source,
            air_temp_c=7,
        )

    def slowly_sticking_logger(self):
        """Later records show that those of days before, which had passed, were stuck."""
        first = self.some_day()
        self.log(first - 2, 48, source="log-4")
        self.log(first, 16, source="log-4", air_temp_c=8)
        self.answers()
        self.log(first + 2, 16, source="log-4", air_temp_c=8)

    def spiking_logger(self):
        count = self.pick(5, 100, 400)
        spikes = 10 + 9 * (np.arange(count) % 2)
        self.log(self.some_day(), count, step_s=300, source="log-3", air_temp_c=spikes)

    def stuck_thermometer(self):
        self.load(self.days(self.pick(5, 12), self.pick(*IDS)).assign(tmin_c=-21.5))

    def dry_gauge(self):
        self.load(self.days(self.pick(30, 130), self.pick(*IDS)).assign(precip_mm=0))

    def total_of_days(self):
        when, count = date_of(self.some_day()), self.pick(3, 40, 300)
        self.load(
            f"station,date,precip_accumulated_mm,precip_accumulated_days\nd,{when},30,{count}\n"
        )

    def stray_row(self):
        when = self.pick("1800-05-01", "2016-01-05", date_of(self.today + 3), "2099-01-01")
        self.load(f"station,date,tmax_c,tmin_c,precip_mm\n{self.pick(*IDS)},{when},9,1,4\n")

    def withdrawal(self):
        source = self.pick(*self.net.rows("sources"))["source"]
        self.net.ok("sources", self.pick("--withdraw", "--withdraw", "--reinstate"), source)

    def decision(self):
        if flags := self.net.rows("quality", "--all"):
            # A variable first, or a logger's hundreds of flags would always be chosen.
            name = self.pick(*sorted({one["variable"] for one in flags}))
            flag = self.pick(*(one for one in flags if one["variable"] == name))
            action = self.pick(["accept"], ["reject"], ["correct", "--value", 3], ["undo"])
            subject = (
                "--station",
                flag["station"],
                "--variable",
                name,
                "--date",
                flag["time"] or flag["date"],
            )
            self.net.run("quality", *action, *subject, "--why", "test")

    def changed_setting(self):
        line = self.pick(
            "fill_radius_km = 25", "day_ends_hour = 8", '[quality]\nkeep_out = "suspect"'
        )
        (self.net.path / "stubble.toml").write_text(f"{self.settings}\n{line}\n")

    def changed_station(self):
        old, new = self.pick(
            ("50.1,", "50.9,"),
            ("-6,Plain,1,210", "-7,Plain,1,210"),
            ("a,A", "e,E,50,-100.1,400,-6,Plain,1,150\na,A"),
        )
        (self.net.path / "stations.csv").write_text(NEIGHBOURS.replace(old, new))

    def logged_probes(self):
        count, cm = self.pick(10, 30, 200), self.pick(5, 20)
        probes = {
            f"soil_vwc_{cm}cm_pct": self.random.choice(
                [25, 26, 60, 95], count, p=[0.5, 0.4, 0.05, 0.05]
            ),
            f"soil_temp_{self.pick(5, 20)}cm_c": np.linspace(-2, 4, count).round(2),
        }
        self.log(self.some_day(), count, "d", source=self.pick("log-4", "log-5"), **probes)

    def imported_probes(self):
        days = self.days(self.pick(3, 40), self.pick(*IDS))[["station", "date"]]
        water = self.random.choice([20, 21, 70], len(days))
        self.load(days.assign(soil_vwc_10cm_pct=water, soil_temp_10cm_c=self.pick(-1, 5)))

    def changed_dates(self):
        path = self.net.path / "stations.csv"
        stations = pd.read_csv(path, dtype=str).assign(opened="", closed="")
        stations.loc[self.pick(1, 2), "opened"] = str(date_of(self.some_day()))
        stations.loc[self.pick(0, 3), "closed"] = str(date_of(self.some_day()))
        stations.to_csv(path, index=False)

    def corrected_span(self):
        first, name = self.some_day(), self.pick("tmax_c", "air_temp_c")
        span = "--from", date_of(first), "--to", date_of(first + self.pick(2, 30))
        subject = "--station", "d", "--variable", name, *span, "--why", "test"
        self.net.run("quality", "correct", *subject, "--add", self.pick(-1.5, 12))

    def renamed_and_back(self):
        """What is kept under the old id must not outlive the changes made under the new."""
        one = self.pick("b", "d")
        self.net.ok("station", "rename", one, "z")
        self.log(self.some_day(), 60, "z", source="log-6", precip_mm=0.4)
        self.net.ok("station", "rename", "z", one)

    def restore(self):
        self.net.ok("restore", self.backup)

    def damage(self):
        for path in (self.net.path / kept.FOLDER).glob("*.sqlite"):
            content = np.fromfile(path, np.uint8)
            content[self.random.integers(len(content), size=self.pick(1, 30))] ^= 0x10
            content[: self.pick(len(content), len(content), len(content) // 2)].tofile(path)

    def two_writers(self):
        """One works, and a reader catches up, in the midst of another's write or reading."""

        def meanwhile():
            self.late_records()
            with Network(self.net.path) as network:
                ReadPath.of(network).bring_up_to_date()

        # Not within a transaction or a lock, for which the other would wait.
        points = [(influx_http.Server, "write"), (kept_days.KeptDays, "year")]
        with self.interrupted(points, self.pick(0, 1, 2, 9), meanwhile):
            self.stuck_logger()
            self.answers()

    def kill(self):
        def die():
            raise Killed

        step = self.pick(
            self.late_records, self.stuck_logger, self.dry_gauge, self.withdrawal, self.decision
        )
        points = [self.pick(*KILL_POINTS) for _ in range(4)] + [(influx_http.Server, "write")]
        with (
            contextlib.suppress(Killed),
            self.interrupted(points, self.pick(0, 1, 2, 3, 8, 20), die),
        ):
            step()
            self.answers()

    @contextlib.contextmanager
    def interrupted(self, points, after_calls, interruption):
        calls = itertools.count()

        def watched(method):
            def call(*arguments, **options):
                if next(calls) == after_calls:
                    interruption()
                return method(*arguments, **options)

            return call

        with self.monkeypatch.context() as patch:
            for owner, name in set(points):
                patch.setattr(owner, name, watched(getattr(owner, name)))
            yield

    def answers(self):
        week = ("--crop", "wheat", "--format", "csv", "--date")
        commands = (
            ("export", "--filled", "--format", "csv"),
            ("export", "--table", "checked-hours", "--station", "d", "--format", "csv"),
            ("quality", "--all", "--format", "csv"),
            ("bulletin", "--wide", *week, "2021-07-25"),
            ("run", *week[:-1], "--station", "d", "--from", "2020-12-01"),
        )
        return [vars(self.net.run(*one)) for one in commands]

    def fresh_answers(self):
        folder, aside = self.net.path / kept.FOLDER, self.net.path.parent / "aside"
        folder.mkdir(exist_ok=True)
        folder.rename(aside)
        try:
            return self.answers()
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            aside.rename(folder)


STEPS = (
    "slowly_sticking_logger",
    *("new_days", "clock_advances", "late_records", "stuck_logger", "spiking_logger"),
    *("stuck_thermometer", "dry_gauge", "total_of_days", "stray_row", "withdrawal", "decision"),
    *("changed_setting", "changed_station", "restore", "damage", "two_writers", "kill"),
    *("new_days", "decision", "kill", "kill", "two_writers"),
    *("logged_probes", "imported_probes", "changed_dates", "corrected_span", "renamed_and_back"),
)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_answer_is_as_it_would_be_with_nothing_kept(
    tmp_path, store_address, monkeypatch, seed
):
    seed = [seed, store_address == "embedded"]
    history = History(Folder(tmp_path / "net", "--store", store_address), seed, monkeypatch)
    steps, seen = history.random.permutation(STEPS).tolist(), set()
    for done, step in enumerate(steps, 1):
        getattr(history, step)()
        answers = history.answers()
        assert answers == history.fresh_answers(), (seed, steps[:done])
        seen.add(answers[0]["out"])
    assert len(seen) >= 6

"""One new record from each of many watched files, when they hold years and when a month."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stubble.core.errors import StubbleError
from stubble.ingest.watch.watcher import Watcher
from stubble.network.folder import SETTINGS_FILE, Network
from stubble_sim.bench import network
from stubble_sim.bench.figure import Figure

_MONTH_DAYS = 30
_HEADER = (
    '"TOA5","{}","CR1000","1","Std.32","CPU:met.CR1","1","Hourly"\r\n'
    '"TIMESTAMP","RECORD","AirTC_Avg","RH","Rain_mm_Tot"\r\n'
    '"TS","RN","Deg C","%","mm"\r\n'
    '"","","Avg","Smp","Tot"\r\n'
)


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time a poll that finds one new hourly record in each file, with all the rest stored."""
    count, days, rounds = (2, 40, 1) if quick else (150, 3653, 3)
    lines = _records(24 * days + rounds)
    folders = [
        _Watched(scratch / f"watch-{held}", count, lines[-24 * held - rounds : -rounds])
        for held in (days, _MONTH_DAYS)
    ]
    costs_s = [[one.take_in(line) for one in folders] for line in lines[-rounds:]]
    long_s, short_s = np.min(costs_s, axis=0)
    work = f"one new record from each of {count} watched files that hold {days:,} days of hours"
    yield Figure(work, long_s, "s", short_s, f"files that hold {_MONTH_DAYS} days")


class _Watched:
    """A network that has taken in a folder with a TOA5 file for each station."""

    def __init__(self, folder: Path, count: int, lines: list[str]) -> None:
        members = network.stations(count)
        self._folder = network.create(folder, members)
        with (folder / SETTINGS_FILE).open("a") as settings:
            settings.write('[service]\nwatch = ["incoming"]\n')
        (folder / "incoming").mkdir()
        self._paths = [folder / "incoming" / f"{one.id}_Hourly.dat" for one in members]
        for station, path in zip(members, self._paths, strict=True):
            path.write_bytes((_HEADER.format(station.id) + "".join(lines)).encode())
        self._poll(len(lines))

    def take_in(self, line: str) -> float:
        """Append a line to each file, and give the seconds that storing them takes."""
        for path in self._paths:
            with path.open("ab") as file:
                file.write(line.encode())
        began_s = time.perf_counter()
        self._poll(1)
        return time.perf_counter() - began_s

    def _poll(self, rows_each: int) -> None:
        # With a new watcher, as after a restart, so that nothing held in memory helps.
        with Network(self._folder) as opened:
            stored = Watcher().poll(opened, time.time()).new_rows
        if stored != (written := rows_each * len(self._paths)):
            raise StubbleError(f"{stored:,} of {written:,} watched records were stored")


def _records(count: int) -> list[str]:
    chance, hours = np.random.default_rng(0), np.arange(count)
    times = np.datetime64(network.LAST_DAY, "s") + (hours - count) * np.timedelta64(1, "h")
    air_c = 8 + 6 * np.sin(hours * 2 * np.pi / 24) + chance.normal(0, 1, count)
    humidity_pct = chance.uniform(40, 90, count)
    rain_mm = chance.exponential(1, count) * (chance.random(count) < 0.05)
    return [
        f'"{str(times[at]).replace("T", " ")}",{at},{air_c[at]:.2f},{humidity_pct[at]:.1f},'
        f"{rain_mm[at]:.1f}\r\n"
        for at in range(count)
    ]

"""A live network ten years deep beside one of a year: what an answer costs after new data."""

import shutil
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from stubble.network.folder import Network
from stubble.series.read_path import ReadPath
from stubble_sim.bench import live_service
from stubble_sim.bench.figure import Figure
from stubble_sim.bench.live_network import MANY_LOGGERS, Arrival, LiveWeather, arrive
from stubble_sim.bench.live_service import Work
from stubble_sim.bench.processes import Cost, beside, least, stubble
from stubble_sim.servers import start_influxdb

_LOGGERS, _DEPTHS_DAYS, _ROUNDS = 10, (365, 3652), 3
_BULLETIN = "bulletin"
_SHALLOW = "1 year"


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Measure a live network on both stores, or on SQLite and then raise NotInstalled."""
    if quick:
        yield from _smoke_test(scratch / "live")
        return
    weather = LiveWeather(_LOGGERS, max(_DEPTHS_DAYS))
    folders = [scratch / f"live-sqlite-{days}" for days in _DEPTHS_DAYS]
    for folder, days in zip(folders, _DEPTHS_DAYS, strict=True):
        weather.create(folder, None, days)
    yield from _with_depth(weather, folders, "SQLite")
    yield from _with_many_loggers(weather, folders[-1])
    for folder in folders:
        shutil.rmtree(folder)
    with start_influxdb(scratch / "live-influxdb") as influxdb:
        folders = [scratch / f"live-influxdb-{days}" for days in _DEPTHS_DAYS]
        for folder, days in zip(folders, _DEPTHS_DAYS, strict=True):
            weather.create(folder, f"http://127.0.0.1:{influxdb.port}/live{days}", days)
        yield from _with_depth(weather, folders, "InfluxDB")


def _with_depth(weather: LiveWeather, folders: list[Path], store: str) -> Iterator[Figure]:
    def figure(work: str, costs: list[Cost]) -> Figure:
        size = f"{len(weather.loggers)} loggers, 10 years, {store}"
        return beside(f"{work} ({size})", costs[-1], costs[0], _SHALLOW)

    yield figure("bulletin, with nothing kept", [_bulletin(weather, one) for one in folders])
    for work, kind in product((_BULLETIN, *Work), Arrival):
        costs = [_after(weather, one, work, kind, _ROUNDS) for one in folders]
        yield figure(f"{work}, after {kind}", costs)
    for work, options in _exports(weather):
        yield figure(work, [stubble("-C", one, "export", *options) for one in folders])


def _with_many_loggers(weather: LiveWeather, folder: Path) -> Iterator[Figure]:
    cases = list(product((_BULLETIN, *Work), Arrival))
    few = [_after(weather, folder, *case, 1) for case in cases]
    weather.widen(folder)
    for (work, kind), baseline in zip(cases, few, strict=True):
        title = f"{work}, after {kind} ({MANY_LOGGERS} loggers, 10 years, SQLite)"
        many = _after(weather, folder, work, kind, 1)
        yield beside(title, many, baseline, f"{len(weather.loggers)} loggers")


def _smoke_test(folder: Path) -> Iterator[Figure]:
    """Do each kind of work once on a tiny network, beside its first bulletin."""
    weather = LiveWeather(2, 20)
    weather.create(folder, None, 20)
    first = _bulletin(weather, folder)
    for work, kind in zip(Work, Arrival, strict=True):
        cost = _after(weather, folder, work, kind, 1)
        yield beside(f"{work}, after {kind}", cost, first, "a bulletin, with nothing kept")


def _after(weather: LiveWeather, folder: Path, work: str, kind: Arrival, rounds: int) -> Cost:
    """Measure some work that has just one new record or day to take up."""
    with Network(folder) as opened:
        ReadPath.of(opened).bring_up_to_date()
    if work != _BULLETIN:
        return live_service.cost(folder, Work(work), kind, rounds, weather.now_s)
    costs = []
    for _ in range(rounds):
        arrive(folder, kind)
        costs.append(_bulletin(weather, folder))
    return least(costs)


def _bulletin(weather: LiveWeather, folder: Path) -> Cost:
    return stubble("-C", folder, _BULLETIN, "--crop", "wheat", "--date", str(weather.yesterday))


def _exports(weather: LiveWeather) -> Iterator[tuple[str, tuple[str, ...]]]:
    one = "--station", weather.loggers[0].id
    for form in ("csv", "json", "text"):
        options = "--table", "five-minute", *one, "--format", form
        yield f"export of one logger's records, as {form}", options
    yield "export of one logger's days, as csv", (*one, "--format", "csv")
    yield "export of all filled days, as csv", ("--filled", "--format", "csv")

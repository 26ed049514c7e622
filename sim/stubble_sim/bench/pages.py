"""The dashboard of `stubble serve` on loopback, over SQLite, while stations report."""

import os
import shutil
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from http.client import HTTPConnection
from pathlib import Path
from typing import TypeVar

import numpy as np

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.client import Broker
from stubble.network.folder import STATIONS_FILE, Network, create_network
from stubble.network.settings import Settings
from stubble.series.kept import FOLDER as KEPT_FOLDER
from stubble.store import catalog
from stubble.store.base import Points
from stubble.web import accounts
from stubble.web.roles import Role
from stubble_protocol.days import DAY_S
from stubble_sim.bench.crowd import crowd
from stubble_sim.bench.figure import Figure
from stubble_sim.fleet import Fleet, Logger, loggers, stations_text
from stubble_sim.servers import Host, start_mosquitto
from stubble_sim.weather import generate_days

_PAGES = (
    *("/stations/s0", "/", "/bulletin", "/outlook", "/maps", "/downloads/map.png", "/review"),
    *("/api/v1/stations", "/api/v1/bulletin"),
)
_DAY_OF_RECORDS = 288
_ROUNDS = 51
_CLIENTS, _VISITS = 100, 20
# Stations report every five minutes, so 150 of them would leave 2 s between reports.
_BETWEEN_REPORTS_S = 0.2
_TIMEOUT_S = 1800

T = TypeVar("T")


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time the dashboard's pages while stations report, or raise NotInstalled without Mosquitto."""
    count, years, crowd_s = (20, 5, 2) if quick else (150, 30, 70)
    stations, folder = loggers(count, _DAY_OF_RECORDS), scratch / "pages"
    size = f"{count} stations, {years} years"
    with start_mosquitto() as mosquitto:
        dates, token = _create(folder, stations, years, mosquitto.port), _add_operator(folder)
        with Fleet(Broker("127.0.0.1", mosquitto.port), stations) as fleet:

            def report_s(turn: int) -> float:
                # Never the station whose page is timed: its own report makes that page anew.
                stations[1 + turn % (count - 1)].write(1)
                return _seconds(lambda: fleet.deliver(_TIMEOUT_S))

            with Host(folder) as host:
                host.await_health()
                fleet.deliver(_TIMEOUT_S)
            shutil.rmtree(folder / KEPT_FOLDER, ignore_errors=True)
            with Host(folder) as host:
                host.await_health()
                first_s, waits_s = _while_reporting(lambda: _get_s(host, _PAGES[0]), report_s)
                work = f"Longest wait of {len(waits_s)} reports for the store, in the first page"
                yield Figure(f"{work} ({size})", max(waits_s), "s", first_s, "that page")
                yield _seen_once(host, report_s, size)
            with Host(folder) as host:
                work = f"A station's page after a restart ({size})"
                yield Figure(work, _get_s(host, _PAGES[0]), "s", first_s, "with nothing kept")
                host.await_health()
                yield from _in_a_crowd(host, folder, token, dates, report_s, crowd_s, size)


def _create(folder: Path, stations: list[Logger], years: int, broker_port: int) -> list[date]:
    create_network(folder, Settings(broker=f"mqtt://127.0.0.1:{broker_port}"))
    (folder / STATIONS_FILE).write_text(stations_text(stations))
    end = int(stations[0].points().time_s[0]) // DAY_S
    days, source = np.arange(end - round(years * 365.25), end), catalog.new_source("import")
    with Network(folder) as network:
        weather = generate_days(list(network.stations), days, seed=1)
        points = (
            Points(
                *(catalog.IMPORTED_DAYS, one.id, source, days * DAY_S, np.zeros_like(days)),
                {name: values[:, at] for name, values in weather.items()},
            )
            for at, one in enumerate(stations)
        )
        network.store.write(points, catalog.sources_metadata(network.store, {source: True}))
    return [date_of(day) for day in np.random.default_rng(1).permutation(days[7:])]


def _add_operator(folder: Path) -> str:
    token = accounts.new_token()
    with Network(folder) as network, accounts.editing_accounts(network) as held:
        account = accounts.new_account(network, "bench", Role.OPERATOR, [])
        held.tokens["bench"] = account.model_copy(update={"hash": accounts.hash_token(token)})
    return token


def _while_reporting(
    work: Callable[[], T], report_s: Callable[[int], float]
) -> tuple[T, list[float]]:
    """Do some work while stations report, and give its result with each report's wait."""
    waits_s: list[float] = []
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(work)
        while not (waits_s and result.done()):
            waits_s.append(report_s(len(waits_s)))
            time.sleep(_BETWEEN_REPORTS_S)
    return result.result(), waits_s


def _in_a_crowd(
    host: Host,
    folder: Path,
    token: str,
    dates: list[date],
    report_s: Callable[[int], float],
    seconds: float,
    size: str,
) -> Iterator[Figure]:
    """Give the longest waits in a crowd, each beside the longest with no crowd."""
    unasked = iter(dates[: len(dates) // 2])

    def visit(lasting_s: float) -> dict[str, float]:
        front_s, operator_s, end_s = [], [], time.monotonic() + lasting_s
        while time.monotonic() < end_s:
            operator_s.append(_get_s(host, f"/bulletin?date={next(unasked)}", token))
            # The pause leaves the crowd its turn, so that the next request meets its work.
            time.sleep(lasting_s / _VISITS)
            front_s.append(_get_s(host, "/"))
        os.utime(folder / STATIONS_FILE)
        return {
            "The front page": max(front_s),
            "The front page after an edit": _get_s(host, "/"),
            "An operator's bulletin of a new date": max(operator_s),
        }

    def longest_s(lasting_s: float) -> dict[str, float]:
        pages_s, waits_s = _while_reporting(lambda: visit(lasting_s), report_s)
        return pages_s | {"A report's wait for the store": max(waits_s)}

    alone_s = longest_s(seconds / 2)
    with crowd(host.port, _CLIENTS, dates[len(dates) // 2 :]) as statuses:
        crowded_s = longest_s(seconds)
    if faults := statuses.keys() - {200, 503}:
        raise StubbleError(f"the crowd was answered with {sorted(faults)}")
    among = f"among {_CLIENTS} clients who got {statuses[200]} pages"
    for work, taken_s in crowded_s.items():
        yield Figure(f"{work}, at worst, {among} ({size})", taken_s, "s", alone_s[work], "no crowd")


def _seen_once(host: Host, report_s: Callable[[int], float], size: str) -> Figure:
    for path in _PAGES:
        _get_s(host, path)
    times_s: dict[str, list[float]] = {path: [] for path in ("/healthz", *_PAGES)}
    for turn in range(_ROUNDS):
        report_s(turn)
        # Each in turn goes first, and meets what the report left to do.
        for path in np.roll(list(times_s), turn).tolist():
            times_s[path].append(_get_s(host, path))
    medians_ms = {path: 1000 * statistics.median(one) for path, one in times_s.items()}
    health_ms = medians_ms.pop("/healthz")
    slowest = max(medians_ms, key=medians_ms.__getitem__)
    work = f"Slowest of {len(_PAGES)} pages seen once, {slowest}, median of {_ROUNDS} ({size})"
    return Figure(work, medians_ms[slowest], "ms", health_ms, "/healthz")


def _get_s(host: Host, path: str, token: str = "") -> float:
    headers = {"Accept-Encoding": "gzip"} | ({"Authorization": f"Bearer {token}"} if token else {})

    def get() -> None:
        with closing(HTTPConnection("127.0.0.1", host.port, timeout=_TIMEOUT_S)) as browser:
            browser.request("GET", path, headers=headers)
            (answer := browser.getresponse()).read()
        if answer.status != 200:
            raise StubbleError(f"{path} answered {answer.status}")

    return _seconds(get)


def _seconds(work: Callable[[], object]) -> float:
    began_s = time.perf_counter()
    work()
    return time.perf_counter() - began_s

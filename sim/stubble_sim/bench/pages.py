"""The dashboard of `stubble serve` on loopback, over SQLite, while stations report."""

import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from stubble.core.errors import StubbleError
from stubble.ingest.mqtt.client import Broker
from stubble.network.folder import STATIONS_FILE, Network, create_network
from stubble.network.settings import Settings
from stubble.store import catalog
from stubble.store.base import Points
from stubble_protocol.days import DAY_S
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
# Stations report every five minutes, so 150 of them would leave 2 s between reports.
_BETWEEN_REPORTS_S = 0.2
_TIMEOUT_S = 1800


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """Time the dashboard's pages while stations report, or raise NotInstalled without Mosquitto."""
    count, years = (20, 5) if quick else (150, 30)
    stations, folder = loggers(count, _DAY_OF_RECORDS), scratch / "pages"
    with start_mosquitto() as mosquitto:
        _create(folder, stations, years, mosquitto.port)
        with (
            Host(folder) as host,
            Fleet(Broker("127.0.0.1", mosquitto.port), stations) as fleet,
            closing(HTTPConnection("127.0.0.1", host.port, timeout=_TIMEOUT_S)) as browser,
        ):
            host.await_health()
            fleet.deliver(_TIMEOUT_S)

            def report_s(turn: int) -> float:
                # Never the station whose page is timed: its own report makes that page anew.
                stations[1 + turn % (count - 1)].write(1)
                return _seconds(lambda: fleet.deliver(_TIMEOUT_S))

            size = f"{count} stations, {years} years"
            yield _beside_a_slow_page(browser, report_s, size)
            yield _seen_once(browser, report_s, size)


def _create(folder: Path, stations: list[Logger], years: int, broker_port: int) -> None:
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


def _beside_a_slow_page(
    browser: HTTPConnection, report_s: Callable[[int], float], size: str
) -> Figure:
    """Time stations' reports while a first page runs the model over the whole record."""
    waits_s: list[float] = []
    with ThreadPoolExecutor(1) as pool:
        page = pool.submit(_get_s, browser, _PAGES[0])
        while not (waits_s and page.done()):
            waits_s.append(report_s(len(waits_s)))
            time.sleep(_BETWEEN_REPORTS_S)
    work = f"Longest wait of {len(waits_s)} reports for the store, during the first page ({size})"
    return Figure(work, max(waits_s), "s", page.result(), "that page")


def _seen_once(browser: HTTPConnection, report_s: Callable[[int], float], size: str) -> Figure:
    for path in _PAGES:
        _get_s(browser, path)
    times_s: dict[str, list[float]] = {path: [] for path in ("/healthz", *_PAGES)}
    for turn in range(_ROUNDS):
        report_s(turn)
        # Each in turn goes first, and meets what the report left to do.
        for path in np.roll(list(times_s), turn).tolist():
            times_s[path].append(_get_s(browser, path))
    medians_ms = {path: 1000 * statistics.median(one) for path, one in times_s.items()}
    health_ms = medians_ms.pop("/healthz")
    slowest = max(medians_ms, key=medians_ms.__getitem__)
    work = f"Slowest of {len(_PAGES)} pages seen once, {slowest}, median of {_ROUNDS} ({size})"
    return Figure(work, medians_ms[slowest], "ms", health_ms, "/healthz")


def _get_s(browser: HTTPConnection, path: str) -> float:
    def get() -> None:
        browser.request("GET", path, headers={"Accept-Encoding": "gzip"})
        answer = browser.getresponse()
        answer.read()
        if answer.status != 200:
            raise StubbleError(f"{path} answered {answer.status}")

    return _seconds(get)


def _seconds(work: Callable[[], object]) -> float:
    began_s = time.perf_counter()
    work()
    return time.perf_counter() - began_s

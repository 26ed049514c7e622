"""Time what the service does after new data, in a process of its own whose memory is measured.

The parts are the service's own, without the timers that decide when they run.
"""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError
from stubble_sim.bench.live_network import Arrival, arrive
from stubble_sim.bench.processes import Cost, python

_SECONDS = "seconds.txt"
_TIMEOUT_S = 1800
_IN_CHILD = f"import sys; from {__name__} import run_rounds; run_rounds(*sys.argv[1:])"


class Work(StrEnum):
    """Something that the service does."""

    FRONT_PAGE = "front page"
    STATION_PAGE = "station's page"
    ALERTS = "alerts' check"


def cost(folder: Path, work: Work, kind: Arrival, rounds: int, now_s: int) -> Cost:
    """Measure the least time of some work, each after an arrival, and its process's peak memory."""
    whole = python(_IN_CHILD, folder, work, kind, str(rounds), str(now_s))
    seconds, cpu_s = np.loadtxt(folder / _SECONDS).tolist()
    return Cost(seconds, whole.peak_mb, cpu_s)


def run_rounds(folder: str, work: str, kind: str, rounds: str, now_s: str) -> None:
    """Do the work that `cost` asks for, and leave its least time in the folder."""
    path, arrival = Path(folder), Arrival(kind)
    if work == Work.ALERTS:
        taken_s = _check_alerts(path, arrival, int(rounds), int(now_s))
    else:
        taken_s = _get_pages(path, arrival, int(rounds), work == Work.FRONT_PAGE)
    np.savetxt(path / _SECONDS, np.min(list(taken_s), axis=0))


def _clocks_s() -> Floats:
    return np.array([time.perf_counter(), time.process_time()])


def _check_alerts(folder: Path, kind: Arrival, rounds: int, now_s: int) -> Iterator[Floats]:
    from stubble.service.alerts.watch import Watch
    from stubble.service.monitor import Monitor

    def check() -> None:
        # A new watch has read no logger yet, so it reads as many as a check ever does.
        if not Watch(folder, Monitor(), threading.Event()).check(now_s):
            raise StubbleError("the alerts' check failed")

    check()
    for _ in range(rounds):
        arrive(folder, kind)
        began = _clocks_s()
        check()
        yield _clocks_s() - began


def _get_pages(folder: Path, kind: Arrival, rounds: int, front: bool) -> Iterator[Floats]:
    with _dashboard(folder) as (get, catch_up):
        catch_up()
        get("/")
        for _ in range(rounds):
            station = arrive(folder, kind)
            began = _clocks_s()
            # A request takes up a person's change by itself, but would not wait for a logger's.
            if kind is not Arrival.TYPED:
                catch_up()
            get("/" if front else f"/stations/{station}")
            yield _clocks_s() - began


@contextmanager
def _dashboard(folder: Path) -> Iterator[tuple[Callable[[str], None], Callable[[], None]]]:
    """Serve a network on loopback, and give functions that get a page and take up new records."""
    import uvicorn

    from stubble.web.app import create_app

    def get(path: str) -> None:
        with closing(HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_S)) as browser:
            browser.request("GET", path)
            answer = browser.getresponse()
            answer.read()
        if answer.status != 200:
            raise StubbleError(f"{path} answered {answer.status}")

    app, listening = create_app(folder), socket.create_server(("127.0.0.1", 0))
    port = listening.getsockname()[1]
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_level="error"))
    (thread := threading.Thread(target=server.run, args=([listening],))).start()
    try:
        yield get, app.state.site.catch_up
    finally:
        server.should_exit = True
        thread.join()
        app.state.site.stop()

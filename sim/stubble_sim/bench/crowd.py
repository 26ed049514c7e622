"""A crowd of visitors to a service on loopback, each counted as an address of its own."""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date
from http.client import HTTPConnection, HTTPException
from itertools import cycle

_PAGES = ("/", "/stations/s1", "/bulletin", "/outlook", "/downloads/map.png", "/api/v1/bulletin")
_TIMEOUT_S = 60


@contextmanager
def crowd(port: int, clients: int, dates: Sequence[date]) -> Iterator[Counter[int]]:
    """Have clients ask for different dates without a pause, and count the answers by status.

    They ignore Retry-After. A request that gets no answer counts under 0, and ends its client.
    """
    statuses, counting, stopping = Counter[int](), threading.Lock(), threading.Event()

    def visit(number: int) -> None:
        # The service believes this header from loopback, as from a proxy.
        headers = {"X-Forwarded-For": f"192.0.2.{number}", "Accept-Encoding": "gzip"}
        with closing(HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_S)) as connection:
            for turn, when in enumerate(cycle(dates[number::clients]), number):
                try:
                    path = f"{_PAGES[turn % len(_PAGES)]}?date={when}"
                    connection.request("GET", path, headers=headers)
                    (answer := connection.getresponse()).read()
                    status = answer.status
                except (OSError, HTTPException):
                    status = 0
                if stopping.is_set():
                    return
                with counting:
                    statuses[status] += 1
                if not status:
                    return

    for number in range(clients):
        threading.Thread(target=visit, args=(number,), daemon=True).start()
    try:
        yield statuses
    finally:
        stopping.set()

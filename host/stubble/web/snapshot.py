"""What has been worked out from one state of the network: each thing once, however many ask."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar, cast

from stubble.network.folder import Network
from stubble.products.inputs import Inputs
from stubble.series.kept_days import ALL_DAYS
from stubble.series.read_path import ReadPath
from stubble.store.base import DataVersion
from stubble.web.limits import remember

_MAX_RESULTS = 48
# A model run over decades takes hundreds of MB, and the stations' records need the processor.
_AT_ONCE = threading.Semaphore(2)


T = TypeVar("T")
Key = tuple[Callable[..., Any], tuple[Hashable, ...]]


class Snapshot:
    """The results worked out from one state of the network.

    They are shared between threads, so never change one.
    """

    def __init__(self, folder: Path, version: DataVersion) -> None:
        self.folder = folder
        self.changed_by_people = version.changed_by_people
        self.logged = version.logged
        self.loaded_s: float | None = None
        self.cost_s = 0.0
        self._fingerprint = ""
        self._loading = threading.Lock()
        self._listing = threading.Lock()
        self._results: OrderedDict[Key, tuple[threading.Lock, list[Any]]] = OrderedDict()

    @property
    def fingerprint(self) -> str:
        """A digest of the network's days, found on first use; empty if it has none."""
        with self._loading:
            if self.loaded_s is None:
                began_s = time.monotonic()
                with _AT_ONCE, Network(self.folder) as network:
                    read_path = ReadPath.of(network)
                    read_path.bring_up_to_date()
                    if read_path.timeline:
                        self._fingerprint = read_path.fingerprint(*ALL_DAYS)
                self.loaded_s = time.monotonic()
                self.cost_s = self.loaded_s - began_s
        return self._fingerprint

    def inputs(self, network: Network) -> Inputs:
        """Give products the parts of an opened network."""
        return Inputs(lambda: network)

    def result(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """Call `work(inputs, *arguments)` once, however many ask, and keep its result.

        Do not call it from within other such work, which could wait for its own turn.
        """
        key = work, arguments
        with self._listing:
            working, result = slot = self._results.get(key) or (threading.Lock(), [])
            remember(self._results, key, slot, _MAX_RESULTS)
        with working:
            if not result:
                _ = self.fingerprint  # Loaded first, so that it does not wait for its own turn.
                with _AT_ONCE, Network(self.folder) as network:
                    result.append(work(self.inputs(network), *arguments))
        return cast(T, result[0])

    def recent(self) -> list[Key]:
        """List the keys of the results that are kept, the most recently used last."""
        with self._listing:
            return [key for key, (_, result) in self._results.items() if result]

    def adopt(self, newer: "Snapshot") -> None:
        """Take the results of a newer snapshot with the same days, so cached pages stay valid."""
        with self._listing:
            self._results.update(newer._results)
            self.logged, self.loaded_s, self.cost_s = newer.logged, newer.loaded_s, newer.cost_s

    def has_same_days_as(self, other: "Snapshot") -> bool:
        """Tell whether two snapshots have the same filled weather."""
        return self.fingerprint == other.fingerprint

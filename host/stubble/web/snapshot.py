"""What has been worked out from one state of the network: each thing once, however many ask."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar, cast

from stubble.products.inputs import Inputs
from stubble.series.read_path import ReadPath
from stubble.store.base import DataVersion
from stubble.web.limits import remember
from stubble.web.record import Record, record_of

_MAX_RESULTS = 24

T = TypeVar("T")
Key = tuple[Callable[..., Any], tuple[Hashable, ...]]
_Slots = OrderedDict[Key, tuple[threading.Lock, list[Any]]]


class PageInputs(Inputs):
    """Products' inputs for the web, whose days may lack loggers' newest records."""

    @cached_property
    def read_path(self) -> ReadPath:
        """The weather, from the days as they were last kept."""
        return ReadPath.of(self._network, may_lag=True)

    @property
    def has_read_days(self) -> bool:
        """Whether anything has used the kept days, and not only raw rows."""
        return "read_path" in vars(self) and "days" in vars(self.read_path)


class Snapshot:
    """The results worked out from one state of the network.

    They are shared between threads, so never change one.
    """

    def __init__(self, version: DataVersion) -> None:
        self.changed_by_people = version.changed_by_people
        # The loggers' part of the data version that it holds, if known, and when that was current.
        self.logged: str | None = version.logged
        self.current_s = time.time()
        self.loaded: Record | None = None
        self._loading = threading.Lock()
        self._listing = threading.Lock()
        self._usual: _Slots = OrderedDict()
        self._others: _Slots = OrderedDict()

    def record(self, inputs: Inputs) -> Record:
        """Give the summary of the network's days, which the first to ask reads from `inputs`."""
        with self._loading:
            if not self.loaded:
                if (as_of_s := inputs.read_path.days.as_of_s) is not None:
                    self.logged, self.current_s = None, as_of_s
                self.loaded = record_of(inputs.read_path)
            return self.loaded

    def as_of_s(self, version: DataVersion) -> float | None:
        """Tell when the snapshot was last current, or give None if it is at this version."""
        return None if self.logged == version.logged else self.current_s

    def result(
        self, work: Callable[..., T], inputs: Inputs, *arguments: Hashable, usual: bool
    ) -> T:
        """Call `work(inputs, *arguments)` once, however many ask, and keep its result.

        A `usual` result is one that pages show by default. No number of others displaces it.
        """
        key = work, arguments
        with self._listing:
            slot = self._usual.get(key) or self._others.get(key) or (threading.Lock(), [])
            remember(self._usual if usual else self._others, key, slot, _MAX_RESULTS)
        working, result = slot
        with working:
            if not result:
                result.append(work(inputs, *arguments))
        return cast(T, result[0])

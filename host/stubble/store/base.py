"""What every store does."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.core.errors import StoreError

KEY_COLUMNS = ("time_s", "source", "sequence")
# Before and after any date that Stubble takes, and within InfluxDB's range.
EARLIEST_S, LATEST_S = -9_000_000_000, 9_000_000_000

# The kind of the store's notes about itself, and their keys.
OWN = "store"
EDITED, LOGGED, EPOCH, RESTORING = "edited", "logged", "epoch", "restoring"
ALERTED = "alerted"


class Refused(StoreError):
    """The store works, but will never take this."""


class DataVersion(NamedTuple):
    """What tells every cache when it is stale: a part for each way that a network can change.

    A part is compared for equality alone, and moves whichever process makes the change.
    `Store.version` gives the first four, and `stubble.series.version.data_version` all.
    """

    edited: str  # an import, an override, a new or withdrawn source, or a restore
    logged: str  # any logger's records, or a restore
    epoch: str  # a restore
    alerted: str  # the alerts, which no model reads
    files: tuple[object, ...] = ()  # the settings, lists and data files of the network's folder
    # By key, those that were asked for. One moves when its own logger's records come in.
    watermarks: Mapping[str, Any] = {}

    @property
    def stored_series(self) -> object:
        """The parts that move with any stored row or override."""
        return self.edited, self.logged, self.epoch

    @property
    def changed_by_people(self) -> object:
        """The parts that move when a person changes something, and not when a logger reports."""
        return self.edited, self.files


@dataclass(frozen=True)
class Points:
    """Rows from one source: a station's log, or an import.

    A row is named by table, station, source, time and sequence number, so writing it again
    changes nothing. Fields come into being as they are written. NaN is missing, and each row
    needs a field that is not. A station matches in any letter case.
    """

    table: str
    station: str
    source: str
    time_s: Ints
    sequence: Ints
    fields: dict[str, Floats]


@dataclass(frozen=True)
class Metadata:
    """A small JSON value beside the series, such as a layout. It replaces one of the same key."""

    kind: str
    key: str
    value: Any


class Store(ABC):
    """Every failure is a StoreError."""

    def write(
        self, points: Iterable[Points], notes: Sequence[Metadata] = (), moves: str | None = EDITED
    ) -> None:
        """Durable on return. No note is stored unless all the points are.

        `moves` names the part of the revision that changes; None is for a job's own notes.
        """
        self._write(points, [*notes, *([_token(moves)] if moves else [])])

    def replace(self, points: Iterable[Points], notes: Sequence[Metadata], epoch: str) -> None:
        """These become all that it holds. Nobody reads a part of them."""
        self._replace(points, [*notes, Metadata(OWN, EPOCH, epoch), _token(EDITED), _token(LOGGED)])

    def version(self) -> DataVersion:
        """Read the store's data version. Do so before reading the data that it is to describe."""
        own = self.metadata(OWN)
        if own.get(RESTORING):
            raise StoreError("a restore is under way; if it was cut off, run it again")
        return DataVersion(*(own.get(key, "") for key in (EDITED, LOGGED, EPOCH, ALERTED)))

    def metadata_value(self, kind: str, key: str) -> Any:
        """None if there is none."""
        return self.metadata(kind, [key]).get(key)

    @abstractmethod
    def _write(self, points: Iterable[Points], notes: Sequence[Metadata]) -> None: ...

    @abstractmethod
    def _replace(self, points: Iterable[Points], notes: Sequence[Metadata]) -> None: ...

    @abstractmethod
    def read(
        self,
        table: str,
        station: str,
        first_s: int = EARLIEST_S,
        last_s: int = LATEST_S,
        fields: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """The key columns and the fields, by time and sequence; `first_s` and `last_s` count.

        Without `fields`, all that have a value in these rows, by name. With them, just those,
        and only the rows that have one of them.
        """

    @abstractmethod
    def pages(self, table: str, station: str) -> Iterator[pd.DataFrame]:
        """What `read` gives, a part at a time."""

    @abstractmethod
    def latest(self, table: str, last_s: int, sources: Collection[str]) -> pd.DataFrame:
        """Each station's newest row from these sources. The index is its id in lower case."""

    @abstractmethod
    def tables(self) -> list[str]: ...

    @abstractmethod
    def stations(self, table: str) -> list[str]:
        """Those that have rows, in lower case."""

    @abstractmethod
    def metadata_kinds(self) -> list[str]:
        """Of note."""

    @abstractmethod
    def metadata(self, kind: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
        """By key: all, or those of `keys` that exist."""

    @abstractmethod
    def close(self) -> None: ...


def _token(key: str) -> Metadata:
    # Random, since two writers cannot agree on a count.
    return Metadata(OWN, key, secrets.token_hex(8))


def tidy(frame: pd.DataFrame, fields: Sequence[str] | None) -> pd.DataFrame:
    """Gives what a back end has read the shape that `Store.read` promises."""
    if fields is None:
        fields = sorted(name for name in frame.columns if name not in KEY_COLUMNS)
        fields = [name for name in fields if frame[name].notna().any()]
    # Column by column: `astype` would cost more than the reading of a small table.
    types = {"time_s": "int64", "source": "object", "sequence": "int64"}
    columns = {
        name: frame[name].to_numpy(kind)
        if name in frame
        else np.full(len(frame), np.nan).astype(kind)
        for name, kind in (types | dict.fromkeys(fields, "float64")).items()
    }
    source = pd.Series(columns["source"], frame.index, object)
    return pd.DataFrame(columns | {"source": source}, frame.index)

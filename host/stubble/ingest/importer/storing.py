"""Store those rows of an import that are new or changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stubble.core.arrays import Bools, Ints
from stubble.core.variables import flag_fields
from stubble.series.reader import RawReader
from stubble.store import catalog
from stubble.store.base import Points, Store, bounded, spans_of

# A column that a frame may have. Each layer becomes a source, and 0 takes precedence.
LAYER = "layer"


@dataclass
class WritePlan:
    """The new or changed rows that an import will write.

    `replaced` counts the values that will override a different, stored one.
    """

    blocks: list[tuple[int, bool, Points]] = field(default_factory=list)
    replaced: int = 0

    @property
    def rows(self) -> int:
        """The number of rows to be written."""
        return sum(len(points.time_s) for _, _, points in self.blocks)

    def write(self, store: Store, files: list[str]) -> None:
        """Write the planned rows to the store, as new sources that name these files."""
        if not self.blocks:
            return
        kinds = sorted({(-layer, simulated) for layer, simulated, _ in self.blocks})
        sources = {kind: catalog.new_source("import") for kind in kinds}
        simulated = {name: kind[1] for kind, name in sources.items()}
        points = [replace(one, source=sources[-layer, kind]) for layer, kind, one in self.blocks]
        facts = {"spans": bounded(spans_of(points))} | ({"files": files} if files else {})
        store.write(points, catalog.sources_metadata(store, simulated, **facts))


def store_weather(
    store: Store, tables: dict[str, pd.DataFrame], ids: list[str], files: list[str]
) -> int:
    """Store the rows that are new or changed, as a new source, and return how many there are.

    Each frame has `station` (a position in `ids`), `time_s`, `simulated`, and fields.
    """
    plan = plan_storing(store, tables, ids)
    plan.write(store, files)
    return plan.rows


def plan_storing(store: Store, tables: dict[str, pd.DataFrame], ids: list[str]) -> WritePlan:
    """Compare rows with the store, and plan to write those that are new or changed."""
    plan = WritePlan()
    for table, frame in tables.items():
        reader = RawReader(store, int(frame["time_s"].min()), int(frame["time_s"].max()))
        names = frame.columns.drop(["station", "simulated"])
        columns = {name: frame[name].to_numpy() for name in names}
        for position, simulated, at in _by_station(frame):
            station = ids[position]
            rows = {name: column[at] for name, column in columns.items()}
            is_layered = LAYER in rows and rows[LAYER].any()
            if not (is_layered or reader.has(table, station)):
                # All is new: no need for pandas, which costs more than the rows do.
                plan.blocks.append((0, simulated, _points(table, station, rows, 0)))
                continue
            stored = reader.rows(table, station)
            stored = stored[stored["simulated"] == simulated].sort_values("rank")
            given = pd.DataFrame(rows).set_index("time_s")
            for layer, new in _new_layers(given, stored.set_index("time_s"), plan):
                rows = {str(name): column.to_numpy() for name, column in new.reset_index().items()}
                plan.blocks.append((layer, simulated, _points(table, station, rows, layer)))
    return plan


def _by_station(frame: pd.DataFrame) -> Iterator[tuple[int, bool, slice | Ints]]:
    """Yield each station's real rows, and its simulated ones. A slice spares a copy."""
    keys = frame["station"].to_numpy(np.int32) * 2 + frame["simulated"].to_numpy(bool)
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        position, simulated = divmod(int(keys[rows[0]]), 2)
        together = rows[-1] - rows[0] + 1 == len(rows)
        yield position, bool(simulated), slice(rows[0], rows[-1] + 1) if together else rows


def _points(table: str, station: str, rows: dict[str, NDArray[Any]], layer: int) -> Points:
    """Make the store's points. Only a lower layer may have several rows for one time."""
    times_s = rows["time_s"].astype(np.int64, copy=False)
    numbers = {
        name: np.asarray(rows[name], float) for name in rows if name not in ("time_s", LAYER)
    }
    fields = {name: values for name, values in numbers.items() if not np.isnan(values).all()}
    sequence: Ints = np.broadcast_to(np.int64(0), len(times_s))
    if layer:
        sequence = np.asarray(pd.Series(times_s).groupby(times_s).cumcount(), np.int64)
    return Points(table, station, "", times_s, sequence, fields)


def _new_layers(
    rows: pd.DataFrame, stored: pd.DataFrame, plan: WritePlan
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each layer's new rows. A lower layer's row is new unless any source has it.

    `stored` is in order of rank.
    """
    layers = rows.pop(LAYER).to_numpy() if LAYER in rows else np.zeros(len(rows), int)
    earlier = stored
    for layer in np.unique(layers)[::-1].tolist():
        new = rows[layers == layer]
        if layer and len(stored):
            new = new[~_is_stored(new, stored)]
        if len(earlier):
            new = _compare_with_stored(
                new, earlier.groupby(level=0).first(), only_changes=not layer
            )
        if len(stored) and not layer:
            before = stored.groupby(level=0).first().reindex(index=new.index, columns=new.columns)
            differs = new.notna() & before.notna() & (new != before)
            differs = differs.drop(columns=list(_flag_columns(new)), errors="ignore")
            plan.replaced += int(differs.sum().sum())
        if len(new):
            yield layer, new
        if layer:
            earlier = pd.concat([new, earlier]) if len(earlier) else new


def _flag_columns(rows: pd.DataFrame) -> dict[str, str]:
    """Name each flag column that these variables may have, with its variable."""
    return {flag: name for name in rows.columns for flag in flag_fields(name)}


def _is_stored(rows: pd.DataFrame, stored: pd.DataFrame) -> Bools:
    names = [name for name in rows.columns if name not in _flag_columns(rows)]
    held = stored.reindex(columns=names).reset_index().drop_duplicates().assign(held=True)
    return rows[names].reset_index().merge(held, how="left")["held"].notna().to_numpy()


def _compare_with_stored(
    rows: pd.DataFrame, current: pd.DataFrame, only_changes: bool
) -> pd.DataFrame:
    """Set to 0 the flags of values that are replaced, and optionally drop unchanged rows."""
    current = current.reindex(rows.index)
    flags = _flag_columns(rows)
    rows = rows.copy()
    for flag, name in flags.items():
        if flag in current and name in current:
            cleared = rows[name].notna() & (rows[name] != current[name]) & (current[flag] == 1)
            own = rows[flag] if flag in rows else pd.Series(np.nan, rows.index)
            rows[flag] = own.mask(cleared & own.isna(), 0)
    if not only_changes:
        return rows
    before = current.reindex(columns=rows.columns).fillna(dict.fromkeys(flags, 0))
    return rows[(rows.notna() & (rows != before)).any(axis=1)]

"""Storing the rows of an import that say something new."""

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
from stubble.store.base import Metadata, Points, Store

# A column that a frame may have. Each layer becomes a source, and 0 stands before the others.
LAYER = "layer"


@dataclass
class Plan:
    """`replaced` counts the values that will stand before a different, stored one."""

    blocks: list[tuple[int, bool, Points]] = field(default_factory=list)
    replaced: int = 0

    @property
    def rows(self) -> int:
        return sum(len(points.time_s) for _, _, points in self.blocks)

    def write(self, store: Store, files: list[str]) -> None:
        if not self.blocks:
            return
        kinds = sorted({(-layer, simulated) for layer, simulated, _ in self.blocks})
        sources = {kind: catalog.new_import_source() for kind in kinds}
        notes = catalog.sources_metadata(store, {name: kind[1] for kind, name in sources.items()})
        store.write(
            [replace(one, source=sources[-layer, kind]) for layer, kind, one in self.blocks],
            [
                Metadata(one.kind, one.key, one.value | ({"files": files} if files else {}))
                for one in notes
            ],
        )


def store_weather(
    store: Store, tables: dict[str, pd.DataFrame], ids: list[str], files: list[str]
) -> int:
    """Store the rows that say something new, as a new source. Returns how many.

    Each frame has `station` (a position in `ids`), `time_s`, `simulated`, and fields.
    """
    plan = plan_storing(store, tables, ids)
    plan.write(store, files)
    return plan.rows


def plan_storing(store: Store, tables: dict[str, pd.DataFrame], ids: list[str]) -> Plan:
    plan = Plan()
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
    """Each station's real rows, and its simulated ones. A slice spares a copy."""
    keys = frame["station"].to_numpy(np.int32) * 2 + frame["simulated"].to_numpy(bool)
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        position, simulated = divmod(int(keys[rows[0]]), 2)
        together = rows[-1] - rows[0] + 1 == len(rows)
        yield position, bool(simulated), slice(rows[0], rows[-1] + 1) if together else rows


def _points(table: str, station: str, rows: dict[str, NDArray[Any]], layer: int) -> Points:
    """Only a lower layer may have several rows for one time."""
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
    rows: pd.DataFrame, stored: pd.DataFrame, plan: Plan
) -> Iterator[tuple[int, pd.DataFrame]]:
    """`stored` is in order of rank. A lower layer's row is new unless any source has it."""
    layers = rows.pop(LAYER).to_numpy() if LAYER in rows else np.zeros(len(rows), int)
    earlier = stored
    for layer in np.unique(layers)[::-1].tolist():
        new = rows[layers == layer]
        if layer and len(stored):
            new = new[~_is_held(new, stored)]
        if len(earlier):
            new = _against(new, earlier.groupby(level=0).first(), only_changes=not layer)
        if len(stored) and not layer:
            before = stored.groupby(level=0).first().reindex(index=new.index, columns=new.columns)
            differs = new.notna() & before.notna() & (new != before)
            plan.replaced += int(
                differs.drop(columns=list(_marks(new)), errors="ignore").sum().sum()
            )
        if len(new):
            yield layer, new
        if layer:
            earlier = pd.concat([new, earlier]) if len(earlier) else new


def _marks(rows: pd.DataFrame) -> dict[str, str]:
    """Each mark that these variables may have, with its variable."""
    return {mark: name for name in rows.columns for mark in flag_fields(name)}


def _is_held(rows: pd.DataFrame, stored: pd.DataFrame) -> Bools:
    names = [name for name in rows.columns if name not in _marks(rows)]
    held = stored.reindex(columns=names).reset_index().drop_duplicates().assign(held=True)
    return rows[names].reset_index().merge(held, how="left")["held"].notna().to_numpy()


def _against(rows: pd.DataFrame, standing: pd.DataFrame, only_changes: bool) -> pd.DataFrame:
    """A changed value clears the marks of the one before it, by a mark of 0."""
    standing = standing.reindex(rows.index)
    marks = _marks(rows)
    rows = rows.copy()
    for mark, name in marks.items():
        if mark in standing and name in standing:
            cleared = rows[name].notna() & (rows[name] != standing[name]) & (standing[mark] == 1)
            own = rows[mark] if mark in rows else pd.Series(np.nan, rows.index)
            rows[mark] = own.mask(cleared & own.isna(), 0)
    if not only_changes:
        return rows
    before = standing.reindex(columns=rows.columns).fillna(dict.fromkeys(marks, 0))
    return rows[(rows.notna() & (rows != before)).any(axis=1)]

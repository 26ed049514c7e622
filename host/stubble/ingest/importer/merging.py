"""One import's rows of one table, from all its files, put in their order of precedence."""

from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.variables import flag_fields
from stubble.ingest.formats.weather import once_each
from stubble.ingest.importer.storing import LAYER

_KEYS = ["station", "time_s", "simulated", LAYER]
# What a row carries until it is merged. `step_s` is the usual interval of its file.
_ORIGIN = ["file", "line", "strict", "step_s"]
NOT_VALUES = (*_KEYS, *_ORIGIN, "interval_s")


def merged(rows: pd.DataFrame, paths: list[Path]) -> tuple[pd.DataFrame, list[str]]:
    """With a `layer` for `store_weather`, and notes. `file` is a position in `paths`.

    Shorter intervals stand before longer ones. Of rows for one station and time, the last stands,
    and those that disagree with it are kept beneath. `strict` rows may not disagree.
    """
    rows[LAYER] = np.int8(0)
    if "step_s" in rows:
        rows[LAYER] = 2 * (rows.groupby("station")["step_s"].rank("dense").astype(int) - 1)
    moments = (rows["station"].to_numpy(np.int64) << 36) + rows["time_s"].to_numpy()
    # Sorting takes a fraction of the memory of a hash table.
    in_order = np.sort(moments, kind="stable")
    if (in_order[1:] != in_order[:-1]).all():
        return rows.drop(columns=_ORIGIN, errors="ignore"), []
    shared = rows[pd.Index(moments).duplicated(keep=False)]
    once_each(
        shared[shared["strict"]].drop(columns=["strict", "step_s", LAYER], errors="ignore"), paths
    )
    is_repeated = rows.duplicated(_KEYS, keep=False)
    standing, beneath = _settled(rows[is_repeated])
    notes = []
    if len(beneath):
        first = beneath.iloc[-1]
        notes.append(
            f"{paths[int(first['file'])]}, line {first['line']}: a later row gives other values "
            f"for this time, and stands; both are kept ({len(beneath):,} in all)"
        )
    parts = [rows[~is_repeated], standing, beneath.assign(**{LAYER: beneath[LAYER] + 1})]
    whole = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return whole.drop(columns=_ORIGIN, errors="ignore"), notes


def _settled(repeated: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each time, with the last value given of each variable; and those that differ."""
    repeated = repeated.iloc[::-1].copy()
    names = [name for name in repeated.columns if name not in NOT_VALUES]
    marks = {mark: name for name in names for mark in flag_fields(name) if mark in names}
    for mark, name in marks.items():
        # So that a value does not take on the mark of the one that it replaces
        repeated[mark] = repeated[mark].mask(repeated[name].notna() & repeated[mark].isna(), 0)
    groups = repeated.groupby(_KEYS, as_index=False)
    values = repeated[[name for name in names if name not in marks]]
    differs = values.notna() & (values != groups[list(values.columns)].transform("first"))
    return groups.first(), repeated[differs.any(axis=1)]

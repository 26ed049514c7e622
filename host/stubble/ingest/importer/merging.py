"""One import's rows of one table, from all its files, put in their order of precedence."""

from pathlib import Path

import numpy as np
import pandas as pd

from stubble.core.errors import FileWarning
from stubble.core.variables import flag_fields
from stubble.ingest.formats.weather import merge_repeated_rows
from stubble.ingest.importer.storing import LAYER

_KEYS = ["station", "time_s", "simulated", LAYER]
# What a row carries until it is merged. `step_s` is the usual interval of its file.
_ORIGIN = ["file", "line", "strict", "step_s"]
NOT_VALUES = (*_KEYS, *_ORIGIN, "interval_s")


def merge_rows(rows: pd.DataFrame, paths: list[Path]) -> tuple[pd.DataFrame, list[str]]:
    """Merge one table's rows from all the files, and return them with any warnings.

    Each row gets a `LAYER`, for `store_weather`. Shorter intervals take precedence over longer
    ones. Of rows for one station and time the last takes precedence, and those that disagree with
    it are kept in a lower layer; but `strict` rows may not disagree. `file` is a position in
    `paths`.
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
    merge_repeated_rows(
        shared[shared["strict"]].drop(columns=["strict", "step_s", LAYER], errors="ignore"), paths
    )
    is_repeated = rows.duplicated(_KEYS, keep=False)
    winning, overridden = _resolve_duplicates(rows[is_repeated])
    warnings: list[str] = []
    if len(overridden):
        first = overridden.iloc[-1]
        text = (
            "a later row gives other values for this time, and takes precedence; "
            f"both are kept ({len(overridden):,} in all)"
        )
        warnings.append(FileWarning(paths[int(first["file"])], first["line"], text))
    parts = [rows[~is_repeated], winning, overridden.assign(**{LAYER: overridden[LAYER] + 1})]
    whole = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return whole.drop(columns=_ORIGIN, errors="ignore"), warnings


def _resolve_duplicates(repeated: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a row for each time, with each variable's last value; and the rows that differ."""
    repeated = repeated.iloc[::-1].copy()
    names = [name for name in repeated.columns if name not in NOT_VALUES]
    flags = {flag: name for name in names for flag in flag_fields(name) if flag in names}
    for flag, name in flags.items():
        # So that a value does not take on the flag of the one that it replaces
        repeated[flag] = repeated[flag].mask(repeated[name].notna() & repeated[flag].isna(), 0)
    groups = repeated.groupby(_KEYS, as_index=False)
    values = repeated[[name for name in names if name not in flags]]
    differs = values.notna() & (values != groups[list(values.columns)].transform("first"))
    return groups.first(), repeated[differs.any(axis=1)]

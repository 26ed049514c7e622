"""Score a caller's model runs against the caller's measurements."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stubble.api.inputs import ONLY_SITE, field_table, warn
from stubble.core.arrays import Floats
from stubble.core.days import date_of
from stubble.science.scores import ET, SOIL, averaged, modelless_baselines, score_table

_GROUPS = ("station", "year", "month")
_KEYS = ["station", "day"]


def score(
    modelled: pd.DataFrame | Mapping[str, pd.DataFrame],
    measured: pd.DataFrame,
    *,
    by: str | None = None,
) -> pd.DataFrame:
    """Score modelled soil water or ET against measurements, as `stubble verify` does.

    The result has a row for each variable and model, with count, bias, mae and rmse; naive
    baselines are scored beside the runs. Errors are modelled minus measured: in percentage points
    of available water capacity for soil_pct, and in mm a day for et_mm.

    `modelled` is a DataFrame from `soil_water`, or a dict of them by name. Any table of date,
    station, and soil_pct or et_mm will do. `measured` has date, station, and soil_pct, soil_mm or
    et_mm. With only one station, neither table needs to name it. `by` is "station", "year" or
    "month", and gives a row for each.

    All runs are scored on the same days. Soil water is never scored on a day on which a measurement
    reset one of the runs. Bad input raises ValueError.
    """
    if by is not None and by not in _GROUPS:
        raise ValueError(f"by is {by!r}, and should be one of {', '.join(_GROUPS)}")
    named = modelled if isinstance(modelled, Mapping) else {"modelled": modelled}
    if not named or not all(isinstance(one, pd.DataFrame) for one in named.values()):
        raise ValueError("modelled should be a DataFrame, or a dict of DataFrames by name")
    rows = field_table("measured", measured, (SOIL, "soil_mm", ET))
    if "crop" in rows and rows["crop"].nunique() > 1:
        raise ValueError("measured has several crops; pass the rows of the one that was run")
    runs = {
        name: field_table(f"the run {name!r}", one, (SOIL, ET), ("awc_mm", "correction_mm"))
        for name, one in named.items()
    }
    _name_the_station([rows, *runs.values()])
    runs = {name: _by_day(name, one) for name, one in runs.items()}

    table = averaged(_soil_in_percent(rows, next(iter(runs.values()))), _KEYS)
    values = {name: _modelled_values(table, one) for name, one in runs.items()}
    scored = ~np.isnan(list(values.values())).any(axis=0)
    if not scored.any():
        raise ValueError("no measurement is of a station and day that was modelled")
    if not scored.all():
        count = np.sum(~scored)
        warn(f"Measurements of days not modelled, or reset, left out: {count:,}.", UserWarning)
    table = table.iloc[np.flatnonzero(scored)]
    values = {name: one[scored] for name, one in values.items()} | modelless_baselines(table)
    pairs = pd.concat(
        [table.assign(model=name, modelled=one) for name, one in values.items()], ignore_index=True
    )
    return score_table(pairs, by)


def _name_the_station(tables: list[pd.DataFrame]) -> None:
    """Give each table with no `station` column the one station that the others name."""
    ids = {one for table in tables for one in table.get("station", pd.Series()).unique()}
    for table in (one for one in tables if "station" not in one):
        if len(ids) > 1:
            raise ValueError("there are several stations, so every table needs station")
        table["station"] = next(iter(ids), ONLY_SITE)


def _by_day(name: str, run: pd.DataFrame) -> pd.DataFrame:
    if len(twice := run["day"][run.duplicated(_KEYS)]):
        raise ValueError(
            f"the run {name!r} has two rows for {date_of(twice.iloc[0])}; "
            "pass several runs as a dict, by name"
        )
    return run.set_index(_KEYS).reindex(columns=[SOIL, ET, "awc_mm", "correction_mm"])


def _soil_in_percent(rows: pd.DataFrame, run: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=[*_KEYS, "soil_mm", SOIL, ET])
    if rows["soil_mm"].notna().any() and run["awc_mm"].isna().all():
        raise ValueError("measured has soil_mm, so the run needs awc_mm to give it in per cent")
    capacity_mm = rows["station"].map(run["awc_mm"].groupby("station").first())
    return rows.assign(**{SOIL: (100 * rows["soil_mm"] / capacity_mm).fillna(rows[SOIL])})


def _modelled_values(table: pd.DataFrame, run: pd.DataFrame) -> Floats:
    """Look up a run's value for each measurement.

    Soil water is NaN on a day on which a measurement reset the model, since it would match.
    """
    days = run.reindex(pd.MultiIndex.from_frame(table[_KEYS]))
    soil_pct = days[SOIL].where(days["correction_mm"].fillna(0) == 0)
    return np.where(table["variable"] == SOIL, soil_pct, days[ET])

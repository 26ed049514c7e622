"""Error statistics of a model against measurements, as in Raddatz (1989), section 4."""

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.days import months_of, years_of

SOIL, ET = "soil_pct", "et_mm"
_WITHIN_POINTS = (15, 30, 45)


def scores(pairs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Compute bias, MAE, RMSE and the share of small soil-water errors, for each group.

    `pairs` has the columns `keys`, which define the groups, and `variable`, `measured` and
    `modelled`. An error is modelled minus measured.
    """
    pairs = pairs.dropna(subset="modelled")
    error = pairs["modelled"] - pairs["measured"]
    points = error.abs().where(pairs["variable"] == SOIL).round(9)
    within = {
        f"within_{one}_pct": (100.0 * (points <= one)).where(points.notna())
        for one in _WITHIN_POINTS
    }
    terms = pd.DataFrame({"bias": error, "mae": error.abs(), "rmse": error**2, **within})
    groups = terms.groupby([pairs[key] for key in keys], sort=False)
    table = groups.mean()
    table["rmse"] = np.sqrt(table["rmse"])
    table.insert(0, "count", groups.size())
    return table.round(2).round(dict.fromkeys(within, 1)).reset_index()


def score_table(pairs: pd.DataFrame, by: str | None) -> pd.DataFrame:
    """Tabulate error statistics by variable and model, and optionally by station, year or month."""
    days = pairs["day"].to_numpy()
    pairs = pairs.assign(year=years_of(days), month=months_of(days))
    groups = ["variable", *([by] if by else [])]
    return scores(pairs.sort_values(groups, kind="stable"), [*groups, "model"])


def averaged(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Average replicate measurements of soil water and ET.

    `rows` has the columns `keys`, `soil_pct` and `et_mm`. The result has `keys`, `variable` and
    `measured`, with one row for each key and variable.
    """
    given = rows.melt(keys, [SOIL, ET], "variable", "measured").dropna()
    return given.groupby([*keys, "variable"], as_index=False)[["measured"]].mean()


def modelless_baselines(table: pd.DataFrame) -> dict[str, Floats]:
    """Predict each measurement without a model: soil water as 50 %, and ET as its monthly mean.

    `table` comes from `averaged`. A baseline is NaN for the other variable's rows.
    """
    months = table.assign(month=months_of(table["day"].to_numpy()))
    mean = months.groupby(["station", "variable", "month"])["measured"].transform("mean")
    return {
        "always 50 %": np.where(table["variable"] == SOIL, 50.0, np.nan),
        "month's mean": np.where(table["variable"] == ET, mean, np.nan),
    }

"""A run of `stubble energy-budget`, and its tables."""

from dataclasses import dataclass
from datetime import date, timedelta, timezone

import numpy as np
import pandas as pd

from stubble.research.energy.model import Cover, EnergyBudget

MAX_DAYS = 366
MAX_COVERS = 20
# Left out of the text table, since a terminal is too narrow for every column.
_NOT_IN_TEXT = (
    *("station", "simulated", "hours", "residual_mj_m2", "longwave_down_w_m2", "longwave_up_w_m2"),
    *("solar_absorbed_w_m2", "residual_w_m2", "top_temp_c", "middle_temp_c", "ground_temp_c"),
    *("drainage_mm", "supplied_mm", "dew_point_c", "precip_mm"),
)
_DECIMALS = {"_w_m2": 2, "_mj_m2": 3, "_mm": 3, "_c": 2, "_m": 0}


@dataclass(frozen=True)
class EnergyRun:
    """An energy budget of a station or a scenario, with what is needed to label it."""

    title: str
    first_date: date
    budget: EnergyBudget
    warnings: list[str]
    simulated: bool
    station: str | None = None
    estimated: pd.DataFrame | None = None  # true where an hour's input was not measured

    @property
    def dates(self) -> list[date]:
        """The date of each 24 hours of the run."""
        return [self.first_date + timedelta(day) for day in range(len(self.budget.times) // 24)]


def hour_ends(start: pd.Timestamp, days: int, utc_offset_h: float) -> pd.DatetimeIndex:
    """List the end of each hour of some days, from a start in local standard time."""
    zone = timezone(timedelta(minutes=round(60 * utc_offset_h)))
    return pd.date_range(start, periods=24 * days + 1, freq="h", tz=zone)[1:]


def describe_cover(cover: Cover) -> str:
    """Describe a land cover in a phrase: its fraction, albedo, leaf area and soil water."""
    water = "unlimited water" if cover.unlimited_water else f"soil at {cover.soil_pct:g} %"
    return (
        f"{cover.name} ({100 * cover.fraction:g} % of the area, albedo {cover.albedo:g}, "
        f"leaf area {cover.leaf_area:g}, {water})"
    )


def energy_table(run: EnergyRun, daily: bool, as_text: bool) -> pd.DataFrame:
    """Tabulate an energy budget for printing, by hour or by day.

    The column `estimated` names the inputs that were not measured.
    """
    budget = run.budget
    table = (budget.totals() if daily else budget.table()).drop(columns="site")
    if daily:
        # A station's day may begin on the evening before its date.
        table["date"] = run.dates * (len(table) // len(run.dates))
    else:
        table["time"] = [time.isoformat(timespec="minutes") for time in table["time"]]
    table.insert(0, "date" if daily else "time", table.pop("date" if daily else "time"))
    table.insert(0, "station", run.station)
    table["estimated"] = ""
    if run.estimated is not None:
        is_estimated = run.estimated.to_numpy().reshape(
            -1, 24 if daily else 1, run.estimated.shape[1]
        )
        names = [" ".join(run.estimated.columns[hours.any(axis=0)]) for hours in is_estimated]
        table["estimated"] = np.tile(names, len(table) // len(names))
    table["simulated"] = run.simulated
    for ending, decimals in _DECIMALS.items():
        places = max(decimals - 1, 0) if as_text else decimals
        table = table.round({name: places for name in table if str(name).endswith(ending)})
    table["mixed_layer_m"] = table["mixed_layer_m"].astype("Int64")
    if as_text:
        unused = "estimated" if run.estimated is None else "mixed_layer_m"
        return table.drop(columns=[*_NOT_IN_TEXT, unused], errors="ignore")
    return table

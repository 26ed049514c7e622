"""What was measured in, or put on, each station's field of one crop."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats, Ints
from stubble.network.stations import Station, Stations
from stubble.science.models.budget import Management
from stubble.series.reader import RawReader
from stubble.store.base import Store
from stubble.store.catalog import field_table
from stubble_protocol.days import DAY_S


@dataclass(frozen=True)
class FieldRecords:
    """Soil measurements and irrigation of one crop, with a row for each station and day.

    `column` is the station's place in stations.csv.
    """

    column: Ints
    day: Ints
    soil_mm: Floats
    irrigation_mm: Floats

    def management(self, days: Ints, starts: Ints) -> Management | None:
        """Give the records on consecutive days, from each station's start; None if it has none."""
        inside = (self.day >= starts[self.column]) & (self.day <= days[-1])
        if not inside.any():
            return None
        at = self.day[inside] - days[0], self.column[inside]
        soil_mm, irrigation_mm = np.full((2, len(days), len(starts)), np.nan)
        soil_mm[at], irrigation_mm[at] = self.soil_mm[inside], self.irrigation_mm[inside]
        return Management(np.nan_to_num(irrigation_mm), soil_mm)


def field_records(store: Store, stations: Stations, crop_name: str) -> FieldRecords:
    """Read the soil measurements and irrigation of each station's field of this crop."""
    reader, table = RawReader(store), field_table(crop_name)
    parts = [np.empty((4, 0))]
    for column, station in enumerate(stations):
        if not reader.has(table, station.id):
            continue
        rows = reader.rows(table, station.id, ["soil_mm", "soil_pct", "irrigation_mm"])
        if len(rows):
            best = _best_rows(rows, station)
            day = best.index.to_numpy() // DAY_S
            parts.append(np.array([day * 0 + column, day, best["soil_mm"], best["irrigation_mm"]]))
    columns, days, soil_mm, irrigation_mm = np.concatenate(parts, axis=1)
    return FieldRecords(columns.astype(np.int64), days.astype(np.int64), soil_mm, irrigation_mm)


def _best_rows(rows: pd.DataFrame, station: Station) -> pd.DataFrame:
    """Take each day's values from the best source, with soil water in mm.

    It is capped at capacity, since the models hold no more, though a wet field may.
    """
    soil_mm = rows["soil_mm"].fillna(rows["soil_pct"] / 100 * station.awc_mm)
    rows = rows.assign(soil_mm=soil_mm.clip(0, station.awc_mm))
    return rows.sort_values("rank").groupby("time_s").first()

"""The monthly normals that were imported."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.network.stations import Stations
from stubble.science.climate.normals import MONTH_DAYS
from stubble.series.reader import RawReader
from stubble.store.base import Store
from stubble.store.catalog import IMPORTED_NORMALS
from stubble_protocol.days import DAY_S

_FIELDS = (
    *("tmax_c", "tmin_c", "precip_mm", "precip_sd_mm", "precip_days"),
    *("first_year", "last_year"),
)


def imported_normals(store: Store, stations: Stations) -> dict[str, Floats]:
    """Read the imported monthly normals of each field, as [month, station].

    They are NaN where there is none. `precip_mm` is for one day.
    """
    normals = {name: np.full((12, len(stations)), np.nan) for name in _FIELDS}
    reader = RawReader(store)
    for column, station in enumerate(stations):
        rows = reader.rows(IMPORTED_NORMALS, station.id, _FIELDS)
        if len(rows):
            best = rows.sort_values("rank").groupby("time_s").first()
            for name, values in normals.items():
                values[best.index.to_numpy() // DAY_S - 1, column] = best[name]
    normals["precip_mm"] /= MONTH_DAYS[:, None]
    return normals

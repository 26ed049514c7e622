"""Read a weather model's stored profiles of the air over the stations."""

import numpy as np

from stubble.core.arrays import Floats
from stubble.science.models.boundary_layer import HEIGHTS_M, Profiles
from stubble.series.filled import FilledWeather
from stubble.series.reader import RawReader
from stubble.store.base import Store
from stubble_protocol.days import DAY_S

TABLE = "upper_air"
# Hours of solar time. Over the Prairies these take 12 and 00 UTC, as the slides do.
DAWN_H, AFTERNOON_H, WITHIN_H = 5, 15, 4

PROFILE_COLUMNS = [f"{name}_{height}" for name in Profiles.__annotations__ for height in HEIGHTS_M]


def stored_profiles(store: Store, filled: FilledWeather) -> tuple[Profiles, Profiles] | None:
    """Read the dawn and afternoon profiles as [height, day, station], if there are any."""
    reader = RawReader(store)
    if not any(reader.has(TABLE, one.id) for one in filled.stations):
        return None
    values = np.full((2, len(PROFILE_COLUMNS), *filled.simulated.shape), np.nan, np.float32)
    for column, station in enumerate(filled.stations):
        rows = reader.rows(TABLE, station.id, PROFILE_COLUMNS)
        day, hour = solar_time(rows["time_s"].to_numpy(), station.longitude)
        for at, wanted_h in enumerate((DAWN_H, AFTERNOON_H)):
            near = rows.assign(row=day - filled.first_day, off_h=abs(hour - wanted_h))
            near = near[(near["off_h"] <= WITHIN_H) & near["row"].between(0, len(filled.days) - 1)]
            near = near.sort_values(["off_h", "rank"]).drop_duplicates("row")
            values[at, :, near["row"].to_numpy(np.int64), column] = near[PROFILE_COLUMNS].to_numpy()
    dawn, afternoon = (Profiles(*np.split(one, 3)) for one in values)
    return dawn, afternoon


def solar_time(time_s: Floats, longitude_deg: float | Floats) -> tuple[Floats, Floats]:
    """Convert UTC seconds to the day number and hour of mean solar time at a longitude."""
    day, second = np.divmod(time_s + longitude_deg / 360 * DAY_S, DAY_S)
    return day, second / 3600

"""Bring wind that a file says was measured at one height to its station's."""

import numpy as np
import pandas as pd

from stubble.ingest.formats.columns.values import number_or_nan
from stubble.ingest.formats.source import Contents, Source
from stubble.network.sections.model import WIND_HEIGHTS_M
from stubble.network.stations import Station
from stubble.science.models.air import wind_at_2_m

_SPEEDS = ("wind_m_s", "wind_vector_m_s", "wind_gust_m_s")
# Heights within this share of each other are one height, as are 33 ft and 10 m.
_SAME_HEIGHT = 0.1


def at_stations_wind_height(
    source: Source, contents: Contents, rows: pd.DataFrame, stations: list[Station]
) -> pd.DataFrame:
    """Convert wind speeds to the height at which the models take each station's to be.

    `station` is a position in `stations`.
    """
    if (file_m := contents.wind_height_m) is None:
        return rows
    own_m = np.array([_height_m(one, source.options.wind_height_m) for one in stations])
    heights_m = own_m[rows["station"].to_numpy()]
    differs = np.abs(heights_m - file_m) > _SAME_HEIGHT * file_m
    if not differs.any():
        return rows
    one = np.ones(len(rows))
    factors = wind_at_2_m(one, one * file_m) / wind_at_2_m(one, heights_m)
    source.warn(
        f"converted wind from its height of {file_m:g} m to the station's "
        f"{heights_m[differs][0]:g} m; to store it as measured, give the station a wind_height_m "
        f"of {file_m:g} in stations.csv, and import again"
    )
    speeds = (name for name in _SPEEDS if name in rows)
    return rows.assign(
        **{name: rows[name].mask(differs, (rows[name] * factors).round(4)) for name in speeds}
    )


def _height_m(station: Station, usual_m: float) -> float:
    height_m = number_or_nan(station.own_columns.get("wind_height_m", ""))
    return height_m if WIND_HEIGHTS_M[0] <= height_m <= WIND_HEIGHTS_M[1] else usual_m

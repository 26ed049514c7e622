"""What the analyses of `stubble surface` share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError
from stubble.network.stations import Stations
from stubble.research.atmosphere.spline import Sites
from stubble.research.utc_times import iso_time

_MAX_STATIONS = 2000


@dataclass(frozen=True)
class Analysis:
    """`at` gives the quantity at latitudes and longitudes. The winds are those of the sites."""

    column: str
    time_s: float
    sites: Sites
    at: Callable[[Floats, Floats], Floats]
    winds: pd.DataFrame
    simulated: bool = False
    pressure_hpa: float | None = None


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")


def sites_of(rows: pd.DataFrame, smoothing_km: float | None, purpose: str) -> Sites:
    if len(rows) > _MAX_STATIONS:
        raise StubbleError(f"at most {_MAX_STATIONS:,} stations are analysed at once")
    try:
        return Sites(rows["latitude"].to_numpy(), rows["longitude"].to_numpy(), smoothing_km)
    except ValueError as error:
        raise StubbleError(f"{purpose}: {error}") from None


def placed(rows: pd.DataFrame, places: Stations, notes: list[str]) -> pd.DataFrame:
    if unplaced := rows["station"][rows["latitude"].isna()].tolist():
        note = f"no position for {some(unplaced)}; give --sites a file of id,latitude,longitude"
        if len(unplaced) == len(rows):
            raise StubbleError(note)
        notes.append(f"Left out: {note}.")
    names = [getattr(places.find(one), "name", one) for one in rows["station"]]
    return rows.assign(name=names).dropna(subset="latitude")


def at_sites(analysis: Analysis, rows: pd.DataFrame) -> Floats:
    place = rows["latitude"].to_numpy(), rows["longitude"].to_numpy()
    return np.where(analysis.sites.cover(*place), analysis.at(*place), np.nan)


def near_edge(analysis: Analysis, rows: pd.DataFrame, notes: list[str]) -> list[bool]:
    sites = analysis.sites
    notes.append(
        f"{iso_time(analysis.time_s)}: {len(sites.latitude)} sites, about {sites.spacing_km:.0f} "
        f"km apart. A wave {sites.smoothing_km:.0f} km long is halved, and shorter ones are lost."
    )
    return list(sites.is_near_edge(rows["latitude"].to_numpy(), rows["longitude"].to_numpy()))

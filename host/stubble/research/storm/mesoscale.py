"""What the analyses of `stubble surface` share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stubble.core.arrays import Floats
from stubble.core.errors import StubbleError
from stubble.core.times import iso_time
from stubble.network.stations import Stations
from stubble.research.atmosphere.spline import Sites

_MAX_STATIONS = 2000


@dataclass(frozen=True)
class Analysis:
    """A quantity analysed over a network at one time, such as divergence.

    `at` evaluates it at latitudes and longitudes. `winds` has a row for each site.
    """

    column: str
    time_s: float
    sites: Sites
    at: Callable[[Floats, Floats], Floats]
    winds: pd.DataFrame
    simulated: bool = False
    pressure_hpa: float | None = None

    def at_stations(self, rows: pd.DataFrame) -> Floats:
        """Evaluate the analysis at each station; NaN outside the area that it covers."""
        place = rows["latitude"].to_numpy(), rows["longitude"].to_numpy()
        return np.where(self.sites.is_covered(*place), self.at(*place), np.nan)

    def near_edge(self, rows: pd.DataFrame, warnings: list[str]) -> list[bool]:
        """Tell which stations are near the network's edge, and warn of the smoothing."""
        sites = self.sites
        warnings.append(
            f"{iso_time(self.time_s)}: {len(sites.latitude)} sites, about {sites.spacing_km:.0f} "
            f"km apart. A wave {sites.smoothing_km:.0f} km long is halved; shorter ones are lost."
        )
        return list(sites.is_near_edge(rows["latitude"].to_numpy(), rows["longitude"].to_numpy()))


def join_names(names: Sequence[str]) -> str:
    """Join up to eight names for a message, and count the rest."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")


def spline_sites(rows: pd.DataFrame, smoothing_km: float | None, problem: str) -> Sites:
    """Set up the spline for a table's stations, or raise an error that begins with `problem`."""
    if len(rows) > _MAX_STATIONS:
        raise StubbleError(f"at most {_MAX_STATIONS:,} stations are analysed at once")
    try:
        return Sites(rows["latitude"].to_numpy(), rows["longitude"].to_numpy(), smoothing_km)
    except ValueError as error:
        raise StubbleError(f"{problem}: {error}") from None


def drop_unlocated(rows: pd.DataFrame, places: Stations, warnings: list[str]) -> pd.DataFrame:
    """Add the stations' names to a table, and drop those with no position, with a warning."""
    if unplaced := rows["station"][rows["latitude"].isna()].tolist():
        warning = (
            f"no position for {join_names(unplaced)}; give --sites a file of id,latitude,longitude"
        )
        if len(unplaced) == len(rows):
            raise StubbleError(warning)
        warnings.append(f"Left out: {warning}.")
    names = [getattr(places.find(one), "name", one) for one in rows["station"]]
    return rows.assign(name=names).dropna(subset="latitude")

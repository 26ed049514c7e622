"""`stubble normals` and `stubble proxdays`."""

from datetime import date

import numpy as np
import pandas as pd

from stubble.core.days import date_of, day_number
from stubble.core.errors import StubbleError
from stubble.network.folder import Network
from stubble.products.modelling.normals import Basis, Normals, network_normals, normal_rain_mm
from stubble.products.notes import SIMULATED_NOTE, listed
from stubble.science.climate.normals import MONTH_DAYS
from stubble.series.filled import load_history


def normals_table(
    network: Network, station_id: str | None, year: int | None
) -> tuple[pd.DataFrame, list[str]]:
    """A row a station and month, and notes. `year` is that of the products that would use them."""
    normals, columns, _, notes = _chosen(network, station_id, year)
    values = normals.values | {"precip_mm": normals.values["precip_mm"] * MONTH_DAYS[:, None]}
    basis = np.stack(list(normals.basis.values()))
    worst = np.where(basis == Basis.NONE, -1, basis).max(axis=0)[:, columns]
    ids = np.array([one.id for one in network.stations])[columns]
    table = pd.DataFrame(
        {
            "station": np.repeat(ids, 12),
            "month": np.tile(np.arange(1, 13), len(ids)),
            **{name: one[:, columns].T.ravel().round(1) for name, one in values.items()},
            "first_year": pd.array(np.repeat(normals.span[0, columns], 12), "Int64"),
            "last_year": pd.array(np.repeat(normals.span[1, columns], 12), "Int64"),
            "basis": [Basis(one).word if one >= 0 else "" for one in worst.T.ravel()],
        }
    )
    return table, notes


def proxdays_table(
    network: Network, station_id: str | None, year: int | None, version: int
) -> tuple[pd.DataFrame, list[str]]:
    """A row a station and day of the year, and notes."""
    normals, columns, year, notes = _chosen(network, station_id, year)
    days = np.arange(day_number(date(year, 1, 1)), day_number(date(year + 1, 1, 1)))
    rain_mm = normal_rain_mm(normals, days, version)[:, columns]
    stations = [list(network.stations)[at] for at in columns]
    needs = "days with precipitation" + " and its standard deviation" * (version >= 3)
    if np.isnan(rain_mm).all():
        raise StubbleError(
            f"version {version} needs normals of monthly precipitation, {needs}; "
            "import them, or a longer record"
        )
    if lacking := [stations[at].name for at in np.flatnonzero(np.isnan(rain_mm).any(axis=0))]:
        notes.append(f"Some months lack normals of {needs} at {listed(lacking, len(stations))}.")
    table = pd.DataFrame(
        {
            "station": np.repeat([one.id for one in stations], len(days)),
            "date": np.tile(days.astype("M8[D]").astype(str), len(stations)),
            "precip_mm": rain_mm.T.ravel().round(2),
            # So that an import will not take these days for measurements.
            "estimated": True,
        }
    )
    return table, notes


def _chosen(
    network: Network, station_id: str | None, year: int | None
) -> tuple[Normals, list[int], int, list[str]]:
    chosen = {one.id for one in network.stations.choose(station_id)}
    history = load_history(network)
    year = year or (date_of(history.last_reported_day + 1) if history else date.today()).year
    normals = network_normals(network, history, year)
    if not history and all(basis is Basis.NONE for basis in normals.station_basis()):
        raise StubbleError("the network has neither weather nor normals yet; try `stubble import`")
    names = {at: one.name for at, one in enumerate(network.stations) if one.id in chosen}
    notes = [SIMULATED_NOTE] if history and history.simulated[:, list(names)].any() else []
    return normals, list(names), year, notes + normals.notes(names)

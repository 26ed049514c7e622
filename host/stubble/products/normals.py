"""`stubble normals`: each station's monthly normals."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.notices import SIMULATED, Notice
from stubble.products.modelling.normals import Basis, Normals, network_normals, normals_span
from stubble.products.options import NormalsYear, OnlyStation
from stubble.products.report import Report
from stubble.science.climate.normals import MONTH_DAYS
from stubble.series.read_path import ReadPath


class Row(NamedTuple):
    """One station's normals for one calendar month."""

    station: str
    month: int
    tmax_c: float
    tmin_c: float
    precip_mm: float
    precip_sd_mm: float
    precip_days: float
    first_year: int | None
    last_year: int | None
    basis: str


def normals(
    read_path: ReadPath, *, station: OnlyStation = None, year: NormalsYear = None
) -> Report:
    """Give monthly normals: computed, imported or borrowed."""
    normals, columns, _, notices = chosen_normals(read_path, station, year)
    values = normals.values | {"precip_mm": normals.values["precip_mm"] * MONTH_DAYS[:, None]}
    basis = np.stack(list(normals.basis.values()))
    worst = np.where(basis == Basis.NONE, -1, basis).max(axis=0)[:, columns]
    ids = np.array([one.id for one in read_path.stations])[columns]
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
    return Report(table, notices)


def chosen_normals(
    read_path: ReadPath, station_id: str | None, year: int | None
) -> tuple[Normals, list[int], int, list[Notice]]:
    """Work out the normals for a year, and give the chosen stations' columns and notices."""
    chosen, timeline = {one.id for one in read_path.stations.choose(station_id)}, read_path.timeline
    year = year or (date_of(timeline.last_reported_day + 1) if timeline else date.today()).year
    normals = network_normals(read_path, year)
    if not timeline and all(basis is Basis.NONE for basis in normals.station_basis()):
        raise StubbleError("the network has neither weather nor normals yet; try `stubble import`")
    names = {at: one.name for at, one in enumerate(read_path.stations) if one.id in chosen}
    span = normals_span(read_path, year)
    notices = (
        [SIMULATED] if span and read_path.filled(*span).simulated[:, list(names)].any() else []
    )
    return normals, list(names), year, notices + normals.notices(names)

"""The forecast that an outlook begins with: the latest fetched by the day after its date."""

from dataclasses import dataclass, replace

import numpy as np

from stubble.core.arrays import Bools, Floats, Ints
from stubble.network.stations import Stations
from stubble.science.models.budget import Weather
from stubble.series.daily import WEATHER
from stubble.series.nwp import forecast_days
from stubble.series.reader import RawReader
from stubble.store.base import Store
from stubble.store.catalog import FORECAST_DAYS
from stubble_protocol.days import DAY_S


@dataclass(frozen=True)
class Forecast:
    """Each station's forecast for the first days to come.

    `values` are [day, station], and NaN where there is none.
    """

    values: dict[str, Floats]
    issued: Floats  # by station

    @property
    def given(self) -> Bools:
        """Which days and stations have a forecast."""
        return ~np.isnan(self.values["precip_mm"])

    def before(self, weather: Weather, columns: Ints) -> Weather:
        """Replace the first days of this weather with the forecast, where there is one.

        `columns` gives the station of each of the weather's columns.
        """
        given = self.given[:, columns]
        if not given.any():
            return weather
        arrays = {name: getattr(weather, name).copy() for name in WEATHER}
        for name, array in arrays.items():
            np.copyto(array[: len(given)], self.values[name][:, columns], where=given)
        return replace(weather, **arrays)


def latest_forecast(store: Store, stations: Stations, days: Ints) -> Forecast:
    """Read each station's latest forecast for these days, as known on the first of them.

    That is the day after the outlook's date, since no outlook is made before its date is over.
    """
    first = int(days[0])
    reader = RawReader(store, first * DAY_S, int(days[-1]) * DAY_S)
    values = np.full((len(WEATHER), len(days), len(stations)), np.nan)
    issued, count = np.full(len(stations), np.nan), 0
    for column, station in enumerate(stations):
        if not reader.has(FORECAST_DAYS, station.id):
            continue
        rows = forecast_days(reader, station.id)
        rows = rows[rows["issued"] <= first].dropna()
        if len(rows):
            issued[column] = rows["issued"].max()
            rows = rows[rows["issued"] == issued[column]]
            at = rows["day"].to_numpy() - first
            values[:, at, column] = rows[list(WEATHER)].to_numpy().T
            count = max(count, at[-1] + 1)
    return Forecast(dict(zip(WEATHER, values[:, :count].copy(), strict=True)), issued)

"""Open-Meteo's reanalysis and forecast, as a station's days.

It is asked for hours in UTC, since its own days end at midnight in a named time zone, and a
station's at any hour of standard time.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from stubble.core.days import date_of
from stubble.core.errors import StubbleError
from stubble.core.secret import read_secret
from stubble.core.variables import variable
from stubble.ingest.providers.http_client import Service, Unavailable
from stubble.network.folder import Network
from stubble.network.stations import Station
from stubble.series.daily import days_of
from stubble.store.base import EARLIEST_S, LATEST_S
from stubble_protocol.days import DAY_S, day_end_s

KEY_VARIABLE = "STUBBLE_OPEN_METEO_KEY"
# ERA5 begins on 1940-01-01, and is five days behind.
FIRST_DAY, DELAY_DAYS = -10958, 5
_HOUR_S, _HOURS = 3600, 24
_AirC = Annotated[float, Field(ge=variable("tmin_c").limits[0], le=variable("tmax_c").limits[1])]
_RainMm = Annotated[float, Field(ge=0, le=variable("precip_mm").limits[1])]


class _Units(BaseModel):
    temperature_2m: Literal["°C"]
    precipitation: Literal["mm"]


class _Hours(BaseModel):
    """Precipitation is that of the hour before."""

    time: list[Annotated[int, Field(gt=EARLIEST_S, lt=LATEST_S)]]
    temperature_2m: list[_AirC | None]
    precipitation: list[_RainMm | None]


class _Answer(BaseModel):
    hourly_units: _Units
    hourly: _Hours


class OpenMeteo:
    def __init__(self, network: Network, tell: Callable[[str], None]) -> None:
        settings = network.settings.fetch
        key = read_secret(KEY_VARIABLE, network.folder, settings.open_meteo_key_file)
        self._network = network
        self._archive = Service("Open-Meteo", settings.open_meteo_archive, tell, key)
        self._forecast = Service("Open-Meteo", settings.open_meteo_forecast, tell, key)

    def reanalysis(self, station: Station, first: int, last: int) -> pd.DataFrame:
        """By day. Its default model would mix in recent forecasts, and change over the years."""
        shift_s = self._network.settings.day_shift_s(station)
        start, end = (day_end_s(one, shift_s) // DAY_S for one in (first - 1, last))
        query = {
            "start_date": date_of(max(start, FIRST_DAY)),
            "end_date": date_of(end),
            "models": "era5_seamless",
        }
        return self._days(self._archive, "/v1/archive", station, query).loc[first:last]

    def forecast(self, station: Station, today: int) -> pd.DataFrame:
        """By day. The station's today may be yesterday or tomorrow in UTC."""
        count = self._network.settings.fetch.forecast_days
        query = {"past_days": 1, "forecast_days": count + 2}
        days = self._days(self._forecast, "/v1/forecast", station, query)
        days = days.loc[today : today + count - 1]
        if days.empty:
            raise StubbleError(f"{self._forecast} has no forecast from {date_of(today)} on")
        return days

    def _days(
        self, service: Service, path: str, station: Station, query: Mapping[str, object]
    ) -> pd.DataFrame:
        """Those that have every hour."""
        place = {"latitude": f"{station.latitude:.4f}", "longitude": f"{station.longitude:.4f}"}
        if station.elevation_m is not None:
            place["elevation"] = f"{station.elevation_m:g}"
        wanted = {"hourly": ",".join(_Units.model_fields), "timeformat": "unixtime"}
        hours = _hours(service, service.get(path, {**place, **wanted, "timezone": "GMT", **query}))
        days = hours.groupby(
            days_of(hours["time"], self._network.settings.day_shift_s(station))
        ).agg(
            tmax_c=("temperature_2m", "max"),
            tmin_c=("temperature_2m", "min"),
            precip_mm=("precipitation", "sum"),
            hours=("time", "size"),
        )
        return days[days.pop("hours") == _HOURS].round(2)


def _hours(service: Service, body: bytes) -> pd.DataFrame:
    unusable = f"{service} gave an answer that cannot be used"
    try:
        hourly = dict(_Answer.model_validate_json(body).hourly)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][:2])) or "its body"
        raise Unavailable(f"{unusable}: {where}: {first['msg']}") from None
    times_s = np.array(hourly.pop("time"), np.int64)
    if (np.diff(times_s) != _HOUR_S).any() or any(
        len(one) != len(times_s) for one in hourly.values()
    ):
        raise Unavailable(f"{unusable}: it does not have a value for each hour")
    return pd.DataFrame(hourly, dtype=float).assign(time=times_s).dropna()
